package call_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

const (
	basic     = wire.BasicGroupCall
	peril     = wire.ImminentPerilGroupCall
	emergency = wire.EmergencyGroupCall
)

func TestProbeThenOriginate_10_2_2_4_3(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice"), w.add("bob")
	a.do("call")
	w.Run(149 * ms)
	a.is("S2", "T0")
	equalAll(w, "probes", a.spacing("GROUP CALL PROBE"), 0, 40*ms, 80*ms, 120*ms)
	w.Run(5 * ms)
	a.is("S3", "T2", "O: silence")
	b.is("S3", "T2", "O: silence")
	m := a.last(wire.GroupCallAnnouncement)
	equal(w, "confirm mode", m.ConfirmMode, true)
	equal(w, "originator", m.Originator, id("alice"))
	equal(w, "start", m.StartTime, epoch)
	equal(w, "accepted call", b.last(wire.GroupCallAccept).CallID, m.CallID)
	a.said(call.EventNotice, "bob joined")
	equal(w, "cue", b.said(call.EventState, "joined alice's call").Cue, call.CueIncoming)
	a.sentCount(floor.Granted, 1)
	a.sentCount(floor.Release, 1)
	equal(w, "voice without PTT", len(a.packets("RTP")), 0)
}

func TestNoAcceptWithoutConfirmMode(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice", func(p *profile.Profile) { p.Groups[0].ConfirmMode = false }), w.add("bob")
	a.then("call")
	b.is("S3")
	b.sentCount(wire.GroupCallAccept, 0)
}

func TestProbeIsAnsweredWithinATwelfthOfASecond(t *testing.T) {
	w := newWorld(t)
	a := w.team("alice")[0]
	late := w.add("late")
	late.do("call")
	w.Run(sec/12 + 2*ms)
	late.is("S3")
	equal(w, "probe response", a.last(wire.GroupCallAnnouncement).ProbeResponse, true)
	equal(w, "call", *late.status().CallID, *a.status().CallID)
	w.Run(14 * sec)
	announced := slices.Concat(a.packets("GROUP CALL ANNOUNCEMENT"), late.packets("GROUP CALL ANNOUNCEMENT"))
	equal(w, "a later announcement", len(announced) > 1, true)
	for _, p := range announced {
		m, _ := wire.Decode(p.Data)
		equal(w, "probe response flag", m.ProbeResponse, p.at < sec)
	}
}

func TestAnnouncementsAreSuppressed_10_2_2_4_4(t *testing.T) {
	w := newWorld(t)
	team := w.team("a", "b", "c", "d")
	w.Run(300 * sec)
	var times []time.Duration
	for _, r := range team {
		for _, p := range r.packets("GROUP CALL ANNOUNCEMENT") {
			times = append(times, p.at)
		}
	}
	slices.Sort(times)
	equal(w, "enough announcements", len(times) > 22, true)
	for i := 1; i < len(times); i++ {
		if gap := times[i] - times[i-1]; gap < 20*sec/3 || gap > 40*sec/3 {
			w.fail("%v between announcements", gap)
		}
	}
}

func TestOnlyAProbeResponseSettlesTheDebt(t *testing.T) {
	for flag, answers := range map[bool]int{false: 1, true: 0} {
		w := newWorld(t)
		a := w.add("alice")
		m := announcement(basic, "zed", epoch)
		w.inject(m)
		w.Delay = 0
		w.inject(wire.Message{Type: wire.GroupCallProbe, Group: north})
		m.ProbeResponse = flag
		w.inject(m)
		w.Run(sec)
		a.sentCount(wire.GroupCallAnnouncement, answers)
	}
}

func TestUserAcknowledgement(t *testing.T) {
	for _, c := range []struct {
		confirm        bool
		ringing, after call.State
		command        string
		accepts        int
	}{
		{true, "S5", "S3", "accept", 1},
		{false, "S4", "S3", "accept", 0},
		{true, "S5", "S3", "call", 1},
		{true, "S5", "S6", "reject", 0},
		{false, "S4", "S6", "leave", 0},
	} {
		w := newWorld(t)
		b := w.add("bob", ackRequired)
		m := announcement(basic, "zed", epoch)
		m.ConfirmMode = c.confirm
		w.inject(m)
		b.is(c.ringing, "T0")
		b.then(c.command)
		b.is(c.after)
		b.sentCount(wire.GroupCallAccept, c.accepts)
	}
}

