// Package widetext recognises the encodings that do not extend ASCII.
package widetext

import (
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Of goes by a text's byte-order mark, or else by the zeros of an ASCII character
// at its start. It is nil unless that is UTF-16 or UTF-32.
func Of(b []byte) encoding.Encoding {
	switch {
	case len(b) < 4:
	case b[0] == 0 && b[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case b[2] == 0 && b[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case b[0] == 0 || b[0] == 0xfe && b[1] == 0xff:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case b[1] == 0 || b[0] == 0xff && b[1] == 0xfe:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}
