package server

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/icholy/digest"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/sipmsg"
)

const (
	clauseRegister = "24.379 7.2.1"
	clauseDigest   = "RFC 3261 22.4"

	// maxRegistration is also how long a silent user who never registered is kept.
	maxRegistration = time.Hour
	nonceLife       = time.Minute
	realm           = "talkaround"
)

// user is one MCPTT ID, with one client: the latest to register.
type user struct {
	id         string
	registered bool
	peer       sipua.Peer
	contact    string
	expiry     *core.Timer

	settings        publication
	groups, aliases publication
}

func (s *Server) user(id string) *user {
	if i := slices.IndexFunc(s.users, func(u *user) bool { return u.id == id }); i >= 0 {
		return s.users[i]
	}
	return nil
}

// usable reports whether an identity fits both a SIP header and a floor message.
func usable(id string) bool { return len(id) <= core.MaxID && sipmsg.CheckURI(id) == nil }

// enrol finds or makes a user's record.
func (s *Server) enrol(id string) (*user, *refusal) {
	switch u := s.user(id); {
	case u != nil:
		return u, nil
	case !usable(id):
		return nil, refused(400, clauseRegister, "the user's ID is not a URI of at most %d octets", core.MaxID)
	case len(s.users) >= maxUsers:
		return nil, refused(500, clauseRegister, "the server already has %d users, its limit", maxUsers).with("Retry-After", "60")
	}
	u := &user{id: id}
	u.aliases.forAlias = true
	u.expiry = s.env.Alarm(func() { s.forget(u, "was not heard from in time, and is forgotten") })
	s.users = append(s.users, u)
	return u, nil
}

// forget ends all that the server holds for a user.
func (s *Server) forget(u *user, why string) {
	s.note("", clauseRegister, "%s %s", u.id, why)
	u.expiry.Stop()
	u.groups.watcher.Close()
	u.aliases.watcher.Close()
	s.users = without(s.users, u)
	for _, c := range slices.Clone(s.calls) {
		if l := c.legOf(u); l != nil {
			l.hangUp(clauseRegister, "it is no longer registered")
		}
	}
}

// sender is the user behind a request other than REGISTER. With no password
// there is nothing to prove, so registering first is optional.
func (s *Server) sender(in *sipua.Incoming) (*user, *refusal) {
	if s.config.Profile.Server.Password != "" {
		return s.registrant(in)
	}
	u, no := s.enrol(sipmsg.URI(in.Get("From")))
	if no == nil {
		s.heard(u, in.From)
	}
	return u, no
}

// registrant is the sender, if it is registered at the address that it sent from.
func (s *Server) registrant(in *sipua.Incoming) (*user, *refusal) {
	u := s.user(sipmsg.URI(in.Get("From")))
	if u == nil || !u.registered || u.peer.Address.Addr() != in.From.Address.Addr() {
		return nil, refused(404, clauseRegister, "it is not registered at %s", in.From.Address.Addr()).warn(sipua.WarnUnknownUser)
	}
	s.heard(u, in.From)
	return u, nil
}

// heard keeps an unregistered user's record alive, and moves a user's dialogs to
// its new TCP connection: the server opens none of its own.
func (s *Server) heard(u *user, from sipua.Peer) {
	if !u.registered {
		u.expiry.StartFor(maxRegistration)
	}
	follow := func(p *sipua.Peer) {
		if p.Stream && from.Stream && p.Address.Addr() == from.Address.Addr() {
			*p = from
		}
	}
	follow(&u.peer)
	for _, d := range []*sipua.Dialog{u.groups.watcher, u.aliases.watcher} {
		if d != nil {
			follow(&d.Peer)
		}
	}
	for _, c := range s.calls {
		if l := c.legOf(u); l != nil {
			follow(&l.dialog.Peer)
		}
	}
}

