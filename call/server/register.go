package server

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"talkaround/call/internal/sipua"
	"talkaround/wire/sipmsg"
)

const (
	clauseRegister  = "24.379 7.2.1"
	clauseRegistrar = "RFC 3261 10.3"

	// maxRegistration is also how long a silent user who never registered is kept.
	maxRegistration = time.Hour
	// maxBindings bounds one user's contacts; the oldest gives way.
	maxBindings = 8
)

// binding is one registered contact.
type binding struct {
	contact string
	// peer is where its REGISTER came from, with any Path as its route.
	peer     sipua.Peer
	until    time.Duration
	callID   string
	sequence uint32
}

// seconds reads a header's leading count of seconds, or gives the fallback.
func seconds(value string, fallback time.Duration) time.Duration {
	return time.Duration(sipua.Seconds(value, uint64(fallback/time.Second))) * time.Second
}

const forever = math.MaxUint32 * time.Second

func count(d time.Duration) string { return strconv.FormatInt(int64(d/time.Second), 10) }

// register keeps a user's bindings. A REGISTER with no Contact only asks for them.
func (s *Server) register(in *sipua.Incoming) *refusal {
	identity := sipmsg.URI(in.Get("To"))
	if no := s.authenticate(in, identity); no != nil || in.Answered() {
		return no
	}
	d := deviceOf(in)
	u := s.known(identity, d)
	var before []binding
	if u != nil {
		before = u.bindings
	}
	after, no := s.bind(in, before)
	if no != nil {
		return no
	}
	query := in.Get("Contact") == ""
	if !query && len(after) > 0 {
		if u, no = s.admitRegistrant(in, identity, d); no != nil {
			return no
		}
	}
	var others []binding
	for _, o := range s.users {
		if o != u && o.identity == sipmsg.AddressOfRecord(identity) {
			others = append(others, o.bindings...)
		}
	}
	in.Respond(200, s.listing(in, append(others, after...)).With("Server", sipua.LabServer))
	if u != nil && !query && (len(before)+len(after) > 0 || !u.registered) {
		u.bindings = after
		s.rebind(u, "deregistered")
	}
	return nil
}

// admitRegistrant also takes an access token, if the REGISTER has one.
func (s *Server) admitRegistrant(in *sipua.Incoming, identity string, d device) (*user, *refusal) {
	// An unreadable body is no reason to refuse a registration.
	info, _ := readInfo(in.Message)
	id, no := s.holder(info.AccessToken)
	if no != nil {
		return nil, no
	}
	u, no := s.enrol(identity, d)
	if no == nil && id != "" {
		s.name(u, id)
	}
	return u, no
}

// bind gives the bindings as a REGISTER leaves them, oldest first (steps 6 and 7).
func (s *Server) bind(in *sipua.Incoming, before []binding) ([]binding, *refusal) {
	b := binding{peer: in.From, callID: in.Get("Call-ID")}
	b.sequence, _ = in.CSeq()
	b.peer.Route = in.List("Path")
	contacts, after := in.All("Contact"), slices.Clone(before)
	for _, contact := range contacts {
		own, _ := sipmsg.Param(contact, "expires")
		life := min(seconds(cmp.Or(own, in.Get("Expires")), maxRegistration), maxRegistration)
		b.contact, b.until = sipmsg.URI(contact), s.env.Mono+life
		all := contact == "*"
		meant := func(o binding) bool { return all || sipmsg.SameURI(o.contact, b.contact) }
		overtaken := func(o binding) bool { return meant(o) && o.callID == b.callID && o.sequence >= b.sequence }
		switch {
		case all && (len(contacts) > 1 || life != 0):
			return nil, refused(400, clauseRegistrar, "the Contact * must stand alone, with Expires: 0")
		case !all && sipmsg.CheckURI(b.contact) != nil:
			return nil, refused(400, clauseRegistrar, "it has no usable Contact")
		case slices.ContainsFunc(before, overtaken):
			return nil, refused(500, clauseRegistrar, "a later REGISTER has overtaken it")
		}
		if after = slices.DeleteFunc(after, meant); life > 0 {
			after = append(after[max(len(after)+1-maxBindings, 0):], b)
		}
	}
	return after, nil
}

// listing is the content of the 200 (step 8), latest binding first. Its Expires
// is for clients that read nothing else.
func (s *Server) listing(in *sipua.Incoming, bindings []binding) (c sipua.Content) {
	ours := time.Duration(0)
	for _, b := range slices.Backward(bindings) {
		left := b.until - s.env.Mono + time.Second - 1
		if c = c.With("Contact", "<"+b.contact+">;expires="+count(left)); sipmsg.SameURI(b.contact, sipmsg.URI(in.Get("Contact"))) {
			ours = left
		}
	}
	if in.Get("Contact") != "" {
		c = c.With("Expires", count(ours))
	}
	if path := in.List("Path"); path != "" {
		c = c.With("Path", path) // RFC 3327 5.3
	}
	return c
}

// rebind reaches a user at the latest binding that has not expired. With none,
// it forgets the user, for the reason given.
func (s *Server) rebind(u *user, why string) {
	u.bindings = slices.DeleteFunc(u.bindings, func(b binding) bool { return b.until <= s.env.Mono })
	if len(u.bindings) == 0 {
		s.forget(u, why)
		return
	}
	latest := u.bindings[len(u.bindings)-1]
	if !u.registered || u.peer != latest.peer {
		s.note("", clauseRegister, "%s registered from %s", u.identity, latest.peer.Address)
	}
	u.registered, u.peer, u.contact = true, latest.peer, latest.contact
	s.heard(u, latest.peer)
	first := slices.MinFunc(u.bindings, func(a, b binding) int { return cmp.Compare(a.until, b.until) })
	u.expiry.StartFor(first.until - s.env.Mono)
}
