package check

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/traffic"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

const (
	// pause is the shortest silence that can hold a release and a new request.
	pause = 100 * time.Millisecond
	// overlap is how long voice may run into a handover.
	overlap = 200 * time.Millisecond
)

// talker is one SSRC.
type talker struct {
	ssrc uint32
	user string
	from netip.Addr
	// asked and askedLast are the first and latest Floor Request of one press.
	asked, askedLast sighting
	// hasFloor is true from floorAt. gaveUp is the frame in which it let go of
	// the floor, while its voice has not paused since.
	hasFloor bool
	floorAt  time.Duration
	gaveUp   sighting
	// allowed is the talk time that its grant gave.
	allowed time.Duration

	talking bool
	call    *call
	// burst is the first packet of the talk burst, and run the first since a pause.
	burst, run sighting
	lastVoice  time.Duration
	stream     rtp.Stats
	bursts     int
	talked     time.Duration
}

// channel is where one call's voice goes.
type channel struct {
	talker *talker
	// since is when two began to talk at once, and until when they were last seen to.
	since, until time.Duration
}

// channelKey is a group's address and port, or the two ends of a private call.
type channelKey [2]netip.AddrPort

func (c *Checker) talker(ssrc uint32) *talker {
	t, _ := c.talkers.at(ssrc)
	t.ssrc = ssrc
	return t
}

func (c *Checker) talkerName(t *talker) string { return cmp.Or(t.user, c.who(t.from)) }

func (c *Checker) floor(s sighting, f *Frame, r *traffic.Reading, timed bool) {
	if r.Err != nil {
		c.undecodable(s, ruleMalformed.citing("24.380 8"), r.Err)
	}
	for i := range r.Floor {
		if m := &r.Floor[i]; m.Notes != nil {
			c.find(Warning, ruleMalformed.citing("24.380 8.1"), s, m.Type.String(), "a floor message by itself, with sound fields",
				"a %s that can be read; note: %s", m.Type, strings.Join(m.Notes, "; "))
		}
		if timed {
			c.floorMessage(s, &r.Floor[i], f.To.Addr().WithZone(""))
		}
	}
}

func (c *Checker) floorMessage(s sighting, m *floor.Message, to netip.Addr) {
	t := c.talker(m.SSRC)
	t.from = s.from
	if m.Type == floor.Request || m.Type == floor.Release || m.Type == floor.Taken && m.Party == m.SSRC {
		t.user = strings.Clone(m.User)
		c.identify(s.from, m.User)
	}
	// The indicator shows that its sender has heard of an upgrade.
	for _, k := range c.calls.values {
		if (k.kind == wire.EmergencyGroupCall && m.Indicator&floor.Emergency != 0 ||
			k.kind == wire.ImminentPerilGroupCall && m.Indicator&floor.ImminentPeril != 0) &&
			len(k.voice) > 0 && k.voice[0].Addr() == to && !k.over(c.now) {
			c.spread(s, k)
		}
	}
	switch m.Type {
	case floor.Request:
		if !c.asking(t) {
			t.asked = s
		}
		t.askedLast = s
	case floor.Release:
		c.giveUp(s, t)
	case floor.Taken, floor.Granted:
		if m.Party != m.SSRC {
			c.giveUp(s, t)
		}
		c.grant(s, c.talker(m.Party), m)
	case floor.QueuePositionInfo:
		// Time in the queue is not the protocol's delay.
		for _, e := range m.Queue {
			if queued := c.talkers.byKey[e.SSRC]; queued != nil {
				queued.asked = sighting{}
			}
		}
	}
}

func (c *Checker) asking(t *talker) bool {
	return t.asked.frame != 0 && c.now-t.askedLast.at < 5*c.profile.Timer(profile.T201)
}

func (c *Checker) grant(s sighting, t *talker, m *floor.Message) {
	if m.User != "" {
		t.user = strings.Clone(m.User)
	}
	if c.asking(t) {
		c.figures.sample(pttAccess, s.frame, c.talkerName(t), s.at-t.asked.at)
	}
	t.hasFloor, t.floorAt, t.allowed, t.asked, t.gaveUp = true, s.at, m.Duration, sighting{}, sighting{}
}

func (c *Checker) giveUp(s sighting, t *talker) {
	if t.talking && t.hasFloor {
		t.gaveUp = s
		c.endBurst(t)
	}
	t.hasFloor, t.asked = false, sighting{}
}

func (c *Checker) burstSpan(t *talker) Span {
	name := "a call whose set-up was not seen"
	if t.call != nil {
		name = t.call.name
	}
	return Span{Call: name, Talker: c.talkerName(t), Start: t.burst.wall, End: t.burst.wall.Add(t.burstLength())}
}

