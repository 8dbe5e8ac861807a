// Package sipmsg holds SIP messages (RFC 3261) as plain values. sipgo parses
// and writes them; header values and URIs stay exactly as the sender wrote them.
package sipmsg

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

const (
	version    = "SIP/2.0"
	maxSize    = 65535
	maxHeaders = 256
)

// Header is one header line.
type Header struct{ Name, Value string }

// Message is a request (Method and URI) or a response (Status and Reason).
// Strings hold a peer's octets unchecked: show them through wire.Printable.
type Message struct {
	Method, URI string
	Status      int
	Reason      string
	Headers     []Header // in wire order, without Content-Length
	Body        []byte
}

// parser interprets only Content-Length. sipgo's typed headers rewrite values,
// and its lazy accessors log what they cannot parse.
var parser = sip.NewParser(sip.WithHeadersParsers(map[string]sip.HeaderParser{
	"content-length": sip.DefaultHeadersParser()["content-length"],
	"l":              sip.DefaultHeadersParser()["l"],
}))

// Parse reads one message, which shares no memory with b. Lines may end in LF alone.
func Parse(b []byte) (*Message, error) {
	m, err := parse(bytes.TrimLeft(b, "\r\n"))
	if err != nil {
		return nil, fmt.Errorf("SIP: %w", err)
	}
	return m, nil
}

func parse(b []byte) (m *Message, err error) {
	defer survive(&err)
	if !Is(b) {
		return nil, errors.New("the first line is neither a request nor a response")
	}
	parsed, err := parseAnyEnds(b)
	if err != nil {
		return nil, explain(err)
	}
	var headers []sip.Header
	switch p := parsed.(type) {
	case *sip.Request:
		m, headers = &Message{Method: string(p.Method), URI: string(bytes.SplitN(b, []byte(" "), 3)[1])}, p.Headers()
	case *sip.Response:
		m, headers = &Message{Status: p.StatusCode, Reason: p.Reason}, p.Headers()
	}
	if len(headers) > maxHeaders {
		return nil, fmt.Errorf("more than %d headers", maxHeaders)
	}
	m.Body = parsed.Body()
	for _, h := range headers {
		if !isToken(h.Name()) {
			return nil, errors.New("a header's name is not a token")
		}
		if name := canonical(h.Name()); name != "Content-Length" {
			m.Add(name, h.Value())
		}
	}
	return m, m.checkRequired()
}

// parseAnyEnds also takes lines that end in LF alone, as those of a log do.
func parseAnyEnds(b []byte) (sip.Message, error) {
	head, body := cutHead(b)
	if !hasBareLF(head) {
		return parser.ParseSIP(b)
	}
	m, err := parser.ParseSIP(append(withCRLF(head), body...))
	if errors.Is(err, sip.ErrParseReadBodyIncomplete) {
		// Content-Length still counts the CRs that the body has lost too.
		return parser.ParseSIP(withCRLF(b))
	}
	return m, err
}

func hasBareLF(b []byte) bool { return bytes.Count(b, []byte("\n")) > bytes.Count(b, []byte("\r\n")) }

func withCRLF(b []byte) []byte {
	return bytes.ReplaceAll(bytes.ReplaceAll(b, []byte("\r\n"), []byte("\n")), []byte("\n"), []byte("\r\n"))
}

// explain words sipgo's errors. Those that quote a line could show a secret.
func explain(err error) error {
	switch {
	case errors.Is(err, sip.ErrParseEOF):
		return errors.New("cut short in the headers")
	case errors.Is(err, sip.ErrParseReadBodyIncomplete):
		return errors.New("the body is shorter than Content-Length")
	case errors.Is(err, sip.ErrMessageTooLarge):
		return fmt.Errorf("longer than %d octets", maxSize)
	case errors.Is(err, sip.ErrParseLineNoCRLF):
		return errors.New("a line does not end in CR LF")
	case errors.As(err, new(*strconv.NumError)):
		return errors.New("Content-Length or the Request-URI's port is not a number")
	}
	return errors.New("the Request-URI or a header line is malformed")
}

// survive turns a panic in the library into an error: the input is a peer's.
func survive(err *error) {
	if recover() != nil {
		*err = errors.New("malformed")
	}
}

