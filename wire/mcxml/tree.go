// Package mcxml writes and reads the XML bodies of on-network MCPTT (3GPP TS
// 24.379). It writes strictly and reads loosely: by namespace, in any order,
// ignoring what it does not know. Strings read hold a peer's text unchecked.
package mcxml

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

// The bodies' MIME types.
const (
	InfoType     = "application/vnd.3gpp.mcptt-info+xml"
	PresenceType = "application/pidf+xml"
	FilterType   = "application/simple-filter+xml"
	SettingsType = "application/poc-settings+xml"

	LocationType     = "application/vnd.3gpp.mcptt-location-info+xml"
	ResourceListType = "application/resource-lists+xml"
	ConferenceType   = "application/conference-info+xml"
)

const (
	infoNS         = "urn:3gpp:ns:mcpttInfo:1.0"
	pidfNS         = "urn:ietf:params:xml:ns:pidf"
	affiliationNS  = "urn:3gpp:ns:mcpttPresInfo:1.0"
	aliasNS        = "urn:3gpp:ns:mcpttPresInfoFA:1.0"
	filterNS       = "urn:ietf:params:xml:ns:simple-filter"
	settingsNS     = "urn:oma:params:xml:ns:poc:poc-settings"
	mcsSettingsNS  = "urn:3gpp:mcsSettings:1.0"
	locationNS     = "urn:3gpp:ns:mcpttLocationInfo:1.0"
	resourceListNS = "urn:ietf:params:xml:ns:resource-lists"
	conferenceNS   = "urn:ietf:params:xml:ns:conference-info"
	participantNS  = "urn:3gpp:ns:mcpttConfInfo:1.0"
)

// Limits on a document read.
const (
	maxSize     = 65535
	maxDepth    = 16
	maxElements = 2048
)

// node is an element. The methods that read one take nil as empty.
type node struct {
	xml.Name
	attrs    []xml.Attr
	text     []byte
	line     int
	children []*node
}

// parse reads a document whose root must have the given name.
func parse(b []byte, space, local string) (*node, error) {
	document, err := read(bytes.TrimSpace(b))
	if err != nil {
		return nil, fmt.Errorf("%s XML: %w", local, err)
	}
	if len(document.children) != 1 || document.child(space, local) == nil {
		return nil, fmt.Errorf("%s XML: the root is not one %s element of %s", local, local, space)
	}
	return document.children[0], nil
}

func read(b []byte) (*node, error) {
	if len(b) > maxSize {
		return nil, fmt.Errorf("%d octets is over the limit of %d", len(b), maxSize)
	}
	d := xml.NewDecoder(bytes.NewReader(b))
	open, count := []*node{{}}, 0
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return open[0], nil
		} else if err != nil {
			return nil, err
		}
		switch top := open[len(open)-1]; t := token.(type) {
		case xml.StartElement:
			if count++; count > maxElements || len(open) > maxDepth {
				return nil, fmt.Errorf("over the limit of %d elements, %d deep", maxElements, maxDepth)
			}
			n := &node{Name: t.Name, attrs: t.Attr}
			n.line, _ = d.InputPos()
			top.add(n)
			open = append(open, n)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			top.text = append(top.text, t...)
		case xml.Directive:
			return nil, errors.New("a DTD is not allowed")
		}
	}
}

func (n *node) all(space, local string) []*node {
	if n == nil {
		return nil
	}
	var found []*node
	for _, c := range n.children {
		if c.Space == space && c.Local == local {
			found = append(found, c)
		}
	}
	return found
}

func (n *node) child(space, local string) *node {
	if found := n.all(space, local); found != nil {
		return found[0]
	}
	return nil
}

// uses reports whether the element or one inside it is of the namespace.
func (n *node) uses(space string) bool {
	for _, c := range n.children {
		if c.uses(space) {
			return true
		}
	}
	return n.Space == space
}

// attr takes an attribute with no prefix, or with that of its element.
func (n *node) attr(local string) string {
	for _, a := range n.attrs {
		if a.Name.Local == local && (a.Name.Space == "" || a.Name.Space == n.Space) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

func (n *node) value() string {
	if n == nil {
		return ""
	}
	return string(bytes.TrimSpace(n.text))
}

// element starts one to be written; attrs are names and values in turn.
// Attributes with an empty value are left out.
func element(name string, attrs ...string) *node {
	n := &node{Name: xml.Name{Local: name}}
	for i := 0; i+1 < len(attrs); i += 2 {
		if attrs[i+1] != "" {
			n.attrs = append(n.attrs, xml.Attr{Name: xml.Name{Local: attrs[i]}, Value: attrs[i+1]})
		}
	}
	return n
}

func (n *node) add(children ...*node) *node {
	for _, c := range children {
		if c != nil {
			n.children = append(n.children, c)
		}
	}
	return n
}

// holding gives the element its text; without any there is no element.
func (n *node) holding(text string) *node {
	if text == "" {
		return nil
	}
	n.text = []byte(text)
	return n
}

func (n *node) marshal() []byte {
	b := bytes.NewBufferString(`<?xml version="1.0" encoding="UTF-8"?>` + "\r\n")
	n.write(b)
	return b.Bytes()
}

// write ignores EscapeText's errors: a buffer gives none.
func (n *node) write(b *bytes.Buffer) {
	b.WriteString("<" + n.Local)
	for _, a := range n.attrs {
		b.WriteString(" " + a.Name.Local + `="`)
		_ = xml.EscapeText(b, []byte(a.Value))
		b.WriteByte('"')
	}
	if n.text == nil && n.children == nil {
		b.WriteString("/>")
		return
	}
	b.WriteByte('>')
	var text bytes.Buffer
	_ = xml.EscapeText(&text, n.text)
	b.Write(bytes.ReplaceAll(text.Bytes(), []byte("&#34;"), []byte(`"`))) // harmless outside attributes
	for _, c := range n.children {
		c.write(b)
	}
	b.WriteString("</" + n.Local + ">")
}
