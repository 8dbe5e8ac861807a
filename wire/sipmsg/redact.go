package sipmsg

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"strconv"
	"strings"

	"talkaround/wire/sdp"
)

// Secrets are found in the text, not in a parsed message, so that a damaged or
// cut message gives none away either. Each pattern's groups are overwritten.
var (
	credentials = regexp.MustCompile(`(?im)^(?:(?:proxy-)?authorization|(?:proxy-)?authentication-info)[ \t]*:(.*(?:\n[ \t].*)*)`)
	digest      = regexp.MustCompile(`(?i)\b(?:response|rspauth|auts)\s*=\s*(?:"([^"\r\n]*)|([^\s,"]+))|^\s*(?:bearer|basic)\s+(\S+)`)
	challenges  = regexp.MustCompile(`(?im)^[ \t]*(?:[\w-]*auth[\w-]*|security-\w+)[ \t]*:(.*(?:\n[ \t].*)*)`)
	akaKey      = regexp.MustCompile(`(?i)(?:^|[\s,;])[ci]k\s*=\s*(?:"([^"\r\n]*)|([^\s,;"]+))`)
	// An SDP may travel in the headers of a URI.
	escapedKey = regexp.MustCompile(`(?i)(?:inline%3a|%0ak(?:=|%3d)\w+%3a|mikey%20)((?:[\w+/=]|%2[bf]|%3d)+)`)
	token      = regexp.MustCompile(`(?is)<(?:[\w.-]+:)?[\w-]*access-token(?:\s[^>]*[^/>]|\s)?>(.*?)(?:</(?:[\w.-]+:)?[\w-]*access-token|\z)`)
	tokenText  = regexp.MustCompile(`(?s)<!\[CDATA\[(.*?)(?:\]\]>|\z)|<[^>]*>|([^<\s]+)`)
)

var lengthHeader = regexp.MustCompile(`(?im)^(?:content-length|l)[ \t]*:[ \t]*\d+`)

// MIKEYType is the type of a part that is a key message (RFC 3830).
const MIKEYType = "application/mikey"

// overwritten opens a part that could not be searched for secrets. The reason
// follows, so that it also reaches whoever reads a capture of ours.
const overwritten = "[overwritten: "

// Redact returns a copy of b with digest responses, access tokens, AKA keys and
// media keys overwritten by "x". A compressed part that has one is compressed
// again, and one that cannot be read is overwritten whole. The length stays the
// same, unless such a part no longer fits its place.
func Redact(b []byte) []byte {
	start := len(b) - len(bytes.TrimLeft(b, "\r\n"))
	head, body := cutHead(b[start:])
	var u unpacker
	header := headersOf(head)
	label, stated := labelOf(header), header("Content-Length")
	size, err := strconv.Atoi(stated)
	if err != nil || size < 0 || size > len(body) || label.codings == nil {
		size = len(body)
	}
	at := start + len(head)
	clean := u.redact(b[:at+size], piece{label: label, data: body[:size], offset: at})
	if grown := len(clean) - at - size; grown != 0 {
		clean = append(lengthHeader.ReplaceAllFunc(clean[:at], func(line []byte) []byte {
			name := bytes.TrimRight(line, "0123456789")
			n, _ := strconv.Atoi(string(line[len(name):]))
			return fmt.Appendf(nil, "%s%d", name, n+grown)
		}), clean[at:]...)
	}
	if rest := body[size:]; len(rest) > 0 {
		clean = append(clean, u.redact(rest, piece{label: label, data: rest})...)
	}
	return clean
}

// Redacted is the message as Redact leaves it, or an empty one if it cannot be
// written and read again.
func (m *Message) Redacted() *Message {
	b, _ := m.Append(nil)
	if clean, err := Parse(Redact(b)); err == nil {
		return clean
	}
	return new(Message)
}

