package server

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/profile"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clauseAffiliation = "24.379 9.2"
	clauseAlias       = "24.379 9A"
	clausePublish     = "RFC 3903"

	aliasRequest = "functional-alias-status-determination"
)

// publication is a user's groups, aliases or settings, and who is told of them.
type publication struct {
	forAlias bool
	// ids are the groups or aliases that were granted.
	ids               []string
	etag, client, pid string
	until             time.Duration
	watcher           *sipua.Dialog
	// event is the Event header of the watcher's NOTIFYs, which echoes its id.
	event string
}

func (p *publication) has(id string) bool { return slices.Contains(p.ids, id) }

func (u *user) publication(forAlias bool) *publication {
	if forAlias {
		return &u.aliases
	}
	return &u.groups
}

func (s *Server) group(id string) *profile.Group {
	groups := s.config.Profile.Groups
	if i := slices.IndexFunc(groups, func(g profile.Group) bool { return g.ID == id }); i >= 0 {
		return &groups[i]
	}
	return nil
}

func isMember(g *profile.Group, u *user) bool {
	return len(g.Members) == 0 || slices.Contains(g.Members, u.id)
}

// readInfo gives a message's mcptt-info, which may be absent.
func readInfo(m *sipmsg.Message) (mcxml.Info, *refusal) {
	body := m.Part(mcxml.InfoType)
	if len(body) == 0 {
		return mcxml.Info{}, nil
	}
	info, err := mcxml.ParseInfo(body)
	if err != nil {
		return mcxml.Info{}, refused(400, "24.379 F.1", "its mcptt-info is unreadable: %v", err)
	}
	return info, nil
}

func eventPackage(in *sipua.Incoming) string { return sipmsg.Token(in.Get("Event")) }

// checkPresence holds a request to the one event package and its two lifetimes.
func checkPresence(in *sipua.Incoming) *refusal {
	if name := eventPackage(in); name != "presence" {
		return refused(489, clauseAffiliation, "the event package %.40q is not served", name).with("Allow-Events", "presence")
	}
	if life := seconds(in.Get("Expires"), forever); life != 0 && life != forever {
		return refused(423, clauseAffiliation, "Expires must be 0 or %s", count(forever)).with("Min-Expires", count(forever))
	}
	return nil
}

func (s *Server) publish(in *sipua.Incoming) *refusal {
	if eventPackage(in) == "poc-settings" {
		return s.publishSettings(in)
	}
	u, no := s.sender(in)
	if no != nil {
		return no
	}
	info, no := readInfo(in.Message)
	if no = cmp.Or(checkPresence(in), no); no != nil {
		return no
	}
	match, body := in.Get("SIP-If-Match"), in.Part(mcxml.PresenceType)
	ending := seconds(in.Get("Expires"), forever) == 0
	var wanted mcxml.Presence
	if len(body) > 0 {
		var err error
		if wanted, err = mcxml.ParsePresence(body); err != nil {
			return refused(400, clauseAffiliation, "its presence document is unreadable: %v", err)
		}
		if wanted.Entity == info.RequestURI {
			if no := s.claim(u, wanted.Entity); no != nil {
				return no
			}
		}
	} else if len(in.Body) > 0 && in.Part(mcxml.InfoType) == nil {
		return refused(415, clausePublish, "its body is no presence document").with("Accept", mcxml.PresenceType)
	} else if match == "" && !ending {
		return refused(400, clausePublish, "it has neither a presence document nor SIP-If-Match")
	}
	p := u.publication(wanted.ForAlias || info.RequestType == aliasRequest || match != "" && match == u.aliases.etag)
	if no := s.renew(in, p); no != nil || len(body) == 0 && !ending {
		return no
	}
	var entries []mcxml.Entry
	for _, t := range wanted.Tuples {
		p.client = clip(t.ID)
		if p.forAlias {
			entries = append(entries, t.Aliases...)
		} else {
			entries = append(entries, t.Groups...)
		}
	}
	if p.pid = clip(wanted.PID); ending {
		entries = nil
	}
	s.grant(u, p, entries)
	return nil
}

// clip bounds a client's text that is only ever echoed.
func clip(text string) string { return fmt.Sprintf("%.*s", core.MaxID, text) }

// renew answers a PUBLISH with a new entity tag, unless it names a wrong one.
func (s *Server) renew(in *sipua.Incoming, p *publication) *refusal {
	if match := in.Get("SIP-If-Match"); match != "" && (match != p.etag || s.env.Mono >= p.until) {
		return refused(412, clausePublish, "its SIP-If-Match names no publication of ours")
	}
	life := seconds(in.Get("Expires"), forever)
	p.etag, p.until = s.agent.Token(), s.env.Mono+life
	in.Respond(200, sipua.Content{}.With("SIP-ETag", p.etag).With("Expires", count(life)))
	if life == 0 {
		p.etag = ""
	}
	return nil
}

// grant replaces a publication with as much of what is wanted as the user may have.
func (s *Server) grant(u *user, p *publication, wanted []mcxml.Entry) {
	clause, has, obstacle := clauseAffiliation, "is affiliated to", s.groupObstacle
	if p.forAlias {
		clause, has, obstacle = clauseAlias, "has the functional alias", s.aliasObstacle
	}
	before := p.ids
	p.ids = nil
	for _, e := range wanted {
		if p.has(e.ID) {
			continue
		}
		if why := obstacle(u, e.ID); why != "" {
			s.note("", clause, "%s is refused %.255s: %s", u.id, e.ID, why)
			continue
		}
		if p.ids = append(p.ids, e.ID); !slices.Contains(before, e.ID) {
			s.note("", clause, "%s %s %s", u.id, has, e.ID)
		}
	}
	for _, id := range before {
		if !p.has(id) {
			s.note("", clause, "%s gave up %s", u.id, id)
		}
	}
	if s.notify(u, p, active); !p.forAlias {
		s.enterLate(u, before)
		s.brief(u)
	}
}

