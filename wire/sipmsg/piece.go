package sipmsg

import (
	"bytes"
	"fmt"
	"strings"
)

// maxDepth bounds how many multiparts and codings may lie around a part.
const maxDepth = 8

var errTooDeep = fmt.Errorf("it is nested more than %d deep", maxDepth)

// label is what headers say of a body.
type label struct {
	contentType string
	codings     []string // in the order in which they were applied
}

func labelOf(header func(name string) string) label {
	l := label{contentType: header("Content-Type")}
	for coding := range strings.SplitSeq(header("Content-Encoding"), ",") {
		if coding = strings.ToLower(strings.TrimSpace(coding)); coding != "" && coding != "identity" {
			l.codings = append(l.codings, strings.TrimPrefix(coding, "x-"))
		}
	}
	if strings.EqualFold(header("Content-Transfer-Encoding"), "base64") {
		l.codings = append(l.codings, "base64")
	}
	return l
}

// piece is a body or a part of one, where it lies. Package multipart tells no
// places and drops a part that is cut short, and Redact needs both.
type piece struct {
	label
	data          []byte
	offset, depth int
	unended       bool
}

// outermost gives the coding to undo first, or "", and the piece inside it without its data.
func (p *piece) outermost() (coding string, inner piece) {
	inner = piece{label: p.label, depth: p.depth + 1}
	if n := len(p.codings); n > 0 {
		coding, inner.codings = p.codings[n-1], p.codings[:n-1]
	} else if bytes.HasPrefix(p.data, []byte(gzipMagic)) {
		coding = "gzip"
	}
	return coding, inner
}

// leaves visits the parts of a multipart (RFC 2046 5.1.1), and theirs, or else
// the piece itself. It goes inside none that is packed or too deep.
func (p *piece) leaves(visit func(piece)) {
	const multipart = "multipart/"
	coding, _ := p.outermost()
	if t := p.contentType; coding != "" || p.depth > maxDepth || !strings.EqualFold(t[:min(len(t), len(multipart))], multipart) {
		visit(*p)
		return
	}
	boundary, _ := Param(p.contentType, "boundary")
	delimiter, start, at := []byte("--"+boundary), -1, 0
	for line := range bytes.Lines(p.data) {
		rest, ok := bytes.CutPrefix(line, delimiter)
		rest, last := bytes.CutPrefix(rest, []byte("--"))
		if ok && len(bytes.TrimSpace(rest)) == 0 {
			if start >= 0 {
				// The line end before a delimiter belongs to it.
				text := bytes.TrimSuffix(p.data[start:at], []byte("\n"))
				if !bytes.HasSuffix(line, []byte("\n")) || bytes.HasSuffix(line, []byte("\r\n")) || isText(text) {
					text = bytes.TrimSuffix(text, []byte("\r"))
				}
				p.part(start, text, false).leaves(visit)
			}
			if start = at + len(line); last {
				return
			}
		}
		at += len(line)
	}
	if start < 0 {
		whole := *p
		whole.unended = true
		visit(whole)
	} else if start < at {
		p.part(start, p.data[start:], true).leaves(visit)
	}
}

func (p *piece) part(start int, text []byte, unended bool) *piece {
	head, _ := cutHead(text)
	return &piece{labelOf(headersOf(head)), text[len(head):], p.offset + start + len(head), p.depth + 1, unended}
}

// cutHead cuts after the first empty line. The body is nil if there is none.
func cutHead(b []byte) (head, body []byte) {
	at := 0
	for line := range bytes.Lines(b) {
		if at += len(line); string(line) == "\n" || string(line) == "\r\n" {
			return b[:at], b[at:]
		}
	}
	return b, nil
}

// headersOf is Message.Get for the headers that describe a body, in a text that
// may not parse.
func headersOf(head []byte) func(name string) string {
	var m Message
	for s, at := string(head), 0; at < len(s); {
		if c := s[at] | 0x20; c != 'c' && c != 'e' && c != 'l' {
			line, _, _ := strings.Cut(s[at:], "\n")
			at += len(line) + 1
			continue
		}
		var line string
		line, at = nextLine(s, at)
		name, value, _ := strings.Cut(line, ":")
		m.Headers = append(m.Headers, Header{strings.TrimSpace(name), strings.TrimSpace(value)})
	}
	return m.Get
}
