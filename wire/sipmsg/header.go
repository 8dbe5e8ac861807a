package sipmsg

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/emiago/sipgo/sip"
)

// lists are the headers whose values All splits at commas.
var lists = []string{
	"Via", "Route", "Record-Route", "Service-Route", "Path", "Contact", "Accept-Contact", "Warning",
	"Require", "Supported", "Unsupported", "Accept", "Content-Encoding", "P-Asserted-Identity",
}

// longNames has the compact names, and the long ones that are not in title case.
var longNames = map[string]string{
	"a": "Accept-Contact", "b": "Referred-By", "c": "Content-Type", "d": "Request-Disposition",
	"e": "Content-Encoding", "f": "From", "i": "Call-ID", "j": "Reject-Contact", "k": "Supported",
	"l": "Content-Length", "m": "Contact", "o": "Event", "r": "Refer-To", "s": "Subject", "t": "To",
	"u": "Allow-Events", "v": "Via", "x": "Session-Expires",
	"call-id": "Call-ID", "cseq": "CSeq", "www-authenticate": "WWW-Authenticate", "sip-etag": "SIP-ETag",
	"sip-if-match": "SIP-If-Match", "min-se": "Min-SE", "mime-version": "MIME-Version",
	"rseq": "RSeq", "rack": "RAck", "content-id": "Content-ID",
}

func canonical(name string) string {
	b := []byte(strings.ToLower(name))
	if long, ok := longNames[string(b)]; ok {
		return long
	}
	for i, c := range b {
		if (i == 0 || b[i-1] == '-') && 'a' <= c && c <= 'z' {
			b[i] = c - 'a' + 'A'
		}
	}
	return string(b)
}

func named(name string) func(Header) bool {
	name = spelled(name)
	return func(h Header) bool { return strings.EqualFold(spelled(h.Name), name) }
}

// spelled writes out a compact name, and copies no other.
func spelled(name string) string {
	if len(name) == 1 {
		return canonical(name)
	}
	return name
}

func isToken(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`"#$&(),/:;<=>?@[\]^{|}`, r)
	})
}

// hasControl lets a tab pass: it is white space in SIP, and peers' Vias are echoed.
func hasControl(s string) bool {
	return strings.ContainsFunc(s, func(r rune) bool { return unicode.IsControl(r) && r != '\t' })
}

// index finds c outside quotes and angle brackets.
func index(s string, c byte) int {
	var closer byte
	for i := 0; i < len(s); i++ {
		switch {
		case closer == '"' && s[i] == '\\':
			i++
		case closer != 0 && s[i] == closer:
			closer = 0
		case closer != 0:
		case s[i] == c:
			return i
		case s[i] == '"':
			closer = '"'
		case s[i] == '<':
			closer = '>'
		}
	}
	return -1
}

func split(s string, c byte) []string {
	var parts []string
	for i := index(s, c); i >= 0; i = index(s, c) {
		parts, s = append(parts, strings.TrimSpace(s[:i])), s[i+1:]
	}
	return append(parts, strings.TrimSpace(s))
}

func unquote(s string) string {
	if !strings.HasPrefix(s, `"`) {
		return s
	}
	var b []byte
	for i := 1; i < len(s) && s[i] != '"'; i++ {
		if s[i] == '\\' && i+1 < len(s) {
			i++
		}
		b = append(b, s[i])
	}
	return string(b)
}

// URI returns the URI of a From, To or Contact value, with its own parameters.
func URI(value string) string {
	address := split(split(value, ',')[0], ';')[0]
	if i := index(address, '<'); i >= 0 {
		address, _, _ = strings.Cut(address[i+1:], ">")
	}
	return address
}

// Param returns a header parameter, without quotes, and whether it is there.
// It does not look inside <>, nor past the first value of a list.
func Param(value, name string) (string, bool) {
	for _, param := range split(split(value, ',')[0], ';')[1:] {
		if key, v, _ := strings.Cut(param, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return unquote(strings.TrimSpace(v)), true
		}
	}
	return "", false
}

// Token returns a value without its parameters, in lower case: the package of
// an Event, or the state of a Subscription-State.
func Token(value string) string {
	token, _, _ := strings.Cut(value, ";")
	return strings.ToLower(strings.TrimSpace(token))
}

// CheckURI tells why uri cannot stand inside <> or as a Request-URI.
func CheckURI(uri string) error {
	if err := checkURI(uri); err != nil {
		return fmt.Errorf("%+q is not a URI such as sip:name@example.org: %w", uri, err)
	}
	return nil
}

func checkURI(uri string) (err error) {
	defer survive(&err)
	for _, r := range uri {
		if r <= ' ' || r > '~' || strings.ContainsRune("<>\"\\^`{|}", r) {
			return fmt.Errorf("it holds %+q", r)
		}
	}
	var parsed sip.Uri
	switch err := sip.ParseUri(uri, &parsed); {
	case err != nil:
		return err
	case parsed.Scheme == "" || parsed.Wildcard:
		return errors.New("it has no scheme or no host")
	case parsed.Host == "" && parsed.Raw() == "":
		return errors.New("it has no host")
	case parsed.Port < 0 || parsed.Port > 65535:
		return errors.New("its port is out of range")
	}
	return nil
}

// Warning is an MCPTT warning (TS 24.379 4.4).
type Warning struct {
	Code int // the number that opens the quoted text; 0 if there is none
	Text string
}

// Warnings reads every Warning value, such as: 399 host "120 not affiliated".
func (m *Message) Warnings() []Warning {
	var warnings []Warning
	for _, value := range m.All("Warning") {
		quote := strings.IndexByte(value, '"')
		if quote < 0 {
			continue
		}
		w := Warning{Text: strings.TrimSpace(unquote(value[quote:]))}
		number, rest, _ := strings.Cut(w.Text, " ")
		if code, err := strconv.ParseUint(number, 10, 16); err == nil {
			w = Warning{int(code), strings.TrimSpace(rest)}
		}
		warnings = append(warnings, w)
	}
	return warnings
}
