package server

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"talkaround/call"
	"talkaround/call/internal/sipua"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clauseCall   = "24.379 10.1.1.4"
	clauseRejoin = "24.379 10.1.1.4.5.1"
	clauseLate   = "24.379 10.1.1.4.6"

	// maxParticipants holds where the group sets no lower limit.
	maxParticipants = maxUsers
)

// groupCall is the one call of a group, or a private call.
type groupCall struct {
	*Server
	group *profile.Group
	// name is the user part of the session identity, and gruu its gr parameter.
	name, gruu string
	originator string
	standing   standing
	// raised is true from an upgrade until it is spread.
	raised bool
	// legs holds the participants, and those who are still being invited.
	legs     []*leg
	floor    arbiter
	watchers []*watcher
	// pair is nil in a group's call.
	pair *pair
}

// application is an INVITE that asks for a place in a call.
type application struct {
	*sipua.Incoming
	user   *user
	info   mcxml.Info
	offer  description
	group  *profile.Group
	call   *groupCall // nil if none is running
	rejoin bool
}

// invite takes an initial INVITE: to the service URI it starts or joins a call,
// and to a session identity it rejoins one.
func (s *Server) invite(in *sipua.Incoming) *refusal {
	u, info, no := s.senderAndInfo(in)
	if no != nil {
		return no
	}
	a := &application{Incoming: in, user: u, info: info, rejoin: !s.isService(in.URI)}
	if info.SessionType == sipua.Private && !a.rejoin {
		return s.callPrivately(a)
	}
	if no := s.locate(a); no != nil {
		return no
	}
	if no := s.check(a); no != nil {
		no.group = a.group.ID
		return no
	}
	if !u.groups.has(a.group.ID) {
		u.groups.ids = append(u.groups.ids, a.group.ID)
		s.note(a.group.ID, clauseAffiliation, "%s is affiliated to %s by its call", u.id, a.group.ID)
		defer s.notify(u, &u.groups, active)
	}
	if a.call == nil {
		s.start(a)
	} else {
		a.call.join(a)
	}
	return nil
}

// isService goes by the user part alone, as a client may know us by any host name.
func (s *Server) isService(uri string) bool {
	name := sipua.UserPart(uri)
	if service := s.config.Profile.Server.URI; service != "" {
		return name == sipua.UserPart(service)
	}
	return !strings.HasPrefix(name, "call-")
}

// locate finds the group and the call that an INVITE is for.
func (s *Server) locate(a *application) *refusal {
	id, name := a.info.RequestURI, sipua.UserPart(a.URI)
	for _, c := range s.calls {
		if c.pair != nil {
			continue
		}
		if a.rejoin && c.name == name && (id == "" || id == c.group.ID) || !a.rejoin && id == c.group.ID {
			a.call, a.group = c, c.group
			return nil
		}
	}
	if a.rejoin {
		return refused(404, clauseRejoin, "%.255s is not a running call of that group, nor the service URI", a.URI)
	}
	if a.group = s.group(id); a.group == nil {
		return refused(404, clauseCall, "the server has no group %.255q", id).warn(sipua.WarnNoGroup)
	}
	return nil
}

// check makes the controlling function's checks, in the standard's order.
func (s *Server) check(a *application) *refusal {
	clause, stranger := clauseCall, sipua.WarnNotMember
	if a.rejoin {
		clause, stranger = clauseRejoin, sipua.WarnMayNotJoin
	}
	var err error
	a.offer, err = s.readSDP(a.Message, a.From)
	// A chat, an emergency or an imminent peril call affiliates its caller implicitly.
	implicit := !a.rejoin && (a.group.Chat || asked(a.info).Rank() > 0)
	switch kind := a.info.SessionType; {
	case err != nil:
		return unusable(a.Incoming, clause, err)
	case !hasFeatureTags(a.Message):
		return refused(403, clause, "its Accept-Contact lacks an MCPTT feature tag")
	case !isMember(a.group, a.user):
		return refused(403, clause, "it is not a member of %s", a.group.ID).warn(stranger)
	case !a.user.groups.has(a.group.ID) && !implicit:
		return refused(403, clause, "it is not affiliated to %s", a.group.ID).warn(sipua.WarnNotAffiliated)
	case a.call != nil && a.call.fullFor(a.user):
		return refused(486, clause, "the call is full, with %d participants", a.call.capacity()).warn(sipua.WarnFull)
	case kind != "" && kind != sipua.SessionType(a.group):
		no := refused(404, clause, "it asks for a %.40q call, and %s is a %s group", kind, a.group.ID, sipua.SessionType(a.group))
		if a.group.Chat {
			return no.warn(sipua.WarnChat)
		}
		return no.warn(sipua.WarnPrearranged)
	}
	return checkIndicators(a.info)
}

// unusable refuses an offer, and tells its sender why.
func unusable(in *sipua.Incoming, clause string, err error) *refusal {
	no := refused(488, clause, "its SDP is unusable: %v", err)
	no.content = sipua.Unacceptable(sipua.Host(in.From.Local), err)
	return no
}

func hasFeatureTags(m *sipmsg.Message) bool {
	mcptt, service := sipua.TagsIn(m.All("Accept-Contact")...)
	return mcptt && service
}

func (c *groupCall) capacity() int { return cmp.Or(c.group.MaxParticipants, maxParticipants) }

// fullFor does not count the user's own leg, which a new one replaces.
func (c *groupCall) fullFor(u *user) bool {
	others := slices.DeleteFunc(c.participants(), func(l *leg) bool { return l.user == u })
	return len(others) >= c.capacity()
}

