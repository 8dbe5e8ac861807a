package wire

import (
	"strconv"
	"unicode"
	"unicode/utf8"
)

// Printable makes a peer's text safe to show on one line of a terminal.
// Controls (C0, DEL, C1), invisible formatting such as bidirectional
// overrides, line separators and invalid UTF-8 become Go escapes: \x1b, \u202e.
// Clean text is returned as it is, without allocating, so Printable may be
// applied twice.
func Printable(s string) string {
	var out []byte
	copied := 0
	for i := 0; i < len(s); {
		if ' ' <= s[i] && s[i] <= '~' {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if size == 1 || !unicode.IsGraphic(r) {
			quoted := strconv.QuoteToASCII(s[i : i+size])
			out = append(append(out, s[copied:i]...), quoted[1:len(quoted)-1]...)
			copied = i + size
		}
		i += size
	}
	if copied == 0 {
		return s
	}
	return string(append(out, s[copied:]...))
}
