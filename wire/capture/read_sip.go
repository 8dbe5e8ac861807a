package capture

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"unicode/utf8"
)

// sipPatterns are compiled on first use, to keep the program's start short.
var sipPatterns = sync.OnceValue(func() (p struct{ start, header, dump, field, root *regexp.Regexp }) {
	p.start = regexp.MustCompile(`(?:[A-Z]{3,32} [A-Za-z]+:[!-~]+ SIP/2\.0|SIP/2\.0 [1-6]\d\d(?: .*)?)\s*$`)
	p.header = regexp.MustCompile(`^[A-Za-z][\w.-]* *:(?:\s|[[:xdigit:]]*[^[:xdigit:]:\s])`) // and not 0a:1b:2c
	p.dump = regexp.MustCompile(`(?:[[:xdigit:]]{2,4} +){8}`)
	p.field = regexp.MustCompile(`^[a-z]=`)
	p.root = regexp.MustCompile(`<([A-Za-z][\w:.-]*)`)
	return p
})

// sipSource cuts the SIP messages out of a log, and passes over its other lines.
type sipSource struct {
	in         *bufio.Reader
	line, peek []byte // the next two, each with its line end
	err        error  // what comes after them
}

func newSIPSource(in *bufio.Reader) *sipSource {
	s := &sipSource{in: in}
	s.advance()
	s.advance()
	return s
}

// holdsSIP reports whether a message starts in text before anything binary, which
// would make it a capture of an unknown format.
func holdsSIP(text []byte) bool {
	var previous []byte
	offset := 0
	for line := range bytes.Lines(text) {
		if at, _ := sipStart(previous, line); at >= 0 {
			return !isBinary(text[:offset])
		}
		previous, offset = line, offset+len(line)
	}
	return false
}

// sipStart is where in line a message starts, or -1. A header must follow. The
// margin is what the log puts before every line, such as a time or an indent.
func sipStart(line, next []byte) (at, margin int) {
	if !bytes.Contains(line, []byte("SIP/2.0")) || len(line) > bufferSize {
		return -1, 0
	}
	p := sipPatterns()
	found := p.start.FindIndex(line)
	switch {
	case found == nil || p.dump.Match(line[:found[0]]):
		return -1, 0
	case found[0] > 0 && p.header.Match(after(next, found[0])) && sameShape(line[:found[0]], next):
		return found[0], found[0]
	case p.header.Match(next):
		return found[0], 0
	}
	return -1, 0
}

// sameShape reports whether line opens with margin, but for the digits.
func sameShape(margin, line []byte) bool {
	isDigit := func(c byte) bool { return '0' <= c && c <= '9' || c == ' ' }
	return slices.EqualFunc(margin, line[:len(margin)], func(a, b byte) bool { return a == b || isDigit(a) && isDigit(b) })
}

func (s *sipSource) advance() {
	if s.line, s.peek = s.peek, nil; s.err == nil {
		var line []byte
		if line, s.err = s.in.ReadSlice('\n'); errors.Is(s.err, bufio.ErrBufferFull) {
			s.err = nil
		}
		s.peek = bytes.Clone(line)
	}
}

func (s *sipSource) next(r *record) error {
	at, margin := sipStart(s.line, s.peek)
	for ; at < 0; at, margin = sipStart(s.line, s.peek) {
		if len(s.line) == 0 {
			return s.err
		}
		s.advance()
	}
	lines, size := [][]byte{s.line[at:]}, 0
	for s.advance(); len(s.line) > 0 && size < maxRecord; s.advance() {
		if at, _ := sipStart(s.line, s.peek); at >= 0 {
			lines = append(lines, s.line[min(margin, at):at]) // a body need not end its line
			break
		}
		lines = append(lines, s.line[min(margin, len(chomp(s.line))):])
		size += len(s.line)
	}
	*r = record{link: linkNone}
	r.data, r.mended = joinSIP(lines)
	return nil
}

func chomp(line []byte) []byte { return bytes.TrimRight(line, "\r\n") }

func isBlank(line []byte) bool { return len(bytes.TrimSpace(line)) == 0 }

