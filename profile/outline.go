package profile

import (
	"regexp"
	"strconv"
	"strings"
)

// The TOML library keeps one position for all the [[group]] tables together
// and does not export it, so this file finds the line of every key. It checks
// nothing that the library checks, and gets through any text.

// place is where a key, or an item of an array, stands in the file.
type place struct {
	line  int
	name  string // dotted, for messages
	depth int
	keys  map[string]*place
	items []*place
}

// key returns the place of a key below p, noting line if the key is new.
func (p *place) key(name string, line int) *place {
	if p.keys[name] == nil {
		if p.keys == nil {
			p.keys = map[string]*place{}
		}
		p.keys[name] = &place{line: line, name: strings.TrimPrefix(p.name+"."+clip(name), "."), depth: p.depth + 1}
	}
	return p.keys[name]
}

func (p *place) addItem(line int) *place {
	p.items = append(p.items, &place{line: line, name: p.name, depth: p.depth + 1})
	return p.items[len(p.items)-1]
}

// scalar is a value that is neither table nor array, as it was typed.
type scalar struct {
	at   *place
	text string
}

// The library's time and memory grow with the square of a key's depth and
// length, so a file beyond these bounds is not given to it.
const (
	maxDepth     = 8
	maxKeyLength = 256
)

var tokenPattern = regexp.MustCompile(`(?s)^(?:` +
	`"""(?:[^\\]|\\.?)*?(?:"{3,5}|$)|'''.*?(?:'{3,5}|$)|` + // multi-line strings
	`"(?:[^"\\\n]|\\[^\n])*"?|'[^'\n]*'?|` + // strings
	`#[^\n]*|[^ \t\n\[\]{}=,.#"']+|.)`)

// outline is the result of a scan, and the scanner's state on the way.
type outline struct {
	root     *place
	scalars  []scalar
	overflow int // the line where a bound was passed, or 0

	text       string
	start, end int // of the current token
	line       int
}

func scan(text string) *outline {
	o := &outline{root: &place{line: 1}, text: text, line: 1}
	section := o.root
	for o.next(); o.token() != ""; o.next() {
		if o.token() == "[" {
			section = o.header()
		} else {
			o.pair(section)
		}
		for !o.at("\n") {
			o.next()
		}
	}
	return o
}

func (o *outline) token() string { return o.text[o.start:o.end] }

// at reports whether the token is one of the marks, or the text has ended.
func (o *outline) at(marks string) bool {
	return o.token() == "" || len(o.token()) == 1 && strings.Contains(marks, o.token())
}

// next moves on a token, over blanks and comments.
func (o *outline) next() {
	for {
		o.line += strings.Count(o.token(), "\n")
		o.start = len(o.text) - len(strings.TrimLeft(o.text[o.end:], " \t"))
		o.end = o.start + len(tokenPattern.FindString(o.text[o.start:]))
		if !strings.HasPrefix(o.token(), "#") {
			return
		}
	}
}

func (o *outline) giveUp() {
	o.overflow = o.line
	o.start, o.end = len(o.text), len(o.text)
}

// header reads [a.b] or [[a.b]].
func (o *outline) header() *place {
	if o.next(); o.token() != "[" {
		return o.path(o.root)
	}
	o.next()
	return o.path(o.root).addItem(o.line)
}

// path reads a dotted key. As in TOML, an array stands for its last item.
func (o *outline) path(p *place) *place {
	for ; !o.at("=[]{},\n"); o.next() {
		if o.token() == "." {
			continue
		}
		if p.depth >= maxDepth || len(o.token()) > maxKeyLength {
			o.giveUp()
			break
		}
		if n := len(p.items); n > 0 {
			p = p.items[n-1]
		}
		name, err := strconv.Unquote(o.token())
		if err != nil {
			name = strings.Trim(o.token(), `'"`)
		}
		p = p.key(name, o.line)
	}
	return p
}

func (o *outline) pair(table *place) {
	if p := o.path(table); o.token() == "=" {
		o.next()
		o.value(p)
	}
}

func (o *outline) value(p *place) {
	switch {
	case p.depth > maxDepth:
		o.giveUp()
	case o.token() == "{":
		o.list("}", func() { o.pair(p) })
	case o.token() == "[":
		o.list("]", func() { o.value(p.addItem(o.line)) })
	default:
		from, to := o.start, o.start
		for ; !o.at(",]}\n"); o.next() {
			to = o.end
		}
		o.scalars = append(o.scalars, scalar{p, o.text[from:to]})
	}
}

// list reads the elements of an inline table or an array.
func (o *outline) list(closer string, element func()) {
	for o.next(); !o.at(closer); {
		before := o.start
		if !o.at(",\n") {
			element()
		}
		if o.start == before {
			o.next()
		}
	}
	o.next()
}
