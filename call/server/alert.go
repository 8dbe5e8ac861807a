package server

import (
	"cmp"
	"slices"

	"talkaround/call/internal/core"
	"talkaround/call/internal/location"
	"talkaround/call/internal/sipua"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clauseAlert    = "24.379 12.1.3"
	clauseGroupEnd = "24.379 12.1.3.3"

	// maxTries is how often a MESSAGE is sent to a member who does not answer.
	maxTries = 8
)

// board is what stands on a group whether or not it has a call.
type board struct {
	*Server
	group  *profile.Group
	alerts []*alert
	// standing is the group's state. Only an emergency outlasts its call, until
	// it is cancelled or lapse fires.
	standing standing
	lapse    *core.Timer
	// unanswered holds the MESSAGEs under way, which newer news replaces.
	unanswered map[topic]*sipua.Dialog
}

// topic is what a MESSAGE tells a user of: the alert of one user, or with "" the group's state.
type topic struct {
	to    *user
	about string
}

// alert is a user in emergency. It outlasts the user's registration.
type alert struct {
	user, alias, organization string
	location                  profile.Location
}

func (s *Server) board(g *profile.Group) *board {
	if i := slices.IndexFunc(s.boards, func(b *board) bool { return b.group == g }); i >= 0 {
		return s.boards[i]
	}
	b := &board{Server: s, group: g, standing: standing{kind: wire.BasicGroupCall}, unanswered: map[topic]*sipua.Dialog{}}
	b.lapse = s.env.Alarm(func() {
		s.note(g.ID, clauseGroupEnd, "the emergency on %s has lapsed: it had no call, and nobody cancelled it", g.ID)
		b.set(standing{kind: wire.BasicGroupCall}, nil)
	})
	s.boards = append(s.boards, b)
	return b
}

func (s *Server) callOn(g *profile.Group) *groupCall {
	if i := slices.IndexFunc(s.calls, func(c *groupCall) bool { return c.group == g }); i >= 0 {
		return s.calls[i]
	}
	return nil
}

// message takes a MESSAGE that raises or cancels an alert, or ends a group's
// emergency. The server knows no user's rights, so any member may do each.
func (s *Server) message(in *sipua.Incoming) *refusal {
	u, info, no := s.senderAndInfo(in)
	if no != nil {
		return no
	}
	g := s.group(info.RequestURI)
	switch {
	case info.Alert == nil && !sipua.IsFalse(info.Emergency):
		return refused(403, clauseAlert, "it is no alert, nor the cancel of an alert or an emergency")
	case g == nil:
		return refused(404, clauseAlert, "the server has no group %.255q", info.RequestURI).warn(sipua.WarnNoGroup)
	case !isMember(g, u):
		return refused(403, clauseAlert, "it is not a member of %s", g.ID).warn(sipua.WarnNotMember)
	}
	b := s.board(g)
	if sipua.IsTrue(info.Alert) && b.find(u.id) == nil && len(b.alerts) >= maxUsers {
		return refused(500, clauseAlert, "%s already has %d alerts, the limit", g.ID, maxUsers)
	}
	in.Respond(200, sipua.Content{})
	receipt := mcxml.Info{ClientID: clip(info.ClientID)}
	if info.Alert != nil {
		receipt.AlertReceived, receipt.OriginatedBy = new(true), clip(info.OriginatedBy)
		b.takeAlert(u, in.Message, info)
		receipt.Alert = new(sipua.IsTrue(info.Alert) || b.find(cmp.Or(info.OriginatedBy, u.id)) != nil)
	}
	if sipua.IsFalse(info.Emergency) && !sipua.IsTrue(info.Alert) {
		b.endEmergency(u)
		if receipt.Emergency = new(false); info.Alert == nil {
			receipt.EmergencyReceived = new(true)
		}
	}
	// The receipt goes where the request came from, since registering may be optional.
	b.write(s.agent.Dial(in.From, cmp.Or(u.contact, u.id), g.ID, u.id), u, receipt, nil, func(response *sipmsg.Message) {
		if response == nil && sipua.IsFalse(receipt.Alert) {
			b.tellDismissed(u, receipt.OriginatedBy)
		}
	})
	return nil
}

// tellDismissed tells a member that missed its receipt what the others were told.
// It would otherwise go on listing the alert that it cancelled.
func (b *board) tellDismissed(by *user, raiser string) {
	if raiser != "" && raiser != by.id && b.find(raiser) == nil && slices.Contains(b.members(nil), by) {
		b.tellCancelled(by, raiser, by)
	}
}

func (b *board) find(user string) *alert {
	if i := slices.IndexFunc(b.alerts, func(a *alert) bool { return a.user == user }); i >= 0 {
		return b.alerts[i]
	}
	return nil
}

// takeAlert follows the alert indicator of a MESSAGE or an INVITE.
func (b *board) takeAlert(u *user, m *sipmsg.Message, info mcxml.Info) {
	switch {
	case sipua.IsTrue(info.Alert):
		b.raise(u, m, info)
	case sipua.CancelsAlert(m, info):
		b.cancel(cmp.Or(info.OriginatedBy, u.id), u)
	}
}

// alerted takes an alert, or its cancel, that came with an INVITE of a group's call.
func (c *groupCall) alerted(u *user, m *sipmsg.Message, info mcxml.Info) {
	if c.pair == nil {
		c.board(c.group).takeAlert(u, m, info)
	}
}