func (t *talker) burstLength() time.Duration { return t.lastVoice - t.burst.at + rtp.FrameDuration }

func (c *Checker) endBurst(t *talker) {
	if t.talking {
		t.talking = false
		t.talked += t.burstLength()
		c.figures.span(c.burstSpan(t))
	}
}

func (c *Checker) voice(s sighting, f *Frame, r *traffic.Reading, timed bool) {
	if r.Err != nil {
		c.undecodable(s, ruleMalformed.citing("RFC 3550 5.1"), r.Err)
	}
	if r.Err != nil || !timed {
		return
	}
	p := &r.Voice
	t := c.talker(p.SSRC)
	silence := s.at - t.lastVoice
	if silence >= pause {
		t.gaveUp = sighting{}
	}
	if t.gaveUp.frame != 0 && s.at-t.gaveUp.at <= overlap {
		t.stream.Add(p, s.at)
		t.lastVoice = s.at
		return
	}
	if vanished := c.profile.Timer(profile.T203); silence > vanished {
		c.endBurst(t)
		t.hasFloor = t.hasFloor && s.at-t.floorAt <= vanished
	}
	if !t.talking {
		c.beginBurst(s, t, f.To, p.Marker)
	}
	// Lost packets leave a gap too, but the sequence number tells of them.
	if missing := t.stream.Add(p, s.at); silence-time.Duration(missing)*rtp.FrameDuration >= pause {
		t.run = s
	}
	t.lastVoice = s.at
	if t.call != nil && t.call.ended == "" {
		t.call.last = s
	}
	if limit := max(c.profile.Timer(profile.T206)+c.profile.Timer(profile.T207), t.allowed); s.at-t.run.at > limit+time.Second {
		c.find(Error, ruleTalkLimit, s, "", fmt.Sprintf("at most %s of talk (T206 and T207)", limit), "%s since frame %d", brief(s.at-t.run.at), t.run.frame)
	}
	c.checkChannel(s, t, f)
}

func (c *Checker) beginBurst(s sighting, t *talker, to netip.AddrPort, marker bool) {
	t.talking, t.from, t.burst, t.run, t.call = true, s.from, s, s, c.callOfVoice(s.from, to)
	t.bursts++
	t.stream.Restart()
	// An observer that has just begun to listen, to the air or to a new call's
	// ports, has missed how the burst began.
	excused := !marker && s.at-c.began < pause
	if t.call != nil {
		t.call.join(s.from)
		excused = excused || s.at-t.call.first.at < pause && (!marker || t.call.first.from == s.from)
	}
	switch {
	case t.hasFloor:
	case t.gaveUp.frame != 0:
		c.find(Error, ruleNoFloor, s, "after", fmt.Sprintf("no voice after it gave up the floor in frame %d", t.gaveUp.frame),
			"voice without a pause for %s more", brief(s.at-t.gaveUp.at))
	case excused:
		t.hasFloor = true
	default:
		c.find(Warning, ruleNoFloor, s, "", "a Floor Taken or Floor Granted before the voice", "none for SSRC %08x, unless it was missed", t.ssrc)
	}
}

// callOfVoice prefers the sender's own call, since rivals share their ports.
func (c *Checker) callOfVoice(from netip.Addr, to netip.AddrPort) *call {
	to = traffic.Plain(to)
	if k := c.sender(from).member.call; k != nil && !k.over(c.now) && slices.Contains(k.voice, to) {
		return k
	}
	for _, k := range slices.Backward(c.calls.values) {
		if !k.over(c.now) && slices.Contains(k.voice, to) {
			return k
		}
	}
	return nil
}

// checkChannel only warns: two who cannot hear each other both talk by the rules.
func (c *Checker) checkChannel(s sighting, t *talker, f *Frame) {
	key := channelKey{f.To}
	if a, b := netip.AddrPortFrom(s.from, 0), netip.AddrPortFrom(f.To.Addr().WithZone(""), 0); !f.To.Addr().IsMulticast() {
		if key = (channelKey{a, b}); a.Compare(b) > 0 {
			key = channelKey{b, a}
		}
	}
	ch, _ := c.channels.at(key)
	other := ch.talker
	ch.talker = t
	if other == nil || other == t || s.at-other.lastVoice >= pause {
		return
	}
	if s.at-ch.until >= pause {
		ch.since = s.at
	}
	if ch.until = s.at; ch.until-ch.since > overlap && t.burst.frame > other.burst.frame {
		c.find(Warning, ruleTwoTalkers, s, "", "one talker at a time",
			"voice over %s, who has talked since frame %d; they may not hear each other", c.talkerName(other), other.burst.frame)
	}
}
