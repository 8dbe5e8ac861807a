package mcxml

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"talkaround/wire/internal/widetext"
)

// MaxFileSize is the most that a file can hold and still be within the limits
// of ReadDocument, at four octets for a character and for the byte-order mark.
const MaxFileSize = 4 * (maxSize + 1)

// Element is an element of a document that came in a file.
type Element struct {
	xml.Name
	Attrs    []xml.Attr
	Text     string // without the space around it
	Line     int    // where its start tag ends, from 1
	Children []*Element
}

// ReadDocument returns the root of an XML file, such as a configuration or a
// KMS document. The limits are those of a SIP body. The file may be UTF-8,
// UTF-16 or UTF-32, or in an older encoding that its declaration names.
func ReadDocument(file []byte) (*Element, error) {
	if len(file) > MaxFileSize {
		return nil, fmt.Errorf("%d octets is over the limit of %d", len(file), maxSize)
	}
	text, err := toUTF8(file)
	if err != nil {
		return nil, err
	}
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("<")) {
		return nil, errors.New(`not XML: it does not start with "<"`)
	}
	document, err := read(text)
	if err != nil {
		return nil, err
	}
	if n := len(document.children); n != 1 {
		return nil, fmt.Errorf("%d root elements; a file holds one document", n)
	}
	return document.children[0].export(), nil
}

func (n *node) export() *Element {
	e := &Element{Name: n.Name, Attrs: n.attrs, Text: n.value(), Line: n.line}
	for _, c := range n.children {
		e.Children = append(e.Children, c.export())
	}
	return e
}

var declaredEncoding = regexp.MustCompile(`^(\s*<\?xml\s[^>]*?)encoding\s*=\s*["']([^"'>]*)["']`)

// toUTF8 also takes the encoding out of the declaration. The octets outrank
// it, because editors and shells convert a file and leave its declaration be.
func toUTF8(b []byte) (_ []byte, err error) {
	if wide := widetext.Of(b); wide != nil {
		if b, err = wide.NewDecoder().Bytes(b); err != nil {
			return nil, err
		}
	}
	b = bytes.TrimLeft(b, "\uFEFF")
	declared := declaredEncoding.FindSubmatch(b)
	if declared == nil {
		return b, nil
	}
	b = declaredEncoding.ReplaceAll(b, []byte("$1"))
	if utf8.Valid(b) && !bytes.ContainsRune(b, '\x1b') { // ISO-2022 is ASCII with escapes
		return b, nil
	}
	named := encodingNamed(string(declared[2]))
	if named == nil {
		return nil, fmt.Errorf("unknown encoding %.40q; save the file as UTF-8", declared[2])
	}
	if name, _ := htmlindex.Name(named); name == "utf-8" || name == "utf-16le" || name == "utf-16be" {
		return b, nil // it is not: the XML reader names the line
	}
	return named.NewDecoder().Bytes(b)
}

// encodingNamed also takes spellings that no registry has, such as Python's
// "latin-1". It returns nil for an unknown name.
func encodingNamed(name string) encoding.Encoding {
	for _, spelling := range []string{name, strings.NewReplacer("-", "", "_", "").Replace(name)} {
		if e, err := htmlindex.Get(spelling); err == nil {
			return e
		}
		if e, _ := ianaindex.IANA.Encoding(spelling); e != nil {
			return e
		}
	}
	return nil
}
