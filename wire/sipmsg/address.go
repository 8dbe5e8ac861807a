package sipmsg

import (
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// SameURI compares two SIP URIs by the rules of RFC 3261 19.1.4.
func SameURI(a, b string) bool {
	x, y := takeApart(a), takeApart(b)
	for name, value := range x.params {
		if other, both := y.params[name]; both && other != value {
			return false
		}
	}
	for _, name := range []string{"transport", "user", "ttl", "method", "maddr"} {
		if x.params[name] != y.params[name] {
			return false
		}
	}
	return x.fixed == y.fixed
}

// URIParam returns a parameter of the URI itself, in lower case, and whether it is there.
func URIParam(uri, name string) (string, bool) {
	value, ok := takeApart(uri).params[name]
	return value, ok
}

// Host returns a URI's host, with its port if it has one.
func Host(uri string) string { return takeApart(uri).fixed.hostPort }

// uriParts is a URI in a form in which what is equivalent is equal.
type uriParts struct {
	fixed  struct{ scheme, user, hostPort, headers string }
	params map[string]string
}

func takeApart(uri string) (p uriParts) {
	scheme, rest, _ := strings.Cut(uri, ":")
	if user, after, ok := strings.Cut(rest, "@"); ok {
		p.fixed.user, rest = unescape(user), after
	}
	rest, headers, _ := strings.Cut(strings.ToLower(rest), "?")
	hostPort, params, _ := strings.Cut(rest, ";")
	if at, err := netip.ParseAddrPort(hostPort); err == nil {
		hostPort = at.String() // RFC 5954 4.2
	}
	p.fixed.scheme, p.fixed.hostPort, p.fixed.headers = strings.ToLower(scheme), hostPort, unescape(headers)
	p.params = map[string]string{}
	for param := range strings.SplitSeq(params, ";") {
		name, value, _ := strings.Cut(param, "=")
		p.params[unescape(name)] = unescape(value)
	}
	return p
}

func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}

// SentBy returns the host of a Via value, without brackets, and its port or 0.
func SentBy(via string) (host string, port uint16) {
	head := split(via, ';')[0]
	// The transport is the first word after the last slash; spaces may lie anywhere.
	words := strings.Fields(head[strings.LastIndexByte(head, '/')+1:])
	if len(words) < 2 {
		return "", 0
	}
	host = strings.Join(words[1:], "")
	if i := strings.LastIndexByte(host, ':'); i > strings.LastIndexByte(host, ']') {
		if n, err := strconv.ParseUint(host[i+1:], 10, 16); err == nil {
			port = uint16(n)
		}
		host = host[:i]
	}
	return strings.Trim(host, "[]"), port
}

// AddressOfRecord is a URI in the form by which a registrar knows it (RFC 3261
// 10.3): without parameters, and with its host in lower case.
func AddressOfRecord(uri string) string {
	p := takeApart(uri).fixed
	if user, _, ok := strings.Cut(uri, "@"); ok {
		return user + "@" + p.hostPort
	}
	return p.scheme + ":" + p.hostPort
}
