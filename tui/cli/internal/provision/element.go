package provision

import (
	"fmt"
	"slices"
	"strings"

	"talkaround/wire/mcxml"
)

// element knows where it stands, and whether anyone asked for it: what nobody
// asked for is what the import ignored.
type element struct {
	*mcxml.Element
	file     string
	parent   *element
	children []*element
	used     bool
}

func newElement(from *mcxml.Element, parent *element, file string) *element {
	e := &element{Element: from, file: file, parent: parent}
	for _, c := range from.Children {
		e.children = append(e.children, newElement(c, e, file))
	}
	return e
}

// is ignores namespace and case, on which operators' tools disagree.
func (e *element) is(name string) bool { return strings.EqualFold(e.Local, name) }

// all returns the elements at a path below e, and counts them as used. It looks
// inside anyExt, where later releases put their additions.
func (e *element) all(path string) (found []*element) {
	name, rest, deeper := strings.Cut(path, "/")
	for _, c := range e.children {
		switch {
		case c.is("anyExt"):
			found = append(found, c.all(path)...)
		case !c.is(name):
		case deeper:
			found = append(found, c.all(rest)...)
		default:
			for up := c; up != nil; up = up.parent {
				up.used = true
			}
			found = append(found, c)
		}
	}
	return found
}

// text is that of the first element at path that has any.
func (e *element) text(path string) string {
	for _, c := range e.all(path) {
		if c.Text != "" {
			return c.Text
		}
	}
	return ""
}

func (e *element) attr(name string) string {
	for _, a := range e.Attrs {
		if strings.EqualFold(a.Name.Local, name) && a.Name.Space != "xmlns" {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// path starts below the root, except the root's own.
func (e *element) path() string {
	if e.parent == nil || e.parent.parent == nil {
		return clip(e.Local)
	}
	return e.parent.path() + "/" + clip(e.Local)
}

func (e *element) String() string { return fmt.Sprintf("%s:%d %s", e.file, e.Line, e.path()) }

// ignored adds the paths of the outermost unused elements, once each. It gives
// no values, which might be keys.
func (e *element) ignored(paths []string) []string {
	for _, c := range e.children {
		if c.used {
			paths = c.ignored(paths)
		} else if path := c.path(); !slices.Contains(paths, path) {
			paths = append(paths, path)
		}
	}
	return paths
}

// clip keeps a document's text from drowning a message.
func clip(s string) string {
	const most = 120
	if r := []rune(s); len(r) > most {
		return string(r[:most]) + "…"
	}
	return s
}
