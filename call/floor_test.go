package call_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

const (
	silent    = "O: silence"
	listening = "O: has no permission"
	talking   = "O: has permission"
	asking    = "O: pending request"
	granting  = "O: pending granted"
	queued    = "O: queued"
)

func TestIdleFloorIsTakenAfter120ms(t *testing.T) {
	w := newWorld(t)
	team := w.team("alice", "bob")
	a, b := team[0], team[1]
	b.do("press")
	w.Run(119 * ms)
	b.is(asking)
	equalAll(w, "requests", b.spacing("Floor Request"), 0, 40*ms, 80*ms)
	w.Run(2 * ms)
	b.is(talking)
	a.is(listening)
	equal(w, "talker", a.status().Talker, id("bob"))
	equal(w, "indicator", b.lastFloor(floor.Taken).Indicator, floor.Normal|floor.Queueing)
	w.Run(100 * ms)
	b.then("release")
	a.is(silent)
	equal(w, "talker", a.status().Talker, "")
	equal(w, "T230", a.left(profile.T230), 600*sec-499*ms)
}

func TestVoiceEvery20msAcrossBursts(t *testing.T) {
	w := newWorld(t)
	a := w.team("alice")[0]
	a.then("ptt", "ptt", "ptt", "ptt")
	packets := a.packets("RTP")
	equal(w, "packets", len(packets), 40)
	first, _ := rtp.Decode(packets[0].Data)
	for i, p := range packets {
		v, _ := rtp.Decode(p.Data)
		equal(w, "time", p.at-packets[0].at, time.Duration(i/20)*sec+time.Duration(i%20)*20*ms)
		equal(w, "marker", v.Marker, i%20 == 0)
		equal(w, "sequence", v.Sequence-first.Sequence, uint16(i))
		equal(w, "timestamp", v.Timestamp-first.Timestamp, uint32((p.at-packets[0].at)/ms*16))
		equal(w, "SSRC", v.SSRC, a.lastFloor(floor.Taken).SSRC)
	}
}

func TestPressWhileIdleCallsAndKeepsTheFloor_7_2_3_2_2(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice"), w.add("bob")
	// Even without the opening grant, the announcement tells who talks.
	w.drop(b, "Floor Granted")
	a.then("press")
	a.is("S3", talking)
	a.sentCount(floor.Request, 0)
	equal(w, "talker", b.status().Talker, id("alice"))
	a.then("release")
	c := w.add("carol")
	c.then("press")
	c.is("S3", talking)
}

func TestQueueOfThreeIsHandedOnInTurn(t *testing.T) {
	w := newWorld(t)
	a, b, c, d := w.add("a", priority(9)), w.add("b"), w.add("c"), w.add("d", priority(7))
	a.then("press")
	b.then("press")
	c.then("press", "release")
	d.then("press")
	for i, r := range []*radio{d, b, c} {
		r.is(queued)
		equal(w, "place", r.status().QueuePosition, i+1)
		equalAll(w, "queue", r.status().Queue, id("d"), id("b"), id("c"))
	}
	a.then("release")
	a.sentCount(floor.Release, 0)
	d.is(talking)
	a.is(listening)
	equal(w, "place", c.status().QueuePosition, 2)
	d.then("release")
	b.is(talking)
	b.then("release")
	b.is(granting)
	equal(w, "offered", c.status().Granted, true)
	equal(w, "voice before accepting", len(c.packets("RTP")), 0)
	c.then("press")
	for _, r := range []*radio{a, b, c, d} {
		equal(w, "talker", r.status().Talker, id("c"))
	}
	c.then("release")
	for _, r := range []*radio{a, b, c, d} {
		r.is(silent)
	}
}

func TestUnacceptedGrantPassesOn(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b", "c", "d")
	a, b, c, d := team[0], team[1], team[2], team[3]
	a.then("press")
	b.then("press", "release")
	c.then("press", "release")
	a.do("release")
	w.Run(3319 * ms)
	equalAll(w, "grants", a.spacing("Floor Granted"), 0, 80*ms, 160*ms, 240*ms)
	b.is(silent)
	b.said(call.EventState, "missed our turn")
	w.Run(2 * ms)
	equal(w, "offered", c.status().Granted, true)
	a.do("press")
	a.said(call.EventRefused, "being handed to c")
	d.then("press")
	d.said(call.EventState, "denied")
	w.Run(3 * sec)
	a.is(silent)
	a.sentCount(floor.Release, 1)
}

