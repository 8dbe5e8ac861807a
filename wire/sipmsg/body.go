package sipmsg

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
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

// Part returns the body or first part of that type, or nil.
func (m *Message) Part(contentType string) []byte {
	for _, p := range m.parts() {
		if strings.EqualFold(p.Type, contentType) {
			return p.Data
		}
	}
	return nil
}

// parts gives those before any damage, their types without parameters.
func (m *Message) parts() []Part {
	header := m.Get("Content-Type")
	if len(m.Body) == 0 {
		return nil
	}
	if !strings.HasPrefix(bareType(header), "multipart/") {
		return []Part{{bareType(header), m.Body}}
	}
	b, _ := Param(header, "boundary")
	var parts []Part
	for r := multipart.NewReader(bytes.NewReader(m.Body), b); len(parts) < maxParts; {
		p, err := r.NextRawPart()
		if err != nil {
			break
		}
		data, err := io.ReadAll(p)
		if err != nil {
			break
		}
		parts = append(parts, Part{bareType(p.Header.Get("Content-Type")), data})
	}
	return parts
}

func bareType(header string) string {
	name, _, _ := strings.Cut(header, ";")
	name, _, _ = mime.ParseMediaType(name) // empty if it is no type
	return name
}
