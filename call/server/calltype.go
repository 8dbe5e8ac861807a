package server

import (
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clauseEmergency = "24.379 10.1.1.4.7"
	clausePeril     = "24.379 10.1.1.4.8"
	clauseGlare     = "RFC 3261 14.1"

	// maxCollisions bounds the repeats of a re-INVITE that meets 491.
	maxCollisions = 8
)

// standing is a call's type, and who set it.
type standing struct {
	kind wire.CallType
	by   string
}

func (s standing) String() string {
	switch s.kind {
	case wire.EmergencyGroupCall:
		return "an emergency call"
	case wire.ImminentPerilGroupCall:
		return "an imminent peril call"
	}
	return "a basic call"
}

// asked is the type of call that a request's indicators ask for.
func asked(info mcxml.Info) wire.CallType { return sipua.Told(info, wire.BasicGroupCall) }

func checkIndicators(info mcxml.Info) *refusal {
	if sipua.IsTrue(info.Emergency) && sipua.IsTrue(info.Peril) {
		return refused(403, clauseEmergency, "it asks for an emergency and an imminent peril at once").warn(sipua.WarnCombination)
	}
	return nil
}

// reinvited takes a client's re-INVITE: an upgrade, a cancel or a refresh.
func (l *leg) reinvited(in *sipua.Incoming) *refusal {
	c := l.call
	if no := l.collides(); no != nil {
		return no
	}
	info, no := readInfo(in.Message)
	if no != nil {
		return no
	}
	kind, no := l.decide(info)
	if no != nil {
		return no
	}
	if l.answerDue = len(in.Part(sipmsg.SDPType)) == 0; !l.answerDue {
		if no := l.takeOffer(in); no != nil {
			return no
		}
	}
	if info.Alias != "" {
		l.useAlias(info.Alias)
	}
	if kind != c.standing.kind {
		c.change(kind, l.user)
	}
	c.alerted(l.user, in.Message, info)
	answer := l.describe(l.told.kind)
	// A cancel is confirmed even if another's came first.
	if sipua.IsFalse(info.Emergency) && answer.Emergency == nil {
		answer.Emergency = info.Emergency
	}
	if sipua.IsFalse(info.Peril) && answer.Peril == nil {
		answer.Peril = info.Peril
	}
	if info.Emergency != nil || info.Peril != nil {
		l.told = c.standing
	}
	l.accept(in, answer, 0)
	c.spread()
	return nil
}

// decide gives the call's type after a re-INVITE. The server knows no user's
// rights, so any participant may upgrade and cancel.
func (l *leg) decide(info mcxml.Info) (wire.CallType, *refusal) {
	kind := l.call.standing.kind
	if no := checkPrivateIndicators(info); no != nil && l.call.pair != nil {
		return kind, no
	}
	if kind == wire.EmergencyGroupCall && sipua.IsFalse(info.Emergency) || kind == wire.ImminentPerilGroupCall && sipua.IsFalse(info.Peril) {
		kind = wire.BasicGroupCall
	}
	switch wanted := asked(info); {
	case wanted.Rank() > kind.Rank():
		kind = wanted
	case wanted == wire.ImminentPerilGroupCall && kind == wire.EmergencyGroupCall:
		no, truth := refused(403, clausePeril, "the call is an emergency call, which outranks an imminent peril"), l.describe(kind)
		truth.Peril = new(false)
		no.content.Parts = []sipmsg.Part{sipua.InfoPart(truth)}
		return kind, no
	}
	return kind, checkIndicators(info)
}

func (c *groupCall) change(kind wire.CallType, by *user) {
	clause := clausePeril
	if kind == wire.EmergencyGroupCall || c.standing.kind == wire.EmergencyGroupCall {
		clause = clauseEmergency
	}
	was := c.standing
	c.standing, c.raised = standing{kind, by.id}, kind.Rank() > was.kind.Rank()
	c.notice(clause, "%s changed %s from %s to %s", by.id, c.title(), was, c.standing)
}

// spread passes the call's type on to those who do not know it. A chat that has
// become urgent calls its members in.
func (c *groupCall) spread() {
	if c.raised && c.group.Chat {
		c.summon(c.users, "")
	}
	if c.raised = false; c.pair == nil {
		c.board(c.group).set(c.standing, nil)
	}
	for _, l := range c.participants() {
		l.update()
	}
}

// busy reports whether a re-INVITE must wait. Whatever it waits for ends in update.
func (l *leg) busy() bool { return l.unacked || l.retry.Running() || l.dialog.Inviting() }

// behind reports whether the client has a change still to hear of.
func (l *leg) behind() bool {
	now := l.call.standing
	return l.hinted.Rank() > now.kind.Rank() || l.told != now && (l.told.kind != now.kind || now.kind != wire.BasicGroupCall)
}

// update sends the present type, so changes that queue up collapse into one.
func (l *leg) update() {
	if (l.behind() || l.stale) && !l.busy() {
		l.reinvite()
	}
}

func (l *leg) reinvite() {
	c, sent, hinted, known := l.call, l.call.standing, l.hinted, l.told.kind
	if hinted.Rank() > known.Rank() {
		known = hinted
	}
	info := l.describe(known)
	if info.RequestURI = l.user.id; !l.behind() {
		info.Emergency, info.Peril, info.Alert = nil, nil, nil
	}
	l.expiry.Request(l.dialog, "INVITE", l.content(info), "", func(response *sipmsg.Message) {
		switch {
		case gone(response):
			l.hangUp(clauseCall, "it did not take our re-INVITE")
			return
		case response.Status == 491 && l.collisions < maxCollisions:
			l.collisions++
			l.retry.StartFor(sipua.BackOff(&c.env, l.invited))
			return
		case response.Status >= 300:
			c.notice(clauseCall, "%s answered our re-INVITE with %s, and may not know that this is %s", l.user.id, outcome(response), sent)
			l.expiry.Refused(response, c.env.Mono)
		default:
			l.takeAnswer(response)
		}
		if l.hinted == hinted || l.hinted == sent.kind {
			l.hinted = 0
		}
		l.told, l.collisions, l.stale = sent, 0, false
		l.update()
	})
}
