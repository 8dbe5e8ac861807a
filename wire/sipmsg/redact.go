package sipmsg

import (
	"bytes"
	"regexp"
)

// Secrets are found in the text, not in a parsed message, so that a damaged or
// cut message gives none away either. Each pattern's groups are overwritten.
var (
	credentials = regexp.MustCompile(`(?im)^(?:(?:proxy-)?authorization|(?:proxy-)?authentication-info)[ \t]*:(.*(?:\n[ \t].*)*)`)
	digest      = regexp.MustCompile(`(?i)\b(?:response|rspauth|auts)\s*=\s*(?:"([^"\r\n]*)|([^\s,"]+))|^\s*(?:bearer|basic)\s+(\S+)`)
	token       = regexp.MustCompile(`(?is)<(?:[\w.-]+:)?[\w-]*access-token(?:\s[^>]*[^/>]|\s)?>(.*?)(?:</(?:[\w.-]+:)?[\w-]*access-token|\z)`)
	tokenText   = regexp.MustCompile(`(?s)<!\[CDATA\[(.*?)(?:\]\]>|\z)|<[^>]*>|([^<\s]+)`)
)

// Redact returns a copy of b, of the same length, with digest responses and
// access tokens overwritten by "x".
func Redact(b []byte) []byte {
	b = bytes.Clone(b)
	blank := func(secret []byte) { copy(secret, bytes.Repeat([]byte("x"), len(secret))) }
	eachGroup(credentials, b, func(value []byte) { eachGroup(digest, value, blank) })
	eachGroup(token, b, func(element []byte) { eachGroup(tokenText, element, blank) })
	return b
}

func eachGroup(re *regexp.Regexp, b []byte, visit func([]byte)) {
	for _, match := range re.FindAllSubmatch(b, -1) {
		for _, group := range match[1:] {
			visit(group)
		}
	}
}