// participants is a copy, so that legs may go while it is walked.
func (c *groupCall) participants() []*leg {
	return slices.DeleteFunc(slices.Clone(c.legs), func(l *leg) bool { return !l.joined })
}

func (c *groupCall) legOf(u *user) *leg {
	if i := slices.IndexFunc(c.legs, func(l *leg) bool { return l.user == u }); i >= 0 {
		return c.legs[i]
	}
	return nil
}

// title names the call in a sentence.
func (c *groupCall) title() string {
	if c.pair != nil {
		return "the private call of " + c.originator
	}
	return "the call on " + c.group.ID
}

func (c *groupCall) notice(clause, format string, args ...any) {
	c.note(c.group.ID, clause, format, args...)
}

func (c *groupCall) noticeJoined(clause, format string, args ...any) {
	c.emit(call.Event{Kind: call.EventNotice, Topic: call.TopicJoined, Group: c.group.ID, Clause: clause, Text: fmt.Sprintf(format, args...)})
}

func (s *Server) newCall(a *application) *groupCall {
	c := &groupCall{
		Server: s, group: a.group, name: "call-" + s.agent.Token(), gruu: s.agent.Token(),
		originator: a.user.id, standing: standing{asked(a.info), a.user.id},
	}
	c.floor = newArbiter(c)
	s.calls = append(s.calls, c)
	return c
}

// start sets a call up: the caller is answered at once, and the others invited.
func (s *Server) start(a *application) {
	c, b := s.newCall(a), s.board(a.group)
	if b.standing.kind.Rank() > c.standing.kind.Rank() {
		c.standing = b.standing
	}
	caller := c.admit(a, 0)
	c.notice(clauseCall, "%s started a call on %s: %s", caller, c.group.ID, c.standing)
	c.alerted(a.user, a.Message, a.info)
	c.summon(s.users, caller.activeAlias())
	b.set(c.standing, a.user)
}

// summon invites those of the users who are affiliated and not in the call, at
// the call's present type. A basic chat invites nobody (TS 24.379 10.1.2).
func (c *groupCall) summon(users []*user, callerAlias string) {
	if c.group.Chat && c.standing.kind.Rank() == 0 {
		return
	}
	for _, u := range users {
		switch {
		case c.legOf(u) != nil || !u.registered || !u.groups.has(c.group.ID):
		case len(c.legs) >= c.capacity():
			c.notice(clauseCall, "%s is not invited: the call has room for %d", u.id, c.capacity())
		default:
			c.call(u, callerAlias)
		}
	}
}

// enterLate invites a user to the running calls of the groups that it has just
// become affiliated to.
func (s *Server) enterLate(u *user, before []string) {
	for _, c := range s.calls {
		if c.pair != nil || slices.Contains(before, c.group.ID) || c.legOf(u) != nil {
			continue
		}
		if c.summon([]*user{u}, ""); c.legOf(u) != nil {
			c.notice(clauseLate, "%s affiliated during %s, and is invited to it: %s", u.id, c.title(), c.standing)
		}
	}
}

// join puts a user into the running call (TS 23.379 10.6.2.3.1.1.5).
func (c *groupCall) join(a *application) {
	clause, verb, w := clauseCall, "joined", sipua.WarnExists
	if a.rejoin {
		clause, verb, w = clauseRejoin, "rejoined", 0
	}
	if stale := c.legOf(a.user); stale != nil {
		c.notice(clause, "the new INVITE of %s replaces its earlier place in the call", a.user.id)
		// A client that comes back has forgotten its old dialog. Another device has
		// not, nor has a client whose INVITE crossed our invitation.
		if stale.joined && c.env.Mono >= stale.crossing && stale.dialog.Peer.Address.Addr() == a.From.Address.Addr() {
			stale.dialog.Abandon()
		} else {
			stale.dialog.HangUp()
		}
		stale.detach()
	}
	if kind := asked(a.info); kind.Rank() > c.standing.kind.Rank() {
		c.change(kind, a.user)
	}
	joiner := c.admit(a, w)
	c.noticeJoined(clause, "%s %s the call on %s: %s", joiner, verb, c.group.ID, c.standing)
	for _, l := range c.participants() {
		if l != joiner && c.watcherOf(l.user) == nil {
			l.introduce(joiner)
		}
	}
	c.alerted(a.user, a.Message, a.info)
	c.spread()
}

// admit answers an INVITE that has passed the checks, and tells who is talking.
func (c *groupCall) admit(a *application, w sipua.Warning) *leg {
	l := c.newLeg(a.user, a.Accept())
	l.useMedia(a.offer)
	l.useAlias(a.info.Alias)
	c.seat(l, a.Incoming, w)
	return l
}

func (c *groupCall) seat(l *leg, invite *sipua.Incoming, w sipua.Warning) {
	l.joined, l.told = true, c.standing
	l.accept(invite, l.describe(wire.BasicGroupCall), w)
	// This may outrun the 200, so it is said again after the ACK.
	c.floor.tell(l)
	l.floorOwed = true
	c.list(l, false)
}

// end forgets a call that has no participant left, or is private and has lost one.
func (c *groupCall) end() {
	why := "nobody is left"
	if c.pair != nil {
		why = "one of its two users is out"
		c.pair.end()
	}
	for _, l := range slices.Clone(c.legs) {
		l.dialog.HangUp()
		l.detach()
	}
	c.floor.stop()
	c.calls = without(c.calls, c)
	c.notice(clauseCall, "%s is over: %s", c.title(), why)
	for _, w := range slices.Clone(c.watchers) {
		w.end("terminated;reason=noresource")
	}
	if c.pair == nil {
		c.board(c.group).callOver()
	}
}