// redact gives a copy of b, in which the body lies, without secrets. Packed
// octets are kept from the search for text, which could damage them.
func (u *unpacker) redact(b []byte, body piece) []byte {
	clean, done := make([]byte, 0, len(b)), 0
	body.leaves(func(p piece) {
		if sealed := u.redactSealed(p); sealed != nil {
			clean = append(appendRedacted(clean, b[done:p.offset]), sealed...)
			done = p.offset + len(p.data)
		}
	})
	return appendRedacted(clean, b[done:])
}

// redactSealed gives a part that is no plain text without secrets, and else nil.
func (u *unpacker) redactSealed(p piece) []byte {
	coding, inner := p.outermost()
	_, done := overwrittenFor(p.data)
	var err error
	switch {
	case done || len(p.data) == 0:
		return nil
	case p.depth > maxDepth:
		err = errTooDeep
	case coding == "" && len(p.contentType) >= len(MIKEYType) && strings.EqualFold(p.contentType[:len(MIKEYType)], MIKEYType):
		if sdp.IsSAKKE(p.data) {
			return p.data
		}
		return bytes.Repeat([]byte("x"), len(p.data))
	case coding == "":
		return nil
	default:
		inner.data, err = u.unpack(coding, p.data)
	}
	if errors.Is(err, errPlain) {
		inner.data = p.data
		return u.redact(inner.data, inner)
	} else if err != nil {
		blank := bytes.Repeat([]byte("x"), len(p.data))
		copy(blank, overwritten+err.Error()+"]")
		return blank
	}
	if clean := u.redact(inner.data, inner); !bytes.Equal(clean, inner.data) {
		return pack(coding, clean, p.data)
	}
	return p.data
}

// overwrittenFor tells whether Redact has overwritten b whole, and why.
func overwrittenFor(b []byte) (reason string, ok bool) {
	if b, ok = bytes.CutPrefix(b, []byte(overwritten)); !ok || !isText(b) {
		return "", false
	}
	b, _, _ = bytes.Cut(b[:min(len(b), 100)], []byte("]"))
	return string(b), true
}

func appendRedacted(clean, text []byte) []byte {
	clean = append(clean, sdp.Redact(text)...)
	b, lower := clean[len(clean)-len(text):], bytes.ToLower(text)
	blank := func(secret []byte) { copy(secret, bytes.Repeat([]byte("x"), len(secret))) }
	// The patterns are slow, and most messages have none of these words.
	if hasAuthWord(lower) {
		for field := range foldedLines(b) {
			if hasAuthWord(bytes.ToLower(field)) {
				eachGroup(credentials, field, func(value []byte) { eachGroup(digest, value, blank) })
				eachGroup(challenges, field, func(value []byte) { eachGroup(akaKey, value, blank) })
			}
		}
	}
	if bytes.Contains(lower, []byte("access-token")) {
		eachGroup(token, b, func(element []byte) { eachGroup(tokenText, element, blank) })
	}
	if bytes.Contains(lower, []byte("inline%3a")) || bytes.Contains(lower, []byte("%0ak")) || bytes.Contains(lower, []byte("mikey%20")) {
		eachGroup(escapedKey, b, blank)
	}
	return clean
}

func hasAuthWord(lower []byte) bool {
	return bytes.Contains(lower, []byte("auth")) || bytes.Contains(lower, []byte("security-"))
}

// foldedLines yields each line together with the lines that continue it.
func foldedLines(b []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		start, end := 0, 0
		for line := range bytes.Lines(b) {
			if end += len(line); end < len(b) && (b[end] == ' ' || b[end] == '\t') {
				continue
			}
			if !yield(b[start:end]) {
				return
			}
			start = end
		}
	}
}

func eachGroup(re *regexp.Regexp, b []byte, visit func([]byte)) {
	for _, match := range re.FindAllSubmatch(b, -1) {
		for _, group := range match[1:] {
			visit(group)
		}
	}
}
