package call

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"strconv"
	"time"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"talkaround/wire"
	"talkaround/wire/rtp"
)

// FrameEncoder writes frames as JSON, for events and for captures alike. It is
// written by hand for speed. The zero value is ready, and reuses its memory.
type FrameEncoder struct {
	fields []wire.Field
}

// AppendMembers adds f's members, without braces, to b. The error is why f does
// not decode; the members are there all the same, with the fields before it.
func (e *FrameEncoder) AppendMembers(b []byte, f *Frame) (_ []byte, err error) {
	data := f.shown()
	protection := f.Protection()
	switch {
	case f.Protocol == MONP:
		e.fields, err = wire.AppendValues(e.fields[:0], data)
		e.fields = f.appendKeyFields(e.fields)
	case f.Protocol == RTP && !protection.Unread():
		e.fields, err = rtp.AppendFields(e.fields[:0], f.readable())
	default:
		e.fields, err = f.Fields()
	}
	b = AppendJSONString(append(b, `"protocol":`...), string(f.Protocol))
	if f.Name != "" {
		b = AppendJSONString(append(b, `,"message":`...), f.Name)
	}
	b = appendAddress(append(b, `,"source":`...), f.From)
	b = appendAddress(append(b, `,"destination":`...), f.To)
	if f.Transport == wire.TCP {
		b = append(b, `,"transport":"tcp"`...)
	}
	if protection != nil {
		b = protection.AppendJSON(append(b, `,"protection":`...))
	}
	if len(e.fields) > 0 {
		b = appendFields(append(b, `,"fields":`...), e.fields)
	}
	return append(hex.AppendEncode(append(b, `,"hex":"`...), data), '"'), err
}

func appendAddress(b []byte, a netip.AddrPort) []byte {
	if a.Addr().Zone() != "" {
		return AppendJSONString(b, a.String())
	}
	return append(a.AppendTo(append(b, '"')), '"')
}

// appendFields keeps wire order. A key that comes again, as in a queue, gets
// "_2", "_3" and so on.
func appendFields(b []byte, fields []wire.Field) []byte {
	type tally struct {
		key string
		n   int
	}
	seen := make([]tally, 0, 16)
	opening := byte('{')
	for i := range fields {
		f := &fields[i]
		b, opening = append(append(b, opening, '"'), f.Key...), ','
		if at := slices.IndexFunc(seen, func(t tally) bool { return t.key == f.Key }); at < 0 {
			seen = append(seen, tally{f.Key, 1})
		} else {
			seen[at].n++
			b = strconv.AppendInt(append(b, '_'), int64(seen[at].n), 10)
		}
		switch b = append(b, '"', ':'); {
		case f.Numeric:
			b = strconv.AppendUint(b, f.Number, 10)
		case f.Flag:
			b = append(b, "true"...)
		default:
			b = AppendJSONString(b, f.Text)
		}
	}
	return append(b, '}')
}

// AppendJSONTime adds t as events give it, or null for the zero time.
func AppendJSONTime(b []byte, t time.Time) []byte {
	if t.IsZero() {
		return append(b, "null"...)
	}
	// This is RFC 3339 with six decimals. Package time has a fast path only for the plain form.
	b = t.UTC().AppendFormat(append(b, '"'), time.RFC3339)
	point := len(b) - 1
	b = strconv.AppendInt(b[:point], int64(1e6+t.Nanosecond()/1e3), 10)
	b[point] = '.'
	return append(b, 'Z', '"')
}

// asciiEscapes is empty for an octet that stands for itself. Like
// encoding/json, it keeps markup out.
var asciiEscapes = func() (escapes [utf8.RuneSelf]string) {
	for c := range rune(utf8.RuneSelf) {
		if !unicode.IsGraphic(c) || c == '<' || c == '>' || c == '&' {
			escapes[c] = string(appendEscape(nil, c))
		}
	}
	escapes['"'], escapes['\\'] = `\"`, `\\`
	escapes['\b'], escapes['\f'], escapes['\n'], escapes['\r'], escapes['\t'] = `\b`, `\f`, `\n`, `\r`, `\t`
	return escapes
}()

// plainOctets are those that need no second look. Most of decode's output
// passes this table, which is far quicker to read than asciiEscapes.
var plainOctets = func() (plain [256]bool) {
	for c, escape := range asciiEscapes {
		plain[c] = escape == ""
	}
	return plain
}()

// AppendJSONString adds s as a JSON string that is also safe on a terminal.
func AppendJSONString(b []byte, s string) []byte {
	b = append(b, '"')
	for {
		plain := 0
		for plain < len(s) && plainOctets[s[plain]] {
			plain++
		}
		if b, s = append(b, s[:plain]...), s[plain:]; s == "" {
			return append(b, '"')
		}
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r < utf8.RuneSelf:
			b = append(b, asciiEscapes[r]...)
		case size == 1 || !unicode.IsGraphic(r):
			b = appendEscape(b, r)
		default:
			b = append(b, s[:size]...)
		}
		s = s[size:]
	}
}

func appendEscape(b []byte, r rune) []byte {
	for _, unit := range utf16.AppendRune(make([]uint16, 0, 2), r) {
		b = hex.AppendEncode(append(b, `\u`...), []byte{byte(unit >> 8), byte(unit)})
	}
	return b
}