func withCRLF(lines [][]byte) (b []byte) {
	for _, line := range lines {
		b = append(append(b, chomp(line)...), '\r', '\n')
	}
	return b
}

// joinSIP makes the message with which lines begin. A log may have changed its
// line ends, and whoever pasted it may have changed names in the body.
func joinSIP(lines [][]byte) (message []byte, mended bool) {
	lines[0] = bytes.TrimSpace(lines[0])
	end, lengthAt, length := 1, 0, 0
	for ; end < len(lines) && !isBlank(lines[end]); end++ {
		name, value, _ := bytes.Cut(lines[end], []byte(":"))
		if name = bytes.TrimSpace(name); bytes.EqualFold(name, []byte("Content-Length")) || bytes.EqualFold(name, []byte("l")) {
			if n, err := strconv.Atoi(string(bytes.TrimSpace(value))); err == nil && n >= 0 {
				lengthAt, length = end, n
			}
		}
		// A log that leaves out the blank line goes on with its own text.
		if folded := lines[end][0] == ' ' || lines[end][0] == '\t'; lengthAt > 0 && !folded && !sipPatterns().header.Match(lines[end]) {
			break
		}
	}
	head, rest := lines[:end], lines[end:]
	if len(rest) > 0 && isBlank(rest[0]) {
		rest = rest[1:]
	}
	var body []byte
	switch own := rest[:bodyLines(rest)]; {
	case lengthAt == 0:
		body = withCRLF(own)
	case length == 0:
	case len(own) == 0:
		body = cutBody(rest, length)
	default:
		if body = fitBody(own, length); body == nil {
			name, _, _ := bytes.Cut(head[lengthAt], []byte(":"))
			body, mended = withCRLF(own), true
			head[lengthAt] = fmt.Appendf(nil, "%s: %d", name, len(body))
		}
	}
	return slices.Concat(withCRLF(head), []byte("\r\n"), body), mended
}

// bodyLines counts the lines of SDP, multipart or XML, whose end shows. It gives
// 0 for any other body, and for one whose end is missing.
func bodyLines(lines [][]byte) int {
	p := sipPatterns()
	first := slices.IndexFunc(lines, func(line []byte) bool { return !isBlank(line) })
	if first < 0 {
		return 0
	}
	var closing []byte
	switch opening := bytes.TrimSpace(lines[first]); {
	case p.field.Match(opening):
		n := first
		for n < len(lines) && p.field.Match(lines[n]) {
			n++
		}
		return n
	case bytes.HasPrefix(opening, []byte("--")):
		closing = slices.Concat(opening, []byte("--"))
	case opening[0] == '<':
		if root := p.root.FindSubmatch(bytes.Join(lines, nil)); root != nil {
			closing = slices.Concat([]byte("</"), root[1], []byte(">"))
		}
	}
	if closing == nil {
		return 0
	}
	return 1 + slices.IndexFunc(lines, func(line []byte) bool { return bytes.Contains(line, closing) })
}

// fitBody gives lines the line ends with which they are length octets, or nil.
func fitBody(lines [][]byte, length int) []byte {
	raw, crlf := bytes.Join(lines, nil), withCRLF(lines)
	for _, body := range [...][]byte{raw, crlf, chomp(raw), chomp(crlf), slices.Concat(chomp(raw), []byte("\r\n")), slices.Concat(crlf, []byte("\r\n"))} {
		if len(body) == length {
			return body
		}
	}
	return nil
}

// cutBody takes length octets of a body that shows no end of its own. If the log
// has turned CRLF into LF, they end where a line does.
func cutBody(lines [][]byte, length int) []byte {
	raw, crlf := bytes.Join(lines, nil), withCRLF(lines)
	if length <= len(crlf) && !bytes.Contains(raw[:min(length, len(raw))], []byte("\r")) && utf8.Valid(crlf[:length]) &&
		(crlf[length-1] == '\n' || crlf[length] == '\r') {
		return crlf[:length]
	}
	return raw[:min(length, len(raw))]
}