func (b *board) raise(u *user, m *sipmsg.Message, info mcxml.Info) {
	fresh := alert{user: u.id, organization: clip(info.Organization)}
	var err error
	if fresh.location, err = location.In(m); err != nil {
		b.note(b.group.ID, clauseAlert, "the alert of %s goes without its location: %v", u.id, err)
	}
	if u.aliases.has(info.Alias) {
		fresh.alias = info.Alias
	}
	b.drop(topic{u, u.id}) // or a repeat of an earlier dismissal would end this alert at its raiser
	a := b.find(u.id)
	switch {
	case a != nil && *a == fresh, a == nil && len(b.alerts) >= maxUsers:
		return
	case a == nil:
		a = new(alert)
		b.alerts = append(b.alerts, a)
	}
	*a = fresh
	b.note(b.group.ID, clauseAlert, "%s has an emergency alert up on %s, at %s", u.id, b.group.ID, cmp.Or(a.location.String(), "an unknown location"))
	for _, to := range b.members(u) {
		b.tellAlert(to, a)
	}
}

func (b *board) tellAlert(to *user, a *alert) {
	info := mcxml.Info{CallingUser: a.user, Alias: a.alias, Organization: a.organization, Alert: new(true)}
	b.tell(topic{to, a.user}, info, []sipmsg.Part{location.Part(a.location)}, maxTries)
}

func (b *board) cancel(user string, by *user) {
	a := b.find(user)
	if a == nil {
		return
	}
	b.alerts = without(b.alerts, a)
	b.note(b.group.ID, clauseAlert, "%s cancelled the alert of %s on %s", by.id, user, b.group.ID)
	b.drop(topic{by, user})
	for _, to := range b.members(by) {
		b.tellCancelled(to, user, by)
	}
}

func (b *board) tellCancelled(to *user, raiser string, by *user) {
	info := mcxml.Info{CallingUser: by.id, Alert: new(false)}
	if raiser != by.id {
		info.OriginatedBy = raiser
	}
	b.tell(topic{to, raiser}, info, nil, maxTries)
}

func (b *board) endEmergency(by *user) {
	switch c := b.callOn(b.group); {
	case b.standing.kind != wire.EmergencyGroupCall:
	case c != nil:
		c.change(wire.BasicGroupCall, by)
		b.set(c.standing, by)
		c.spread()
	default:
		b.note(b.group.ID, clauseGroupEnd, "%s ended the emergency on %s, which had no call", by.id, b.group.ID)
		b.set(standing{wire.BasicGroupCall, by.id}, by)
	}
}

// set changes the group's state, and tells the members whom no call will tell.
func (b *board) set(now standing, by *user) {
	was := b.standing.kind
	if b.lapse.Stop(); was == now.kind {
		return
	}
	b.standing = now
	c := b.callOn(b.group)
	for _, to := range b.members(nil) {
		b.drop(topic{to: to})
		if to != by && (c == nil || c.legOf(to) == nil) {
			b.tellState(to, was)
		}
	}
}

func (b *board) tellState(to *user, known wire.CallType) {
	info := mcxml.Info{CallingUser: b.standing.by}
	sipua.Indicate(&info, known, b.standing.kind)
	info.Alert = nil
	b.tell(topic{to: to}, info, nil, maxTries)
}

// callOver keeps an emergency, and ends an imminent peril with its call.
func (b *board) callOver() {
	if b.standing.kind != wire.EmergencyGroupCall {
		b.set(standing{kind: wire.BasicGroupCall}, nil)
		return
	}
	b.note(b.group.ID, clauseGroupEnd, "%s stays in emergency until that is cancelled, or for %s", b.group.ID, b.group.EmergencyLapse)
	b.lapse.StartFor(b.group.EmergencyLapse)
}

// brief tells a user who has published its affiliation what stands on its groups
// (12.1.3.4). A client that is back from a gap publishes it again.
func (s *Server) brief(u *user) {
	for _, b := range s.boards {
		if !u.registered || !u.groups.has(b.group.ID) {
			continue
		}
		for _, a := range b.alerts {
			b.tellAlert(u, a)
		}
		if c := s.callOn(b.group); b.standing.kind.Rank() > 0 && (c == nil || c.legOf(u) == nil) {
			b.tellState(u, wire.BasicGroupCall)
		}
	}
}

// members lists those who can be told, but for one.
func (b *board) members(but *user) []*user {
	return slices.DeleteFunc(slices.Clone(b.users), func(u *user) bool { return u == but || !u.registered || !u.groups.has(b.group.ID) })
}

func (b *board) drop(t topic) {
	b.unanswered[t].Abandon()
	delete(b.unanswered, t)
}

// tell tries again after a timeout, for a member in a gap too short for it to notice.
func (b *board) tell(t topic, info mcxml.Info, more []sipmsg.Part, tries int) {
	b.drop(t)
	b.unanswered[t] = b.agent.Dial(t.to.peer, t.to.contact, b.group.ID, t.to.id)
	b.write(b.unanswered[t], t.to, info, more, func(response *sipmsg.Message) {
		delete(b.unanswered, t)
		switch {
		case response == nil && tries > 1 && slices.Contains(b.members(nil), t.to):
			b.tell(t, info, more, tries-1)
		case response == nil || response.Status >= 300:
			b.note(b.group.ID, clauseAlert, "%s did not take our MESSAGE, and may not know what stands on %s", t.to.id, b.group.ID)
		}
	})
}

func (b *board) write(d *sipua.Dialog, to *user, info mcxml.Info, more []sipmsg.Part, done func(*sipmsg.Message)) {
	info.RequestURI, info.CallingGroup = to.id, b.group.ID
	c := sipua.About(info, more...).With("P-Asserted-Service", sipua.Service).RequireService()
	d.Request("MESSAGE", c, func(response *sipmsg.Message) {
		d.Close()
		done(response)
	})
}