func TestUnansweredCallIsIgnoredThenForgotten(t *testing.T) {
	w := newWorld(t)
	b := w.add("bob", ackRequired)
	w.inject(announcement(basic, "zed", epoch))
	w.Run(30*sec - ms)
	b.is("S4")
	w.Run(ms)
	b.is("S6")
	w.Run(20 * sec)
	w.inject(announcement(basic, "zed", epoch))
	w.Run(30*sec - ms)
	b.is("S6")
	w.Run(ms)
	b.is("S1")
	equal(w, "frames sent", len(b.sent), 0)
}

func TestLeavingDuringTheProbe(t *testing.T) {
	start := func() (*world, *radio) {
		w := newWorld(t)
		a := w.add("alice")
		a.do("call emergency")
		w.Run(10 * ms)
		a.do("leave")
		a.is("S7")
		w.Run(100 * ms)
		a.sentCount(wire.GroupCallProbe, 1)
		return w, a
	}
	w, a := start()
	w.Run(40 * ms)
	a.is("S1")

	w, a = start()
	a.do("call")
	a.is("S2")
	equal(w, "TFG1", a.left(profile.TFG1), 150*ms)
	w.Run(sec)
	a.is("S3", "T2")

	w, a = start()
	w.inject(announcement(basic, "zed", epoch))
	a.is("S6")
	equal(w, "TFG1", a.left(profile.TFG1), -1)
}

func TestJoinNeverStartsACall(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice")
	a.then("join")
	a.is("S1")
	a.sentCount(wire.GroupCallAnnouncement, 0)
	a.then("call")
	b := w.add("bob")
	b.then("join")
	b.is("S3")
}

func TestLongestDurationThenAFreshCall_Decision14(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice", func(p *profile.Profile) { p.Groups[0].MaxDuration = 20 * sec })
	a.do("call")
	w.Run(20*sec - ms)
	a.is("S3")
	w.Run(ms)
	a.is("S6", "T0", "Start-stop")
	a.then("call")
	a.is("S3")
	equal(w, "start", a.status().StartTime, epoch+20)
}

func TestPeersRefreshIntervalIsRepeatedButStartsNoStorm_Decision10(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice")
	m := announcement(basic, "zed", epoch)
	m.Refresh = 0
	m.SDP += "a=x-vendor:kept\r\n"
	w.inject(m)
	w.Run(10 * sec)
	n := len(a.packets("GROUP CALL ANNOUNCEMENT"))
	equal(w, "about one a second", n >= 7 && n <= 15, true)
	equal(w, "refresh", a.last(wire.GroupCallAnnouncement).Refresh, 0)
	equal(w, "SDP", a.last(wire.GroupCallAnnouncement).SDP, m.SDP)
}