// options answers a keep-alive. Its 404 tells a client that we have restarted.
func (s *Server) options(in *sipua.Incoming) *refusal {
	_, no := s.registrant(in)
	if no == nil {
		in.Respond(200, sipua.Content{}.With("Allow", allowed))
	}
	return no
}

// seconds reads a header's leading count of seconds, or gives the fallback.
func seconds(value string, fallback time.Duration) time.Duration {
	return time.Duration(sipua.Seconds(value, uint64(fallback/time.Second))) * time.Second
}

const forever = math.MaxUint32 * time.Second

func count(d time.Duration) string { return strconv.FormatInt(int64(d/time.Second), 10) }

func (s *Server) register(in *sipua.Incoming) *refusal {
	id, contact := sipmsg.URI(in.Get("To")), in.Get("Contact")
	if no := s.authenticate(in, id); no != nil || in.Answered() {
		return no
	}
	own, _ := sipmsg.Param(contact, "expires")
	life := min(seconds(cmp.Or(own, in.Get("Expires")), maxRegistration), maxRegistration)
	if life == 0 {
		in.Respond(200, sipua.Content{}.With("Expires", "0"))
		if u := s.user(id); u != nil && (!u.registered || u.peer.Address.Addr() == in.From.Address.Addr()) {
			s.forget(u, "deregistered")
		}
		return nil
	}
	if contact = sipmsg.URI(contact); sipmsg.CheckURI(contact) != nil {
		return refused(400, clauseRegister, "it has no usable Contact")
	}
	u, no := s.enrol(id)
	if no != nil {
		return no
	}
	if !u.registered || u.peer != in.From {
		s.note("", clauseRegister, "%s registered from %s", id, in.From.Address)
	}
	u.registered, u.peer, u.contact = true, in.From, contact
	s.heard(u, in.From)
	u.expiry.StartFor(life)
	in.Respond(200, sipua.Content{}.With("Contact", "<"+contact+">;expires="+count(life)).With("Expires", count(life)))
	return nil
}

// authenticate lets a REGISTER pass, refuses it, or answers it with a challenge.
func (s *Server) authenticate(in *sipua.Incoming, id string) *refusal {
	password := string(s.config.Profile.Server.Password)
	if password == "" {
		return nil
	}
	challenge := digest.Challenge{Realm: realm, Algorithm: "MD5", QOP: []string{"auth"}}
	// An IMS client's first REGISTER has credentials with an empty response.
	if given, err := digest.ParseCredentials(in.Get("Authorization")); err == nil && given.Response != "" {
		challenge.Nonce = given.Nonce
		right, err := digest.Digest(&challenge, digest.Options{
			Method: in.Method, URI: given.URI, Username: given.Username, Password: password,
			Cnonce: cmp.Or(given.Cnonce, "none"), Count: given.Nc,
		})
		if err != nil || !hmac.Equal([]byte(right.Response), []byte(given.Response)) {
			return refused(403, clauseDigest, "the password is wrong").warn(sipua.WarnAuthorisation)
		}
		stamp, _, _ := strings.Cut(given.Nonce, ".")
		issued := seconds(stamp, 0)
		if s.env.Mono-issued <= nonceLife && hmac.Equal([]byte(given.Nonce), []byte(s.nonce(issued, id, in.From))) {
			return nil
		}
		challenge.Stale = true
	}
	challenge.Nonce = s.nonce(s.env.Mono, id, in.From)
	in.Respond(401, sipua.Content{}.With("WWW-Authenticate", challenge.String()))
	return nil
}

// nonce is good for one user at one address, so that overheard credentials are
// of no use elsewhere.
func (s *Server) nonce(at time.Duration, id string, from sipua.Peer) string {
	mac := hmac.New(sha256.New, []byte(s.nonceKey))
	fmt.Fprintln(mac, count(at), from.Address.Addr(), id)
	return fmt.Sprintf("%s.%x", count(at), mac.Sum(nil)[:16])
}
