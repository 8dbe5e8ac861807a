package profile

import (
	"cmp"
	"crypto/sha1"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Server is the MCPTT server for on-network use. Its files are as written; see Profile.Path.
type Server struct {
	Address string // host:port
	URI     string
	// TCP is also true with TLS.
	TCP bool
	// LocalPort is the handset's own for SIP. The first group's voice is 2
	// higher, its floor 4, and each further group's 4 more.
	LocalPort uint16
	// Username and Password answer a digest challenge. A lab server whose
	// profile has a password asks every user for it.
	Username string
	Password Secret
	// Timeout is how long a request waits for any answer, and Keepalive the
	// silence after which the server is asked for a sign of life.
	Timeout, Keepalive time.Duration

	// Identity and ClientID may be empty; read them with Profile's methods.
	Identity, ClientID string
	TokenFile          string
	// ImplicitRequest lets the INVITE that starts a call ask for the floor.
	ImplicitRequest bool

	TLS bool
	// TLSName, if set, is what the server's certificate must name, in place of Address's host.
	TLSName string
	// CAFile, if set, replaces the system's authorities. CertFile and KeyFile are the handset's own.
	CAFile, CertFile, KeyFile string
}

// Lab holds what only the lab server reads.
type Lab struct {
	TrustedProxies []netip.Prefix
	// Tokens, if there are any, are the only access tokens that the server takes.
	Tokens []Token
	// With CertFile and KeyFile the server also listens for TLS, at TLSPort, or if
	// that is 0 one above its SIP port. With CAFile it demands a client certificate.
	CAFile, CertFile, KeyFile string
	TLSPort                   uint16
}

// Token is an access token, and the MCPTT ID that it stands for.
type Token struct {
	ID    string
	Value Secret
}

// Trusts reports whether a is the address of a trusted proxy.
func (l Lab) Trusts(a netip.Addr) bool {
	return slices.ContainsFunc(l.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(a.Unmap().WithZone("")) })
}

// Identity is the user's SIP identity, for From and To. The MCPTT ID is User.ID.
func (p *Profile) Identity() string { return cmp.Or(p.Server.Identity, p.User.ID) }

// ClientID is the MCPTT client ID, which must outlast a restart (TS 24.379 4.10).
// Unless the profile sets one, it is a name-based UUID (RFC 4122 4.3) of the
// user's ID, so that nothing has to be stored.
func (p *Profile) ClientID() string {
	const urlNamespace = "\x6b\xa7\xb8\x11\x9d\xad\x11\xd1\x80\xb4\x00\xc0\x4f\xd4\x30\xc8"
	u := sha1.Sum([]byte(urlNamespace + "talkaround:" + p.User.ID))
	u[6], u[8] = u[6]&0x0f|0x50, u[8]&0x3f|0x80
	return cmp.Or(p.Server.ClientID, fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", u[:4], u[4:6], u[6:8], u[8:10], u[10:16]))
}

var (
	uuid   = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
	sipURI = regexp.MustCompile(`^sips?:[^@<>"]+@[^@<>"]+$`)
)

func (s *Server) read(t *table) {
	t.text("address", &s.Address, checkHostPort)
	t.text("uri", &s.URI, CheckID)
	transport := t.choice("transport", "udp", "tcp", "tls")
	s.TCP, s.TLS = transport == "tcp" || transport == "tls", transport == "tls"
	number(t, "local_port", &s.LocalPort, 1, 60000)
	t.text("username", &s.Username, checkWord)
	t.text("password", (*string)(&s.Password), checkText)
	t.duration("timeout", &s.Timeout, T230) // any timer with no maximum of its own
	t.duration("keepalive", &s.Keepalive, T230)
	t.text("identity", &s.Identity, func(v string) error {
		if err := checkWord(v); err != nil || sipURI.MatchString(v) {
			return err
		}
		return fmt.Errorf(`%q is not a SIP URI with a user and a domain, such as "sip:+15550100@ims.example.org"`, clip(v))
	})
	t.text("client_id", new(string), func(v string) error {
		id := strings.TrimPrefix(strings.ToLower(v), "urn:uuid:")
		if !uuid.MatchString(id) {
			return fmt.Errorf(`%q is not a UUID, such as "urn:uuid:6f1c2a3e-0b7d-4c59-9e21-5a8d3f40c7b6"`, clip(v))
		}
		s.ClientID = "urn:uuid:" + id
		return nil
	})
	t.text("token_file", &s.TokenFile, checkPath)
	t.flag("implicit_request", &s.ImplicitRequest)
	t.text("tls_name", &s.TLSName, checkWord)
	t.certificates(&s.CAFile, &s.CertFile, &s.KeyFile)
}

func (t *table) certificates(ca, cert, key *string) {
	t.text("ca_file", ca, checkPath)
	t.text("cert_file", cert, checkPath)
	t.text("key_file", key, checkPath)
	if t.has("cert_file") || t.has("key_file") {
		t.require("cert_file", "key_file")
	}
}

func (l *Lab) read(t *table) {
	t.list("trusted_proxies", `a list of addresses, such as ["192.0.2.1", "198.51.100.0/24"]`, func(s string) error {
		prefix, err := netip.ParsePrefix(s)
		if a, addrErr := netip.ParseAddr(s); addrErr == nil {
			prefix, err = a.Unmap().Prefix(a.Unmap().BitLen())
		}
		if err != nil {
			return fmt.Errorf("%q is not an IP address or prefix; write it in numbers, with no port", clip(s))
		}
		l.TrustedProxies = append(l.TrustedProxies, prefix)
		return nil
	})
	t.certificates(&l.CAFile, &l.CertFile, &l.KeyFile)
	number(t, "tls_port", &l.TLSPort, 1, math.MaxUint16)
	if t.has("ca_file") || t.has("tls_port") {
		t.require("cert_file", "key_file")
	}
	for _, entry := range t.sections("user") {
		var token Token
		entry.require("id", "token")
		entry.text("id", &token.ID, CheckID)
		entry.text("token", (*string)(&token.Value), CheckToken)
		if i := slices.IndexFunc(l.Tokens, func(o Token) bool { return o.Value == token.Value }); i >= 0 && token.Value != "" {
			entry.fail("id", "has the same token as %s; give each user their own", l.Tokens[i].ID)
		}
		l.Tokens = append(l.Tokens, token)
	}
}

// CheckToken says why s cannot be an access token, without showing any of it.
func CheckToken(s string) error {
	switch {
	case s == "":
		return errors.New("it is empty")
	case strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' }):
		return errors.New("it holds a space, a line break or a character outside ASCII, which no token has")
	}
	return nil
}