// Each row is one branch of 10.2.2.4.6.1 and 10.2.3.4.9 (decisions 1 and 2).
func TestMerge_10_2_2_4_6_1_and_10_2_3_4_9(t *testing.T) {
	for _, c := range []struct {
		name         string
		ours, theirs wire.CallType
		start        int64
		callID       uint16
		originator   string
		wins         bool
		reason       string
	}{
		{"1 basic to peril", basic, peril, 5, 200, "yan", true, "is an imminent peril call"},
		{"1 basic to emergency", basic, emergency, 5, 200, "yan", true, "is an emergency call"},
		{"2 peril to emergency", peril, emergency, 5, 200, "yan", true, "is an emergency call"},
		{"3 earlier basic", basic, basic, -12, 200, "yan", true, "started 12 s earlier"},
		{"3 earlier peril", peril, peril, -1, 200, "yan", true, "earlier"},
		{"3 earlier emergency", emergency, emergency, -1, 200, "yan", true, "earlier"},
		{"4 lower identifier", basic, basic, 0, 99, "yan", true, "lower call identifier"},
		{"identifier alone differs", basic, basic, 0, 99, "zed", true, "lower call identifier"},
		{"originator alone differs", basic, basic, -1, 100, "yan", true, "earlier"},
		{"lower type, earlier", emergency, peril, -9, 1, "yan", false, "ours is an emergency call"},
		{"basic against peril", peril, basic, -9, 1, "yan", false, "ours is an imminent peril call"},
		{"later", basic, basic, 12, 1, "yan", false, "ours started 12 s earlier"},
		{"higher identifier", basic, basic, 0, 101, "yan", false, "ours started in the same second"},
		// The standard has no rule for this, so the two calls stay apart.
		{"full tie", basic, basic, 0, 100, "yan", false, "ties"},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := newWorld(t)
			a := w.add("alice")
			first := announcement(c.ours, "zed", epoch)
			w.inject(first)
			w.Run(15 * sec)
			a.then("press")

			other := announcement(c.theirs, "xia", epoch+10)
			other.StartTime, other.CallID, other.Originator = epoch+c.start, c.callID, id(c.originator)
			other.Refresh, other.SDP = 5*sec, groupSDP(netip.MustParseAddr("239.255.9.9"), 20000)
			w.inject(other)

			want := first
			if c.wins {
				want = other
				a.said(call.EventNotice, c.reason)
				a.is("O: silence")
				a.sentCount(floor.Release, 0)
				equal(w, "PTT", a.status().PTT, false)
				equal(w, "TFG6", a.left(profile.TFG6), 65535*sec-w.Now()+time.Duration(c.start)*sec)
				a.then("press")
				equal(w, "voice goes to", a.lastPacket("RTP").To.String(), "239.255.9.9:20000")
			} else {
				a.said(call.EventDropped, c.reason)
				a.is("O: has permission")
			}
			a.holds(want.CallType, want.LastChangeUser, want.LastChangeTime)
			a.sent = nil
			w.Run(14 * sec)
			equal(w, "announcement", string(a.lastPacket("GROUP CALL ANNOUNCEMENT").Data), string(w.encode(&want)))
		})
	}
}

func TestTwoTeamsInEmergencyMeet(t *testing.T) {
	w := newWorld(t)
	a, b, c, d := w.add("a"), w.add("b"), w.add("c"), w.add("d")
	c.Side, d.Side = 1, 1
	a.then("call emergency")
	w.Run(3 * sec)
	c.then("call emergency", "press")
	c.Side, d.Side = 0, 0
	w.Run(14 * sec)
	for _, r := range []*radio{a, b, c, d} {
		r.is("S3", "T1", "O: silence")
		equal(w, "originator", r.status().Originator, id("a"))
	}
	d.then("press")
	equal(w, "talker", a.status().Talker, id("d"))
}

func TestGroupsAreAllLive(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice"), w.add("bob")
	a.then("press", "group FIRE-SOUTH", "call emergency")
	equal(w, "talker after turning away", b.status().Talker, "")
	b.is("S3", "T2")
	south := b.status().Groups[1]
	equal(w, "south", south.TypeState, "T1")
	e := b.said(call.EventState, "emergency")
	equal(w, "cue", e.Cue, call.CueEmergency)
	equal(w, "group", e.Group, south.Group)
	b.do("group fire-suoth")
	b.said(call.EventRefused, `did you mean "fire-south"`)
}

func TestAcceptFindsTheGroupThatRings(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice"), w.add("bob", ackRequired)
	b.do("accept")
	b.said(call.EventRefused, "no call is ringing")
	a.then("group fire-south", "call")
	b.do("accept")
	b.is("S3")
	equal(w, "selected", b.status().Name, "fire-south")
}

func TestUnicastSDPGetsNoMedia(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice")
	m := announcement(basic, "zed", epoch)
	m.SDP = groupSDP(netip.MustParseAddr("127.0.0.77"), 16384)
	w.inject(m)
	a.is("S3", "Start-stop")
	a.said(call.EventNotice, "not a multicast address")
	a.said(call.EventFinding, "multicast address in c=")
	a.then("press")
	a.said(call.EventRefused, "no floor")
	equal(w, "frames sent", len(a.sent), 0)
}