func (s *Server) groupObstacle(u *user, id string) string {
	switch g := s.group(id); {
	case g == nil:
		return "the server has no such group"
	case !isMember(g, u):
		return "it is not a member"
	}
	return ""
}

func (s *Server) aliasObstacle(u *user, id string) string {
	if !usable(id) {
		return fmt.Sprintf("an alias is a URI of at most %d octets", core.MaxID)
	}
	if len(u.aliases.ids) >= maxAliases {
		return fmt.Sprintf("a user may have %d aliases", maxAliases)
	}
	for _, other := range s.users {
		if other.aliases.has(id) {
			return other.id + " holds that alias"
		}
	}
	return ""
}

// The values of Subscription-State.
const (
	active      = "active;expires=4294967295"
	terminated  = "terminated;reason=timeout"
	deactivated = "terminated;reason=deactivated"
)

func (s *Server) subscribe(in *sipua.Incoming) *refusal {
	u, no := s.sender(in)
	info, unreadable := readInfo(in.Message)
	if no = cmp.Or(no, checkPresence(in), unreadable); no != nil {
		return no
	}
	if !accepts(in, mcxml.PresenceType) {
		return refused(406, "RFC 6665 4.1.2.1", "it does not accept presence documents").with("Accept", mcxml.PresenceType)
	}
	p := u.publication(info.RequestType == aliasRequest)
	if seconds(in.Get("Expires"), forever) == 0 {
		p = new(*p) // a fetch leaves the standing subscription alone (RFC 6665 4.4.3)
	} else {
		p.watcher.Abandon()
	}
	p.client, p.event, p.watcher = cmp.Or(clip(info.ClientID), p.client), "presence", in.Accept()
	if id, ok := sipmsg.Param(in.Get("Event"), "id"); ok {
		p.event += ";id=" + clip(id)
	}
	p.watcher.OnRequest = func(in *sipua.Incoming) {
		s.heard(u, in.From)
		if in.Method != "SUBSCRIBE" {
			s.refuse(in, "", notAllowed())
		} else if no := checkPresence(in); no != nil {
			s.refuse(in, "", no)
		} else {
			s.watch(in, u, p)
		}
	}
	s.watch(in, u, p)
	return nil
}

// watch answers a SUBSCRIBE that begins, refreshes or ends a subscription.
func (s *Server) watch(in *sipua.Incoming, u *user, p *publication) {
	life := seconds(in.Get("Expires"), forever)
	in.Respond(200, serviceContact(in.From).With("Expires", count(life)))
	if life != 0 {
		s.notify(u, p, active)
		return
	}
	s.unwatch(u, p, terminated)
}

func (s *Server) unwatch(u *user, p *publication, state string) {
	s.notify(u, p, state)
	p.watcher.Close()
	p.watcher = nil
}

// accepts reports whether a request's Accept header allows a type of body.
func accepts(in *sipua.Incoming, contentType string) bool {
	types := in.All("Accept")
	return len(types) == 0 || slices.ContainsFunc(types, func(value string) bool {
		value = sipmsg.Token(value)
		return value == contentType || value == "application/*" || value == "*/*"
	})
}

func serviceContact(to sipua.Peer) sipua.Content {
	return sipua.Content{}.With("Contact", "<"+ownURI("mcptt", to)+">")
}

func ownURI(name string, to sipua.Peer) string {
	uri := "sip:" + name + "@" + sipua.Host(to.Local)
	if to.TLS {
		uri += ";transport=tls"
	} else if to.Stream {
		uri += ";transport=tcp"
	}
	return uri
}

func (s *Server) notify(u *user, p *publication, state string) {
	d := p.watcher
	if d == nil {
		return
	}
	tuple := mcxml.Tuple{ID: cmp.Or(p.client, u.groups.client, u.id)}
	for _, id := range p.ids {
		if p.forAlias {
			tuple.Aliases = append(tuple.Aliases, mcxml.Entry{ID: id, Status: "activated"})
		} else {
			tuple.Groups = append(tuple.Groups, mcxml.Entry{ID: id, Status: "affiliated"})
		}
	}
	body := mcxml.Presence{Entity: u.id, PID: p.pid, ForAlias: p.forAlias, Tuples: []mcxml.Tuple{tuple}}
	c := serviceContact(d.Peer).With("Event", p.event).With("Subscription-State", state)
	c.Parts = []sipmsg.Part{{Type: mcxml.PresenceType, Data: body.Marshal()}}
	d.Request("NOTIFY", c, func(response *sipmsg.Message) {
		if gone(response) || sipua.EndsSubscription(response) {
			s.note("", "RFC 6665 4.2.2", "a subscription of %s is over: it did not take a NOTIFY", u.id)
			d.Abandon()
			p.watcher = nil
		}
	})
}

// gone reports whether a request's outcome ends its dialog (RFC 3261 12.2.1.2).
func gone(response *sipmsg.Message) bool {
	return response == nil || response.Status == 408 || response.Status == 481
}
