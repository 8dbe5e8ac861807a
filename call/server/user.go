package server

import (
	"cmp"
	"slices"
	"strings"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// user is one client of a SIP identity. Another client ID makes another user with
// the same identity, so that an operator's cancel leaves the handset alone.
type user struct {
	// id is the MCPTT ID. It is the SIP identity until it is bound to another.
	id, identity string
	bound        bool
	device       device
	clientKey
	// registered is true if the user can be reached, at peer and contact. With no
	// bindings, that is because a proxy in front of us is the registrar.
	registered bool
	peer       sipua.Peer
	contact    string
	bindings   []binding
	expiry     *core.Timer

	settings        publication
	groups, aliases publication
}

// device tells one identity's clients apart: by client ID in the requests that
// have one, and in the others by the address in the client's own Via.
type device struct {
	clientID, host string
	port           uint16
}

func deviceOf(in *sipua.Incoming) (d device) {
	info, _ := readInfo(in.Message)
	d.clientID = clip(info.ClientID)
	if vias := in.All("Via"); len(vias) > 0 {
		d.host, d.port = sipmsg.SentBy(vias[len(vias)-1])
	}
	return d
}

// user finds a user by MCPTT ID, and of its clients the latest.
func (s *Server) user(id string) *user {
	return s.findUser(func(u *user) bool { return u.id == id && s.authorised(u) })
}

// known finds the client of an identity that is on a device.
func (s *Server) known(identity string, d device) *user {
	identity = sipmsg.AddressOfRecord(identity)
	for _, same := range []func(device) bool{
		func(o device) bool { return o.clientID == d.clientID && d.clientID != "" },
		func(o device) bool { return o.host == d.host && o.port == d.port },
		func(o device) bool { return o.clientID == "" || d.clientID == "" },
	} {
		if u := s.findUser(func(u *user) bool { return u.identity == identity && same(u.device) }); u != nil {
			return u
		}
	}
	return nil
}

// namesake finds who holds an MCPTT ID under another SIP identity than u's.
func (s *Server) namesake(u *user, id string) *user {
	return s.findUser(func(o *user) bool { return o.id == id && s.authorised(o) && o.identity != u.identity })
}

func (s *Server) findUser(is func(*user) bool) *user {
	for _, u := range slices.Backward(s.users) {
		if is(u) {
			return u
		}
	}
	return nil
}

// usable reports whether an identity fits both a SIP header and a floor message.
func usable(id string) bool { return len(id) <= core.MaxID && sipmsg.CheckURI(id) == nil }

// enrol finds or makes the record of a SIP identity.
func (s *Server) enrol(identity string, d device) (*user, *refusal) {
	switch u := s.known(identity, d); {
	case u != nil:
		if d.clientID != "" {
			u.device = d
		}
		return u, nil
	case !usable(identity):
		return nil, refused(400, clauseRegister, "the user's ID is not a URI of at most %d octets", core.MaxID)
	case len(s.users) >= maxUsers:
		return nil, refused(500, clauseRegister, "the server already has %d users, its limit", maxUsers).with("Retry-After", "60")
	}
	u := &user{id: identity, identity: sipmsg.AddressOfRecord(identity), device: d}
	u.aliases.forAlias = true
	u.expiry = s.env.Alarm(func() { s.rebind(u, "was not heard from in time, and is forgotten") })
	s.users = append(s.users, u)
	return u, nil
}

// forget ends all that the server holds for a user.
func (s *Server) forget(u *user, why string) {
	s.note("", clauseRegister, "%s %s", u.id, why)
	u.expiry.Stop()
	s.users = without(s.users, u)
	s.dismiss(u, "it is no longer registered")
}

// dismiss ends a user's subscriptions, publications and places in calls.
func (s *Server) dismiss(u *user, why string) {
	for _, p := range []*publication{&u.settings, &u.groups, &u.aliases} {
		p.ids, p.etag = nil, ""
		s.unwatch(u, p, deactivated)
	}
	for _, c := range slices.Clone(s.calls) {
		c.watcherOf(u).end("")
		if l := c.legOf(u); l != nil {
			l.hangUp(clauseRegister, why)
		}
	}
}

// identityOf is the SIP identity of a request's sender. Only a trusted proxy may
// assert another than that of From (RFC 3325 5).
func (s *Server) identityOf(in *sipua.Incoming) string {
	if s.config.Profile.Lab.Trusts(in.From.Address.Addr()) {
		for _, value := range in.All("P-Asserted-Identity") {
			if uri := sipmsg.URI(value); strings.HasPrefix(uri, "sip") {
				return uri
			}
		}
	}
	return sipmsg.URI(in.Get("From"))
}

// sender is the user behind a request for the MCPTT service.
func (s *Server) sender(in *sipua.Incoming) (*user, *refusal) {
	u, no := s.claimant(in)
	if no == nil && !s.authorised(u) {
		return nil, refused(404, clauseAuthorise, "it has shown no access token").warn(sipua.WarnUnknownUser)
	}
	return u, no
}

// senderAndInfo also reads the request's mcptt-info. An unknown sender is the graver fault.
func (s *Server) senderAndInfo(in *sipua.Incoming) (*user, mcxml.Info, *refusal) {
	u, no := s.sender(in)
	info, unreadable := readInfo(in.Message)
	return u, info, cmp.Or(no, unreadable)
}

// claimant is the user behind a request other than REGISTER. With no password
// there is nothing to prove, and a trusted proxy has had the proof, so then
// registering here first is optional.
func (s *Server) claimant(in *sipua.Incoming) (*user, *refusal) {
	trusted := s.config.Profile.Lab.Trusts(in.From.Address.Addr())
	if s.config.Profile.Server.Password != "" && !trusted {
		return s.registrant(in)
	}
	identity := s.identityOf(in)
	u, no := s.enrol(identity, deviceOf(in))
	if no != nil {
		return nil, no
	}
	if len(u.bindings) == 0 && (trusted || len(in.All("Via")) > 1) {
		if !u.registered {
			s.note("", clauseRegister, "%s is reached through the proxy at %s", u.id, in.From.Address)
		}
		if !u.isReachedByUDP(in.From) {
			u.peer = in.From
		}
		u.registered, u.contact = true, identity
	}
	s.greet(u, in)
	return u, nil
}

// registrant is the sender, if it is registered at the address that it sent from.
func (s *Server) registrant(in *sipua.Incoming) (*user, *refusal) {
	u, from := s.known(s.identityOf(in), deviceOf(in)), in.From.Address.Addr()
	there := func(b binding) bool { return b.peer.Address.Addr() == from }
	if u == nil || !u.registered || u.peer.Address.Addr() != from && !slices.ContainsFunc(u.bindings, there) {
		return nil, refused(404, clauseRegister, "it is not registered at %s", from).warn(sipua.WarnUnknownUser)
	}
	s.greet(u, in)
	return u, nil
}

// isReachedByUDP reports whether a request took TCP only for its size. That
// connection may not last.
func (u *user) isReachedByUDP(from sipua.Peer) bool {
	return u.registered && from.Stream && !from.TLS && !u.peer.Stream && u.peer.Address.Addr() == from.Address.Addr()
}

func (s *Server) greet(u *user, in *sipua.Incoming) {
	if s.heard(u, in.From); u.isReachedByUDP(in.From) {
		in.Home = u.peer
	}
}

// heard keeps the record of a user with no binding alive, and moves a user's dialogs to
// its new TCP connection.
func (s *Server) heard(u *user, from sipua.Peer) {
	if len(u.bindings) == 0 {
		u.expiry.StartFor(maxRegistration)
	}
	follow := func(p *sipua.Peer) {
		if p.Stream && from.Stream && p.Address.Addr() == from.Address.Addr() {
			from.Route = p.Route
			*p = from
		}
	}
	follow(&u.peer)
	for i := range u.bindings {
		follow(&u.bindings[i].peer)
	}
	for _, d := range []*sipua.Dialog{u.groups.watcher, u.aliases.watcher} {
		if d != nil {
			follow(&d.Peer)
		}
	}
	for _, c := range s.calls {
		if l := c.legOf(u); l != nil {
			follow(&l.dialog.Peer)
		}
		if w := c.watcherOf(u); w != nil {
			follow(&w.dialog.Peer)
		}
	}
}

// options answers a keep-alive. Its 404 tells a client that we have restarted.
func (s *Server) options(in *sipua.Incoming) *refusal {
	_, no := s.registrant(in)
	if no == nil {
		in.Respond(200, sipua.Capabilities(allowed))
	}
	return no
}
