package check

import (
	"cmp"
	"fmt"
	"net/netip"
	"time"

	"talkaround/call/internal/traffic"
	"talkaround/profile"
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

	// on is where it is talking, or nil. Its latest voice went to to, for latest.
	on, latest *seat
	to         netip.AddrPort
	call       *call
	// burst is the first packet of the talk burst, and run the first since a pause.
	// From solid on none is missing and none is marked, so no new burst can have begun.
	burst, run, solid sighting
	lastVoice         time.Duration
	sequence          uint16
	numbered          bool
	stream            rtp.Stats
	bursts            int
	talked            time.Duration
}

func (c *Checker) talker(ssrc uint32) *talker {
	t, _ := c.talkers.at(ssrc)
	t.ssrc = ssrc
	return t
}

func (c *Checker) talkerName(t *talker) string { return cmp.Or(t.user, c.who(t.from)) }

func (c *Checker) burstSpan(t *talker) Span {
	name := "a call whose set-up was not seen"
	if t.call != nil {
		name = t.call.name
	}
	return Span{Call: name, Talker: c.talkerName(t), Start: t.burst.wall, End: t.burst.wall.Add(t.burstLength())}
}

func (t *talker) burstLength() time.Duration { return t.lastVoice - t.burst.at + rtp.FrameDuration }

// endBurst ends the talk burst on a seat, if there is one.
func (c *Checker) endBurst(st *seat) {
	if t := st.talker; t.on == st {
		t.on = nil
		t.talked += t.burstLength()
		c.figures.span(c.burstSpan(t))
	}
}

func (c *Checker) voice(s sighting, f *Frame, r *traffic.Reading, timed bool) {
	if r.Err != nil {
		c.undecodable(s, ruleMalformed.citing("RFC 3550 5.1"), r.Err)
	}
	p := &r.Voice
	if r.Err != nil || !timed {
		return
	}
	t := c.talker(p.SSRC)
	silence, ahead := s.at-t.lastVoice, int16(p.Sequence-t.sequence)
	// A sender that does not number its packets sends the same one again and again.
	t.numbered = t.numbered || t.latest != nil && ahead != 0
	if !t.numbered {
		ahead = 1
	}
	if c.voiceCopy(p, t.numbered) {
		return
	}
	if reach := prompt + c.twins.longestLag(); t.to == f.To && ahead <= 0 && silence < reach && time.Duration(ahead)*rtp.FrameDuration > -reach {
		t.stream.Add(p, s.at) // it was overtaken, and says nothing about the floor now
		return
	}
	st, k := t.latest, t.call
	if t.on == nil || t.to != f.To || silence >= pause {
		var key channelKey
		k, key = c.callOn(s.from, f.To)
		st = c.seat(key, p.SSRC)
	}
	if t.on != nil && (t.on != st || silence > c.profile.Timer(profile.T203)) {
		// A floor goes on under another key when the SDP is first seen.
		st.hasFloor = st.hasFloor || t.to == f.To && t.on.hasFloor
		c.endBurst(t.on)
	}
	if silence >= pause || st != t.latest {
		st.gaveUp = sighting{}
	}
	if ahead != 1 || p.Marker || silence >= pause {
		t.solid = s
	}
	t.latest, t.to, t.sequence = st, f.To, p.Sequence
	if st.gaveUp.frame != 0 && s.at-st.gaveUp.at <= overlap {
		t.stream.Add(p, s.at)
		t.lastVoice = s.at
		return
	}
	if t.on == nil {
		c.beginBurst(s, st, k, p.Marker)
	}
	// Lost packets leave a gap too, but the sequence number tells of them.
	if missing := t.stream.Add(p, s.at); silence-time.Duration(missing)*rtp.FrameDuration >= pause {
		t.run = s
	}
	t.lastVoice = s.at
	if k := t.call; k != nil && k.ended == "" {
		k.last = s
		c.checkDuration(s, k, !k.tangled, absence)
	}
	c.checkTalkTime(s, st)
	c.checkChannel(s, st)
}

// passSequence follows RTP that is no speech, but is numbered along with it.
func (c *Checker) passSequence(r *traffic.Reading) {
	if t := c.talkers.byKey[r.Voice.SSRC]; t != nil && r.HasSequence() {
		t.stream.Pass(&r.Voice)
	}
}

func (c *Checker) checkTalkTime(s sighting, st *seat) {
	if s.at-st.run.at < prompt {
		return
	}
	limit := max(c.profile.Timer(profile.T206)+c.profile.Timer(profile.T207), st.allowed)
	if s.at-st.run.at <= limit+prompt {
		return
	}
	g := absence
	if s.at-st.solid.at > limit+prompt {
		g = proof
	}
	c.find(g, ruleTalkLimit, s, "", fmt.Sprintf("at most %s of talk (T206 and T207)", limit), "%s since frame %d", brief(s.at-st.run.at), st.run.frame)
}

func (c *Checker) beginBurst(s sighting, st *seat, k *call, marker bool) {
	t := st.talker
	vanished := c.profile.Timer(profile.T203)
	st.hasFloor = st.hasFloor && (s.at-st.floorAt <= vanished || s.at-t.lastVoice <= vanished)
	t.on, t.from, t.burst, t.run, t.call = st, s.from, s, s, k
	t.bursts++
	t.stream.Restart()
	// An observer that has just begun to listen, to the air or to a new call's
	// ports, has missed how the burst began.
	excused := !marker && s.at-c.began < pause
	if k != nil {
		c.present(s, k)
		excused = excused || s.at-k.first.at < pause && (!marker || k.first.from == s.from && c.whole == nil)
	}
	c.stop(c.runOf(s.from, requests, st.about))
	switch {
	case st.hasFloor:
	case st.gaveUp.frame != 0:
		g := absence
		if t.solid.frame < st.gaveUp.frame {
			g = proof
		}
		c.find(g, ruleNoFloor, s, "after", fmt.Sprintf("no voice after it gave up the floor in frame %d", st.gaveUp.frame),
			"voice without a pause for %s more", brief(s.at-st.gaveUp.at))
	case excused:
		st.hasFloor = true
	default:
		c.find(absence, ruleNoFloor, s, "", "a Floor Taken or Floor Granted before the voice", "none for SSRC %08x, unless it was missed", t.ssrc)
	}
}

// checkChannel finds no proof: two who cannot hear each other both talk by the rules.
func (c *Checker) checkChannel(s sighting, st *seat) {
	ch := st.channel
	other := ch.talker
	if ch.talker = st; len(ch.runs) > 0 || ch.granter != nil {
		c.stir(st, true)
	}
	if other == nil || other == st || other.latest != other || s.at-other.lastVoice >= pause {
		return
	}
	if s.at-ch.until >= pause {
		ch.since = s.at
	}
	if ch.until = s.at; ch.until-ch.since > overlap && st.burst.frame > other.burst.frame && !apart(st.call, other.call) {
		c.find(doubt, ruleTwoTalkers, s, "", "one talker at a time",
			"voice over %s, who has talked since frame %d; they may not hear each other", c.talkerName(other.talker), other.burst.frame)
	}
}