func TestDeny(t *testing.T) {
	noQueue := func(p *profile.Profile) { p.Groups[0].Queueing = false }
	for _, c := range []struct {
		name          string
		talker, asker option
		cause         floor.Cause
	}{
		{"talker does not queue", noQueue, priority(5), floor.CauseOtherHasPermission},
		{"asker does not queue", priority(5), noQueue, floor.CauseOtherHasPermission},
		{"queue full", func(p *profile.Profile) { p.Groups[0].QueueCapacity = 1 }, priority(5), floor.CauseQueueFull},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := newWorld(t)
			a, first, b := w.add("a", c.talker), w.add("first"), w.add("b", c.asker)
			a.then("press")
			first.then("press")
			b.then("press")
			b.is(listening)
			equal(w, "PTT", b.status().PTT, false)
			equal(w, "denied", a.lastFloor(floor.Deny).User, id("b"))
			equal(w, "cause", a.lastFloor(floor.Deny).Cause, c.cause)
		})
	}
}

func TestPreemptionByPriority(t *testing.T) {
	w := newWorld(t)
	a, b, chief := w.add("a"), w.add("b"), w.add("chief", priority(6))
	a.then("press")
	b.then("press")
	chief.then("press")
	chief.is(talking)
	a.is(listening)
	equal(w, "PTT", a.status().PTT, false)
	equal(w, "cue", a.said(call.EventState, "pre-empted by chief").Cue, call.CueDeny)
	equalAll(w, "queue", chief.status().Queue, id("b"))
}

func TestPreemptionByCallType(t *testing.T) {
	for _, c := range []struct {
		call      string
		indicator floor.Indicator
		priority  uint8
		wins      bool
	}{
		{"call", floor.ImminentPeril, 0, true},
		{"call peril", floor.Emergency, 0, true},
		{"call emergency", floor.ImminentPeril, 255, false},
		{"call peril", 0, 255, false},
		{"call emergency", floor.Emergency, 5, false},
		{"call emergency", floor.Emergency, 6, true},
	} {
		w := newWorld(t)
		a := w.add("a")
		a.then(c.call, "press")
		w.injectFloor(floor.Message{Type: floor.Request, SSRC: 7, User: id("zed"), Priority: c.priority, Indicator: c.indicator})
		equal(w, c.call+" yields", a.status().FloorState == granting, c.wins)
		if c.wins {
			w.Run(320 * ms)
			a.is(silent)
			a.sentCount(floor.Granted, 5)
		}
	}
}

func TestContentionHasOneWinner(t *testing.T) {
	for seed := range uint64(10) {
		w := seededWorld(t, seed)
		team := w.team("a", "b")
		team[0].do("press")
		team[1].then("press")
		if team[0].lastFloor(floor.Request).SSRC < team[1].lastFloor(floor.Request).SSRC {
			team[0], team[1] = team[1], team[0]
		}
		team[0].is(talking)
		team[1].is(queued)
	}
}

func TestTalkLimit(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b")
	a, b := team[0], team[1]
	a.do("press")
	w.Run(120*ms + 27*sec)
	equal(w, "cue", a.said(call.EventNotice, "talk time left").Cue, call.CueAttention)
	b.do("press")
	w.Run(3*sec - ms)
	a.is(talking)
	w.Run(5 * ms)
	b.is(talking)
	equal(w, "PTT", a.status().PTT, false)
	w.Run(31 * sec)
	a.is(silent)
	b.sentCount(floor.Release, 1)
}

func TestVanishedTalker(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b", "c")
	a, b, c := team[0], team[1], team[2]
	a.then("press")
	b.then("press")
	a.Side = 1
	w.Run(4050 * ms)
	c.is(silent)
	b.is(asking)
	w.Run(sec)
	equal(w, "talker", c.status().Talker, id("b"))
}

