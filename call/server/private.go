package server

import (
	"cmp"
	"slices"

	"talkaround/call/internal/sipua"
	"talkaround/profile"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clausePrivate = "24.379 11.1.1"
	// maxPrivates bounds the private calls that one user has placed.
	maxPrivates = 8
)

// pair makes a call private: it has a group of two with no ID, and ends when
// either leaves.
type pair struct {
	caller, callee *leg
	// request is the caller's INVITE, which is answered as the callee answers ours.
	request *application
}

// callPrivately takes the INVITE of a private call. The server knows no user's
// rights, so anyone may call anyone, in either commencement mode.
func (s *Server) callPrivately(a *application) *refusal {
	var err error
	if a.offer, err = s.readSDP(a.Message, a.From); err != nil {
		return unusable(a.Incoming, clausePrivate, err)
	}
	callee, no := s.callee(a)
	if no = cmp.Or(no, checkPrivateIndicators(a.info)); no != nil {
		return no
	}
	placed := 0
	for _, c := range slices.Clone(s.calls) {
		switch p := c.pair; {
		case p == nil || p.caller.user != a.user:
		case p.callee.user == callee:
			p.caller.hangUp(clausePrivate, "its new INVITE replaces the call")
		default:
			placed++
		}
	}
	if placed >= maxPrivates {
		return refused(486, clausePrivate, "it has placed %d private calls, the limit", placed).warn(sipua.WarnTooManyCalls)
	}
	a.group = &profile.Group{MaxParticipants: 2, Queueing: true, QueueCapacity: 1}
	c := s.newCall(a)
	c.pair = &pair{request: a, caller: c.newLeg(a.user, a.Accept())}
	c.pair.caller.useMedia(a.offer)
	c.pair.caller.useAlias(a.info.Alias)
	a.Respond(100, sipua.Content{})
	c.pair.callee = c.call(callee, c.pair.caller.activeAlias())
	c.notice(clausePrivate, "%s calls %s in private: %s", c.pair.caller, callee.id, c.standing)
	return nil
}

// callee is the one user that an INVITE's resource list names.
func (s *Server) callee(a *application) (*user, *refusal) {
	ids, err := mcxml.ParseResourceList(a.Part(mcxml.ResourceListType))
	switch {
	case !hasFeatureTags(a.Message):
		return nil, refused(403, clausePrivate, "its Accept-Contact lacks an MCPTT feature tag")
	case err != nil:
		return nil, refused(403, clausePrivate, "it has no resource list that can be read: %v", err).warn(sipua.WarnNoCallee)
	case len(ids) != 1 || ids[0] == a.user.id:
		return nil, refused(403, clausePrivate, "its resource list must name one other user").warn(sipua.WarnNoCallee)
	}
	switch u := s.user(ids[0]); {
	case u == nil || !u.registered:
		return nil, refused(404, clausePrivate, "%.255s is not registered", ids[0])
	case u.settings.etag == "":
		return nil, refused(480, clausePrivate, "%s has published no answer mode", u.id).warn(sipua.WarnNoSettings)
	default:
		return u, nil
	}
}

func checkPrivateIndicators(info mcxml.Info) *refusal {
	if sipua.IsTrue(info.Peril) {
		return refused(403, clausePrivate, "a private call has no imminent peril type").warn(sipua.WarnCombination)
	}
	return nil
}

// shape gives the callee's INVITE the caller's wishes: how to answer, and whether
// there is a floor.
func (p *pair) shape(l *leg) (c sipua.Content) {
	if p.request.offer.FloorPort == 0 {
		l.format.FloorPort = 0
	}
	for _, name := range []string{"Answer-Mode", "Priv-Answer-Mode"} {
		if value := p.request.Get(name); value != "" {
			c = c.With(name, value)
		}
	}
	l.dialog.OnProvisional = func(r *sipmsg.Message) {
		if r.Status == 180 {
			p.request.Respond(180, p.caller.headers())
		}
	}
	return c
}

// connect answers the caller, now that the callee has. There is a floor only if
// both have one.
func (p *pair) connect() {
	if p.caller.format.FloorPort == 0 || p.callee.format.FloorPort == 0 {
		p.caller.format.FloorPort, p.callee.format.FloorPort = 0, 0
	}
	p.caller.call.seat(p.caller, p.request.Incoming, 0)
}

// fail gives the caller, if it still waits, the callee's refusal. A nil response
// is no answer.
func (p *pair) fail(r *sipmsg.Message) {
	status, w := 408, sipua.Warning(0)
	switch {
	case r == nil:
	case slices.Contains([]int{403, 408, 486, 488, 600, 603, 606}, r.Status):
		status = r.Status
	default: // the rest are about our own request, and would mislead the caller
		status = 480
	}
	if r != nil && sipua.WarnDeclined.In(r) {
		w = sipua.WarnDeclined
	}
	p.request.Respond(status, sipua.Content{}.Warn(w, p.request.From))
}

// end closes the caller's dialog if it was never answered, so that it gets no BYE.
func (p *pair) end() {
	if !p.caller.joined {
		p.request.Respond(480, sipua.Content{})
		p.caller.dialog.Close()
		p.caller.detach()
	}
}

// duplex reports whether both sides talk at will (TS 24.379 11.1.2).
func (c *groupCall) duplex() bool { return c.pair != nil && c.pair.caller.format.FloorPort == 0 }
