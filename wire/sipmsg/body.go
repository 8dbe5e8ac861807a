package sipmsg

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"mime"
	"strings"
)

// SDPType is the MIME type of a session description.
const SDPType = "application/sdp"

const maxParts = 16

// Part is a body, or one part of a multipart body.
type Part struct {
	Type string
	Data []byte
}

// SetParts sets the body and Content-Type: one part plain, several as multipart/mixed.
func (m *Message) SetParts(parts ...Part) {
	switch len(parts) {
	case 0:
		m.remove("Content-Type")
		m.Body = nil
	case 1:
		m.Set("Content-Type", parts[0].Type)
		m.Body = parts[0].Data
	default:
		b := boundary(parts)
		m.Set("Content-Type", "multipart/mixed;boundary="+b)
		m.Body = nil
		for _, p := range parts {
			m.Body = fmt.Appendf(m.Body, "--%s\r\nContent-Type: %s\r\n\r\n%s\r\n", b, strings.Join(strings.Fields(p.Type), " "), p.Data)
		}
		m.Body = fmt.Appendf(m.Body, "--%s--\r\n", b)
	}
}

// boundary is short where it can be, and otherwise drawn from the data's hash.
func boundary(parts []Part) string {
	var all []byte
	for _, p := range parts {
		all = append(all, p.Data...)
	}
	b := "mcptt-part"
	for bytes.Contains(all, []byte(b)) {
		sum := sha256.Sum256(append(all, b...))
		b = fmt.Sprintf("part-%x", sum[:12])
	}
	return b
}

// Part returns the body or first part of that type, or nil. It looks inside
// nested and compressed parts.
func (m *Message) Part(contentType string) []byte {
	for _, p := range m.contents().parts {
		if strings.EqualFold(p.Type, contentType) {
			return p.Data
		}
	}
	return nil
}

// contents is a body, taken apart and unpacked.
type contents struct {
	unpacker
	parts []placedPart
	// unread names the first thing that was left out and why, and notes how the rest was read.
	unread, notes []string
}

// placedPart has its type without parameters. A part that was packed has the
// place of what it was unpacked from.
type placedPart struct {
	Part
	offset, size int
}

func (m *Message) contents() *contents {
	c := new(contents)
	if len(m.Body) > 0 {
		c.add(piece{label: labelOf(m.Get), data: m.Body}, nil)
	}
	return c
}

func (c *contents) add(whole piece, within *piece) {
	whole.leaves(func(p piece) {
		place := cmp.Or(within, &p)
		coding, inner := p.outermost()
		var err error
		switch reason, isOverwritten := overwrittenFor(p.data); {
		case isOverwritten:
			err = errors.New(reason)
		case p.unended:
			err = errors.New("no boundary ends it")
		case len(c.parts) == maxParts:
			err = fmt.Errorf("there are more than %d parts", maxParts)
		case p.depth > maxDepth:
			err = errTooDeep
		case coding == "":
			c.parts = append(c.parts, placedPart{Part{bareType(p.contentType), p.data}, place.offset, len(place.data)})
		default:
			if inner.data, err = c.unpack(coding, p.data); errors.Is(err, errPlain) {
				inner.data, err = p.data, nil
				c.notes = append(c.notes, fmt.Sprintf("the body is plain text, though it is labelled %+.20q", coding))
			} else if err == nil {
				c.notes = append(c.notes, fmt.Sprintf("%d octets of %s unpack to %d", len(p.data), coding, len(inner.data)))
			}
			if err == nil {
				c.add(inner, place)
			}
		}
		if err != nil && c.unread == nil {
			c.unread = []string{"the body is not read in full: " + err.Error()}
		}
	})
}

func bareType(header string) string {
	name, _, _ := strings.Cut(header, ";")
	name, _, _ = mime.ParseMediaType(name) // empty if it is no type
	return name
}