func TestPositionAndWithdrawal(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b", "c")
	a, b, c := team[0], team[1], team[2]
	b.do("withdraw")
	b.said(call.EventRefused, "not in the queue")
	a.then("press")
	b.then("press")
	c.then("press")
	b.then("withdraw")
	b.is(listening)
	c.then("position")
	c.sentCount(floor.QueuePositionRequest, 1)
	equal(w, "place", a.lastFloor(floor.QueuePositionInfo).Queue[0].Position, 1)
	w.injectFloor(floor.Message{Type: floor.QueuePositionRequest, SSRC: 7, User: id("zed")})
	equal(w, "place", a.lastFloor(floor.QueuePositionInfo).Queue[0].Position, floor.NotQueued)

	c.sent = nil
	w.drop(c, "Floor Queue Position Info")
	c.then("position")
	equalAll(w, "queries", c.spacing("Floor Queue Position Request"), 0, 80*ms, 160*ms)
	c.said(call.EventState, "T204 ran out")
}

func TestReleaseBeforeTheAnswer(t *testing.T) {
	w := newWorld(t)
	a := w.team("a")[0]
	a.do("press")
	a.then("release")
	a.is(silent)
	a.sentCount(floor.Taken, 0)
	a.sentCount(floor.Release, 1)
}

func TestLostReleaseAndLateVoice(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b", "c")
	a, b, c := team[0], team[1], team[2]
	w.drop(c, "Floor Release")
	a.then("press")
	a.do("release")
	w.Run(2 * ms)
	w.injectBytes(netip.AddrPortFrom(groupAddress, 16384), a.lastPacket("RTP").Data)
	b.is(silent)
	b.then("press")
	equal(w, "talker", c.status().Talker, id("b"))
}

func TestFloorWorksAfterT230(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b")
	w.Run(601 * sec)
	team[1].is("S3", "Start-stop")
	team[1].said(call.EventState, "seems to be over")
	team[0].then("press")
	team[1].is(listening)
}

func TestLeavingFreesTheFloor(t *testing.T) {
	for _, command := range []string{"leave", "quit"} {
		w := newWorld(t)
		team := w.team("a", "b")
		team[0].then("press", command)
		team[0].is("S6", "Start-stop")
		team[1].is(silent)
	}
}

func TestGrantRoundsTheTalkLimitUp(t *testing.T) {
	w := newWorld(t)
	a := w.add("a", func(p *profile.Profile) { p.Timers = map[profile.Timer]time.Duration{profile.T206: 500 * ms} })
	a.then("call")
	equal(w, "duration", a.lastFloor(floor.Granted).Duration, 4*sec)
}

func TestPeersSDPCapsOurPriority(t *testing.T) {
	w := newWorld(t)
	a := w.add("a", priority(9))
	m := announcement(basic, "zed", epoch)
	m.SDP = strings.Replace(m.SDP, "mc_queueing", "mc_priority=4", 1)
	w.inject(m)
	a.then("press")
	equal(w, "priority", a.lastFloor(floor.Request).Priority, 4)
	equal(w, "indicator", a.lastFloor(floor.Request).Indicator, floor.Normal)
}

func TestNotQueuedEndsTheWait(t *testing.T) {
	w := newWorld(t)
	a := w.team("a")[0]
	a.do("press")
	for _, c := range []struct {
		position uint8
		state    call.State
	}{{floor.Undisclosed, queued}, {floor.NotQueued, listening}} {
		w.injectFloor(floor.Message{
			Type: floor.QueuePositionInfo, SSRC: 7, User: id("zed"),
			Queue: []floor.Entry{{User: id("a"), Position: c.position}},
		})
		a.is(c.state)
	}
}

func TestListenerWhoMissedTheGrantHearsTheNextTalker(t *testing.T) {
	for _, level := range []uint8{5, 6} { // from the queue, and by pre-emption
		w := newWorld(t)
		a, b, c := w.add("a"), w.add("b", priority(level)), w.add("c")
		a.then("press")
		w.drop(c, "Floor Granted")
		b.then("press")
		a.then("release")
		equal(w, "talker", c.status().Talker, id("b"))
	}
}

