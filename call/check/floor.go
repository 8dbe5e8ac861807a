package check

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	anyfloor "talkaround/call/internal/floor"

	"talkaround/call/internal/traffic"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

func (c *Checker) floor(s sighting, f *Frame, r *traffic.Reading, timed bool) {
	if r.Err != nil {
		c.undecodable(s, ruleMalformed.citing("24.380 8"), r.Err)
	}
	for i := range r.Floor {
		if m := &r.Floor[i]; m.Notes != nil {
			c.find(odd, ruleMalformed.citing("24.380 8.1"), s, m.Type.String(), "a floor message by itself, with sound fields",
				"a %s that can be read; note: %s", m.Type, strings.Join(m.Notes, "; "))
		}
		if timed {
			c.floorMessage(s, &r.Floor[i], f.To)
		}
	}
}

func (c *Checker) floorMessage(s sighting, m *floor.Message, to netip.AddrPort) {
	k, key := c.callOn(s.from, to)
	st := c.seat(key, m.SSRC)
	st.from = s.from
	if m.Type == floor.Request || m.Type == floor.Release || m.Type == floor.Taken && m.Party == m.SSRC {
		st.user = strings.Clone(m.User)
		c.identify(s.from, m.User)
	}
	c.stir(st, false)
	if k != nil {
		c.present(s, k)
		// Only these must have the indicator.
		if m.Type == floor.Request || m.Type == floor.Taken || m.Type == floor.Granted {
			c.indicated(s, k, anyfloor.TypeOf(m.Indicator))
		}
	}
	switch m.Type {
	case floor.Request:
		c.requested(s, st, k, m)
	case floor.QueuePositionRequest:
		c.floorRepeat(s, st, k, queries)
		c.ask(s, st, toQuery)
	case floor.Release:
		c.giveUp(s, st)
	case floor.Taken:
		c.taken(s, st, k, m)
	case floor.Granted:
		c.granted(s, st, k, m)
	case floor.Deny:
		c.answered(st, m, c.seatOf(st.channel, m.User), false)
	case floor.QueuePositionInfo:
		for _, e := range m.Queue {
			queued := c.seats.byKey[seatKey{key, e.SSRC}]
			c.answered(st, m, queued, e.Position != floor.NotQueued)
		}
	}
}

func (c *Checker) seatOf(ch *channel, user string) *seat {
	for _, st := range slices.Backward(c.seats.values) {
		if st.channel == ch && st.user == user {
			return st
		}
	}
	return nil
}

func (c *Checker) asking(st *seat) bool {
	return st.asked.frame != 0 && c.now-st.askedLast.at < 5*c.profile.Timer(profile.T201)
}

// arbitrator is who must answer a request: another user who is talking just now.
func (c *Checker) arbitrator(st *seat) *seat {
	if t := st.channel.talker; t != nil && t != st && t.hasFloor && t.on == t && c.now-t.lastVoice < pause && t.from != st.from {
		return t
	}
	return nil
}

// apart reports whether two calls on one channel have a floor each, as broadcasts do.
func apart(a, b *call) bool { return a != b && a != nil && a.kind == wire.BroadcastGroupCall }

func (c *Checker) ask(s sighting, st *seat, r *reply) {
	if t := c.arbitrator(st); t != nil {
		c.owe(s, debt{t.from, r, st.about}, prompt)
		// A talker that merges or leaves just stops.
		c.after(prompt/2, func() {
			if t.lastVoice <= s.at+echo {
				c.settle(t.from, st.about, r)
			}
		})
	}
}

func (c *Checker) requested(s sighting, st *seat, k *call, m *floor.Message) {
	if !c.asking(st) {
		st.asked = s
	}
	c.endBurst(st)
	st.askedLast, st.gaveUp, st.hasFloor = s, sighting{}, false
	st.asksFor, st.priority = anyfloor.TypeOf(m.Indicator).Rank(), int(m.Priority)
	c.stop(c.runOf(s.from, queries, st.about))
	c.floorRepeat(s, st, k, requests)
	t := c.arbitrator(st)
	if t == nil || apart(k, t.call) {
		return
	}
	// The talker knows at least the type that the capture has shown.
	if k != nil && k.kind != wire.BroadcastGroupCall && st.asksFor >= max(k.kind.Rank(), t.asksFor) && t.priority >= 0 && st.priority > t.priority {
		c.ask(s, st, toPreemption)
	} else {
		c.ask(s, st, toRequest)
	}
}