func (m *Message) checkRequired() error {
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		if m.Get(name) == "" {
			return fmt.Errorf("no %s header", name)
		}
	}
	if _, method := m.CSeq(); method == "" {
		return errors.New("CSeq is not a number and a method")
	}
	return nil
}

// Append adds the encoded message to b, with its Content-Length. On failure b
// is returned at its old length.
func (m *Message) Append(b []byte) ([]byte, error) {
	out, err := m.start()
	if err != nil {
		return b, fmt.Errorf("SIP: %w", err)
	}
	for _, h := range m.Headers {
		switch {
		case !isToken(h.Name):
			return b, fmt.Errorf("SIP: %+q is not a header name", h.Name)
		case hasControl(h.Value):
			return b, fmt.Errorf("SIP: the %s header holds a control character", h.Name)
		case canonical(h.Name) != "Content-Length":
			out.AppendHeader(sip.NewHeader(h.Name, h.Value))
		}
	}
	out.SetBody(m.Body)
	text := out.String()
	if len(text) > maxSize {
		return b, fmt.Errorf("SIP: %d octets is over the limit of %d", len(text), maxSize)
	}
	return append(b, text...), nil
}

func (m *Message) start() (sip.Message, error) {
	if m.Method == "" {
		if m.Status < 100 || m.Status > 699 || hasControl(m.Reason) {
			return nil, fmt.Errorf("%d %+q is not a status", m.Status, m.Reason)
		}
		return sip.NewResponse(m.Status, m.Reason), nil
	}
	if !isToken(m.Method) {
		return nil, fmt.Errorf("%+q is not a method", m.Method)
	}
	if err := CheckURI(m.URI); err != nil {
		return nil, err
	}
	// sipgo writes a URI unchanged only if it read it under a foreign scheme.
	var uri sip.Uri
	scheme, rest, _ := strings.Cut(m.URI, ":")
	err := sip.ParseUri("opaque:"+rest, &uri)
	uri.Scheme = scheme
	return sip.NewRequest(sip.RequestMethod(m.Method), uri), err
}

// Get returns the value of the first header of that name, or "".
func (m *Message) Get(name string) string {
	if i := slices.IndexFunc(m.Headers, named(name)); i >= 0 {
		return m.Headers[i].Value
	}
	return ""
}

// All returns every value of a header. It splits the comma lists of headers
// such as Via, Route, Contact, Require and Warning.
func (m *Message) All(name string) []string {
	var values []string
	is, list := named(name), slices.Contains(lists, canonical(name))
	for _, h := range m.Headers {
		switch {
		case is(h) && list:
			values = append(values, slices.DeleteFunc(split(h.Value, ','), func(v string) bool { return v == "" })...)
		case is(h):
			values = append(values, h.Value)
		}
	}
	return values
}

// List returns every value of a header as one comma list.
func (m *Message) List(name string) string { return strings.Join(m.All(name), ", ") }

// Add puts a header after the others.
func (m *Message) Add(name, value string) {
	m.Headers = append(m.Headers, Header{canonical(name), value})
}

// Set replaces every header of that name with one, in the place of the first.
// A copy of the message keeps its own headers.
func (m *Message) Set(name, value string) {
	at := slices.IndexFunc(m.Headers, named(name))
	if at < 0 {
		at = len(m.Headers)
	}
	m.remove(name)
	m.Headers = slices.Insert(m.Headers, at, Header{canonical(name), value})
}

func (m *Message) remove(name string) {
	m.Headers = slices.DeleteFunc(slices.Clone(m.Headers), named(name))
}

// CSeq returns the sequence number and method, or zero values.
func (m *Message) CSeq() (uint32, string) {
	words := strings.Fields(m.Get("CSeq"))
	if len(words) != 2 || !isToken(words[1]) {
		return 0, ""
	}
	n, err := strconv.ParseUint(words[0], 10, 32)
	if err != nil {
		return 0, ""
	}
	return uint32(n), words[1]
}

// Branch returns the top Via's branch, which names the transaction.
func (m *Message) Branch() string {
	branch, _ := Param(m.Get("Via"), "branch")
	return branch
}
