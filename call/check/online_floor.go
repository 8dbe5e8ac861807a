package check

import (
	"fmt"
	"slices"
	"time"

	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// participant is a client's standing on the floor, as the frames tell it.
type participant struct {
	// told is true once the server has said who has the floor, and busy if it
	// began by saying that another has.
	told, busy bool
	// asked is the first Floor Request that is still open.
	asked  sighting
	queued bool
	// granted and revoked are the server's last words on the client's own turn,
	// and turn is a grant from the queue that has not been used.
	granted, revoked, turn sighting
	// ssrc is the one granted, or 0.
	ssrc uint32
	// repeats is the client's unanswered message, of the type repeating.
	repeats   beat
	repeating floor.Type
	// owed holds, by type, the server's messages that await a Floor Ack, and
	// ackable when each type last came.
	owed, ackable [16]sighting
}

func (l *leg) grant(s sighting, ssrc uint32) {
	l.granted, l.ssrc, l.told = s, ssrc, true
	l.revoked, l.asked, l.queued = sighting{}, sighting{}, false
	if l.how != "BYE" {
		l.gaveUp = sighting{}
	}
}

// fieldOf finds a field of a Floor Ack as it was sent, which a Message does not keep.
func fieldOf(data []byte, key string) (wire.Field, bool) {
	fields, _ := floor.Dissect(data)
	i := slices.IndexFunc(fields, func(f wire.Field) bool { return f.Key == key })
	if i < 0 {
		return wire.Field{}, false
	}
	return fields[i], true
}

func (c *Checker) clientFloor(s sighting, d *dialog, m *floor.Message, data []byte) {
	l, who := &d.leg, party{s.from, d.client.user}
	switch m.Type {
	case floor.Request:
		c.checkRequest(s, d, m)
		if l.asked.frame == 0 || s.at-l.repeats.last.at > latest(c.profile.Timer(profile.T101)) && !l.queued {
			l.asked = s
		}
		c.checkRepeats(s, d, m.Type, profile.C101)
	case floor.Release:
		l.giveUp(s, "Floor Release")
		l.asked, l.queued = sighting{}, false
		c.checkRepeats(s, d, m.Type, profile.C100)
	case floor.Acknowledge:
		c.checkAck(s, l, who, m, data)
	}
}

func (c *Checker) checkRequest(s sighting, d *dialog, m *floor.Message) {
	who := party{s.from, d.client.user}
	if most := d.leg.priority; most != 0 && m.Priority > most {
		g := wrong
		if m.Indicator&(floor.Emergency|floor.ImminentPeril) != 0 && !d.raised {
			g = absence // the upgrade that was missed may have agreed a higher one
		}
		c.blame(g, ruleFloorRequest, s, who, "priority", fmt.Sprintf("a priority of at most %d, as the SDP agreed", most), "%d", m.Priority)
	}
	if !m.HasLocation && m.Notes == nil {
		c.blame(wrong, ruleFloorRequest, s, who, "location", "a Location field, of type 0 if there is none to give, as Release 16 has it", "no such field")
	}
}

// checkRepeats counts only what keeps a timer's rhythm, since a user can press again.
func (c *Checker) checkRepeats(s sighting, d *dialog, t floor.Type, counter profile.Counter) {
	const longest = 6 * time.Second
	l := &d.leg
	b := &l.repeats
	if b.first.frame != 0 && l.repeating == t {
		b.tick(s)
	}
	if b.first.frame == 0 || l.repeating != t || b.gaps >= 2 && !b.steady() {
		*b, l.repeating = beat{first: s, last: s}, t
	}
	most := c.profile.Counter(counter)
	if span := s.at - b.first.at; b.steady() && (b.gaps >= most || span >= longest) {
		c.blame(doubt, ruleFloorRepeats, s, party{s.from, d.client.user}, t.String(), fmt.Sprintf("at most %d of %s (%s), within %s", most, t, counter, longest),
			"%d in %s, since frame %d", b.gaps+1, brief(span), b.first.frame)
	}
}

func (c *Checker) checkAck(s sighting, l *leg, who party, m *floor.Message, data []byte) {
	fault := func(g ground, field, expected, seen string, args ...any) {
		c.blame(g, ruleAck, s, who, field, expected, seen, args...)
	}
	const fromParticipant = "Source 0, a floor participant"
	if source, has := fieldOf(data, "source"); !has {
		fault(wrong, "source", fromParticipant, "no Source")
	} else if source.Number != 0 {
		fault(wrong, "source", fromParticipant, "Source %d", source.Number)
	}
	const expected = "the Message Type of a message from the server that asked for a Floor Ack"
	open := slices.IndexFunc(l.owed[:], func(at sighting) bool { return at.frame != 0 && s.at-at.at < prompt })
	_, has := fieldOf(data, "acked")
	switch t := m.Acked; {
	case !has:
		fault(wrong, "type", expected, "no Message Type")
	case t == floor.Request || t == floor.Release || t == floor.QueuePositionRequest || t == floor.Acknowledge:
		fault(wrong, "type", expected, "%s, which no server asks to have acknowledged", t)
	case open >= 0 && (l.ackable[t].frame == 0 || s.at-l.ackable[t].at > prompt):
		fault(absence, "type", fmt.Sprintf("%s, as frame %d asked", floor.Type(open), l.owed[open].frame), "%s, which was not seen", t)
	default:
		open = int(t)
	}
	if open >= 0 {
		l.owed[open] = sighting{}
	}
}

func (c *Checker) serverFloor(s sighting, d *dialog, m *floor.Message, data []byte) {
	l := &d.leg
	l.ackable[m.Type] = s
	if m.Ack {
		c.awaitAck(s, d, m.Type)
	}
	if m.Type != floor.Idle || l.repeating == floor.Release {
		l.repeats.first = sighting{}
	}
	switch m.Type {
	case floor.Granted:
		c.accessGranted(s, d, m)
		if l.queued {
			c.awaitTurn(s, d)
		}
		ssrc := l.ssrc
		if m.HasParty {
			ssrc = m.Party
		} else if l.granted.frame != 0 || l.spoke.frame != 0 {
			ssrc = 0 // the answer's SSRC was for the first turn
		}
		l.grant(s, ssrc)
	case floor.Taken, floor.Idle:
		if !l.told {
			l.told, l.busy = true, m.Type == floor.Taken
		}
		l.busy = l.busy && m.Type == floor.Taken
		// One that crossed the grant, or tells of a second talker, does not end a turn.
		if s.at-l.granted.at > prompt && s.at-l.spoke.at > prompt && m.Type == floor.Idle {
			l.granted, l.turn = sighting{}, sighting{}
		}
	case floor.Deny:
		l.told, l.asked, l.queued = true, sighting{}, false
	case floor.Revoke:
		if l.turn = (sighting{}); l.revoked.frame == 0 {
			l.revoked = s
		}
	case floor.QueuePositionInfo:
		l.told, l.queued = true, m.Queue[0].Position != floor.NotQueued && l.granted.frame == 0
	case floor.Acknowledge:
		if source, has := fieldOf(data, "source"); has && source.Number == 0 {
			c.blame(odd, ruleAck, s, party{s.from, Server}, "source", "the Source of a server's function", "Source 0, a floor participant")
		}
	}
}

func (c *Checker) awaitAck(s sighting, d *dialog, t floor.Type) {
	l := &d.leg
	if l.owed[t].frame != 0 {
		return
	}
	// A message is discarded unanswered in a state that has no procedure for it.
	g := doubt
	if news := t == floor.Taken || t == floor.Idle; news && l.granted.frame == 0 && l.asked.frame == 0 || !news && l.asked.frame != 0 && t != floor.Revoke {
		g = absence
	}
	if c.after(prompt, func() {
		if l.owed[t] != s {
			return
		}
		if l.owed[t] = (sighting{}); !d.ended && d.answer.frame != 0 && !l.hidden && !l.shared {
			c.blame(g, ruleAckMissing, s, d.client, "", "a Floor Ack for this "+t.String(), "none, unless it was missed")
		}
	}) {
		l.owed[t] = s
	}
}

func (c *Checker) awaitTurn(s sighting, d *dialog) {
	t132 := c.profile.Timer(profile.T132)
	d.leg.turn = s
	c.after(latest(t132), func() {
		if d.leg.turn == s && !d.ended && !d.leg.hidden {
			c.blame(doubt, ruleQueuedGrant, s, d.client, "", fmt.Sprintf("voice or a Floor Release within %s (T132) of this grant", t132), "neither")
		}
	})
}

func (c *Checker) awaitFloorState(m *signal, d *dialog) {
	l, answer := &d.leg, m.sighting
	if !l.controlled || !m.timed {
		return
	}
	c.after(patience, func() {
		if l.told || l.hidden || l.shared || d.ended {
			return
		}
		g, seen := absence, "neither, unless it was missed"
		if !c.online.media {
			g, seen = doubt, "neither; but the capture may hold only SIP"
		}
		c.blame(g, ruleFloorState, answer, d.server, d.client.user, fmt.Sprintf("a Floor Taken or Floor Idle to %s within %s", d.client.user, patience), "%s", seen)
	})
}