// answered follows a Floor Deny or a place in the queue.
func (c *Checker) answered(by *seat, m *floor.Message, asker *seat, queued bool) {
	if asker == nil {
		return
	}
	c.settle(by.from, asker.about, toRequest, toQuery)
	for _, of := range []*repeated{requests, queries} {
		if r := c.runOf(asker.from, of, asker.about); r != nil {
			r.replied = true
		}
	}
	switch rank, t := anyfloor.TypeOf(m.Indicator).Rank(), c.arbitrator(asker); {
	case rank > asker.asksFor:
		c.settle(by.from, asker.about, toPreemption)
	case rank < asker.asksFor && c.asking(asker) && t != nil && t.from == by.from && m.Indicator&floor.Broadcast == 0:
		// By its own indicator the talker had the lower call type.
		c.ask(asker.askedLast, asker, toPreemption)
	}
	// Time in the queue is not the protocol's delay.
	asker.asked, asker.queued = sighting{}, queued
}

func (c *Checker) taken(s sighting, st *seat, k *call, m *floor.Message) {
	r := c.runOf(s.from, requests, st.about)
	limit := c.profile.Counter(profile.C201)
	// An observer opens a call's ports only when it joins.
	joined := c.whole == nil && (k == nil || s.at-k.first.at < prompt)
	switch {
	case m.Party != m.SSRC:
		c.giveUp(s, st)
	case r != nil:
		r.tick(s)
		c.stop(r)
		if r.count < limit && !r.muddled && !joined {
			c.miscounted(absence, r, "%d before the Floor Taken in frame %d, unless some were missed", r.count, s.frame)
		}
		if key := st.channel.key; key.b.IsValid() && !r.stirred && k != nil && k.established() && !k.tangled {
			c.unpaid(r.first, otherEnd(key, s.from), toPrivateRequest)
		}
	case !joined && (!st.hasFloor || s.at-st.floorAt >= echo):
		c.find(absence, ruleUnrequested, s, "", fmt.Sprintf("%d Floor Requests (C201) before a Floor Taken", limit), "none, unless they were missed")
	}
	c.grant(s, c.seat(st.channel.key, m.Party), m)
}

func otherEnd(key channelKey, from netip.Addr) netip.Addr {
	if key.a == from {
		return key.b
	}
	return key.a
}

func (c *Checker) granted(s sighting, st *seat, k *call, m *floor.Message) {
	to := c.seat(st.channel.key, m.Party)
	to.priority = int(m.Priority)
	if to == st {
		c.grant(s, st, m)
		return
	}
	if before := st.granted; st.grantee != to || st.hasFloor {
		if limit := c.profile.Timer(profile.T233); st.channel.granter == st && early(s.at-before.last.at, limit) {
			c.find(absence, ruleTimeLimit.citing("24.380 7.2.3.7"), s, "T233", fmt.Sprintf("a queued user to have %s (T233) to take the floor", limit),
				"the next grant %s after frame %d, unless the user's Floor Release was missed", brief(s.at-before.last.at), before.last.frame)
		}
		c.giveUp(s, st)
	}
	r := c.floorRepeat(s, st, k, grants)
	if st.grantee = to; to.queued && r != nil {
		to.queued, st.granted, st.channel.granter = false, r, st
		wait := time.Duration(c.profile.Counter(profile.C205))*c.profile.Timer(profile.T205) + latest(c.profile.Timer(profile.T233))
		c.owe(s, debt{s.from, toUnusedGrant, st.about}, wait)
	}
	c.grant(s, to, m)
}

func (c *Checker) grantUsed(by *seat) {
	if by.channel.granter == by {
		by.channel.granter = nil
		c.settle(by.from, by.about, toUnusedGrant)
	}
}

func (c *Checker) grant(s sighting, st *seat, m *floor.Message) {
	if m.User != "" {
		st.user = strings.Clone(m.User)
	}
	if c.asking(st) {
		c.figures.sample(pttAccess, s.frame, c.talkerName(st.talker), s.at-st.asked.at)
	}
	st.hasFloor, st.floorAt, st.allowed, st.asked, st.gaveUp = true, s.at, m.Duration, sighting{}, sighting{}
	st.asksFor = anyfloor.TypeOf(m.Indicator).Rank()
}

// giveUp follows a sender that lets go of the floor, or of its wish for it.
func (c *Checker) giveUp(s sighting, st *seat) {
	if st.on == st && st.hasFloor {
		st.gaveUp = s
		c.endBurst(st)
	}
	st.hasFloor, st.queued, st.asked, st.grantee = false, false, sighting{}, nil
	c.grantUsed(st)
	for _, r := range st.channel.runs {
		if r.seat == st {
			c.stop(r.run)
		}
	}
	for d := range c.debts {
		if (d.reply == toRequest || d.reply == toQuery || d.reply == toPreemption) && d.by == s.from {
			delete(c.debts, d)
		}
	}
}
