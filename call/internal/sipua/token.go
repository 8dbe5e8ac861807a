package sipua

import (
	"bytes"
	"strings"
)

// Tokens are the access tokens that a server may quote: the newest, and the one
// before it, whose answer may still be under way.
type Tokens [2]string

// Add takes a new token.
func (t *Tokens) Add(token string) {
	if token != "" && token != t[0] {
		*t = Tokens{token, t[0]}
	}
}

// Conceal overwrites them wherever they are quoted, as in a Warning. One that is
// short, or looks like a URI, could match what must stay.
func (t *Tokens) Conceal(b []byte) []byte {
	const shortest = 12
	for _, token := range t {
		if len(token) >= shortest && !strings.ContainsAny(token, ":@") && bytes.Contains(b, []byte(token)) {
			b = bytes.ReplaceAll(b, []byte(token), bytes.Repeat([]byte("x"), len(token)))
		}
	}
	return b
}