func TestHiddenTalkerIsHeardOnlyAfterTheFirst(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b", "c")
	a, b, c := team[0], team[1], team[2]
	w.Blocks = func(from, to *air.Node, _ call.Packet) bool { return from != b.Node && to != b.Node }
	a.then("press")
	b.then("press")
	b.events = nil
	c.then("press", "release", "press")
	c.is(talking)
	equal(w, "changes at b", slices.ContainsFunc(b.events, func(e call.Event) bool { return e.Kind == call.EventState }), false)
	equal(w, "talker", b.status().Talker, id("a"))

	a.Side = 1
	w.Run(300 * ms)
	equal(w, "talker", b.status().Talker, id("c"))
	equalAll(w, "c's queue", c.status().Queue, id("b"))
}

func TestQueuedUserAsksAgainWhenTheTalkerHasForgottenIt(t *testing.T) {
	for _, others := range []bool{false, true} {
		w := newWorld(t)
		team := w.team("a", "b", "c")
		a, b, c := team[0], team[1], team[2]
		a.then("press")
		b.then("press")
		if others {
			c.then("press")
		}
		w.drop(b, "Floor Release")
		w.injectFloor(floor.Message{Type: floor.Release, SSRC: 7, User: id("b")})
		w.Blocks = nil
		a.then("release")
		c.then("release")
		b.is(talking)
	}
}

func TestT233LongerThanT203KeepsTheQueue(t *testing.T) {
	w := newWorld(t)
	patient := func(p *profile.Profile) { p.Timers = map[profile.Timer]time.Duration{profile.T233: 5 * sec} }
	a, b, c := w.add("a", patient), w.add("b", patient), w.add("c", patient)
	a.then("press")
	b.then("press", "release")
	c.then("press")
	a.do("release")
	w.Run(4900 * ms)
	equal(w, "offered", b.status().Granted, true)
	b.then("press", "release")
	c.is(talking)
	c.sentCount(floor.Request, 1)
}

func TestDoubleTapOfAPreemptorLeavesOneTalker(t *testing.T) {
	w := newWorld(t)
	a, b, chief := w.add("a"), w.add("b"), w.add("chief", priority(6))
	a.then("press")
	b.then("press")
	chief.do("press", "release", "press")
	w.Run(500 * ms)
	equal(w, "chief talks", chief.status().FloorState == talking, b.status().FloorState != talking)
}

func TestGranteeIsHeardByItsMessagesWhenItsVoiceIsLost(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b", "c")
	a, b, c := team[0], team[1], team[2]
	a.then("press")
	b.then("press")
	c.then("press")
	w.Blocks = func(from, _ *air.Node, p call.Packet) bool { return from == b.Node && nameOf(p) == "RTP" }
	a.then("release")
	b.then("release")
	a.is(listening)
	equal(w, "talker", a.status().Talker, id("c"))
}

func TestFloorMessageAfterAReceiverReport(t *testing.T) {
	w := newWorld(t)
	a := w.team("a")[0]
	report := []byte{0x80, 201, 0, 1, 0, 0, 0, 7}
	taken := w.encode(&floor.Message{Type: floor.Taken, SSRC: 7, User: id("zed")})
	w.injectBytes(netip.AddrPortFrom(groupAddress, 16386), append(report, taken...))
	equal(w, "talker", a.status().Talker, id("zed"))
	equal(w, "name", a.said(call.EventReceived, "other RTCP").Frame.Name, "Floor Taken")
	a.said(call.EventFinding, "warning")
}

func TestGranterGivesUpItsQueueToAnotherTalker(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b", "c", "d")
	a, b, c, d := team[0], team[1], team[2], team[3]
	a.then("press")
	b.then("press", "release")
	c.then("press", "release")
	d.Side = 1
	a.then("release")
	d.then("press")
	d.Side = 0
	w.Run(2400 * ms)
	equal(w, "talker", a.status().Talker, id("d"))
}
