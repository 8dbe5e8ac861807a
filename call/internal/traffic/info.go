package traffic

import (
	"bytes"

	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Info is a SIP message's mcptt-info. Its values are empty where they are encrypted.
type Info struct {
	mcxml.Info
	Outline
}

// Outline tells which elements an XML part has, whether or not their values can be read.
type Outline struct {
	// Present is true if the message has the part. Unread is true if the part
	// cannot be read, and Encrypted if some of its values cannot.
	Present, Unread, Encrypted bool
	elements                   map[string]int
}

// Count is the number of elements with that local name.
func (o *Outline) Count(name string) int { return o.elements[name] }

// Has reports whether the element is surely there.
func (o *Outline) Has(name string) bool { return o.Count(name) > 0 }

// Lacks reports whether the element is surely not there.
func (o *Outline) Lacks(name string) bool { return !o.Unread && !o.Has(name) }

// OutlineOf outlines a message's part of one type.
func OutlineOf(m *sipmsg.Message, contentType string) Outline {
	part := m.Part(contentType)
	if part == nil {
		// A part that is damaged or overwritten still has its label.
		labelled := bytes.Contains(bytes.ToLower(m.Body), []byte(contentType))
		return Outline{Present: labelled, Unread: labelled || sealed(m)}
	}
	root, err := mcxml.ReadDocument(part)
	if err != nil {
		return Outline{Present: true, Unread: true}
	}
	o := Outline{Present: true, elements: map[string]int{}}
	o.add(root)
	return o
}

// sealed reports whether a body is packed or enciphered so that its parts cannot be told.
func sealed(m *sipmsg.Message) bool {
	return m.Get("Content-Encoding") != "" && m.Part(sipmsg.SDPType) == nil && m.Part(mcxml.InfoType) == nil ||
		m.Part("application/pkcs7-mime") != nil
}

func (o *Outline) add(e *mcxml.Element) {
	o.elements[e.Local]++
	for _, a := range e.Attrs {
		o.Encrypted = o.Encrypted || a.Name.Local == "type" && a.Value == "Encrypted"
	}
	o.Encrypted = o.Encrypted || e.Local == "EncryptedData"
	for _, child := range e.Children {
		o.add(child)
	}
}

func infoOf(m *sipmsg.Message) *Info {
	i := &Info{Outline: OutlineOf(m, mcxml.InfoType)}
	if i.Present && !i.Unread {
		var err error
		i.Info, err = mcxml.ParseInfo(m.Part(mcxml.InfoType))
		i.Unread = err != nil
	}
	return i
}
