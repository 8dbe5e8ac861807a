package call_test

import (
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

func consent(p *profile.Profile) { p.User.BroadcastAckRequired = true }

func TestBroadcast_10_3_2_4_1_and_2_and_7_to_9(t *testing.T) {
	for _, end := range []string{"release", "leave"} {
		w := newWorld(t)
		a, b := w.add("alice"), w.add("bob")
		a.then("broadcast")
		a.is("B2", talking)
		b.is("B2", listening, "S1")
		equal(w, "talker", b.status().Broadcasts[0].Talker, id("alice"))
		equal(w, "indicator", a.lastFloor(floor.Granted).Indicator, floor.Broadcast)
		b.then("press")
		b.said(call.EventRefused, "only its originator may talk")

		late := w.add("late")
		w.Run(6 * sec)
		late.is("B2", listening)
		equalAll(w, "repeats", a.spacing("GROUP CALL BROADCAST"), 0, 3*sec, 6*sec)
		equal(w, "TFB1 restarted by the repeat", b.left(profile.TFB1), 299*sec+ms)
		a.then(end)
		w.Run(10 * sec)
		a.sentCount(wire.GroupCallBroadcastEnd, 1)
		a.is("B1")
		b.is("B1")
		equal(w, "frames from a listener", len(b.sent), 0)
		equal(w, "target", b.status().Target, call.TargetGroup)
	}
}

func TestBroadcastConsent(t *testing.T) {
	for command, want := range map[string]call.State{"accept": "B2", "reject": "B4", "leave": "B4", "status": "B3"} {
		w := newWorld(t)
		a, b := w.add("alice"), w.add("bob", consent)
		a.then("broadcast")
		b.is("B3")
		b.do(command)
		w.Run(4 * sec)
		b.is(want)
		a.then("release")
		b.is("B1")
	}
}

func TestIgnoredBroadcastStaysIgnoredUntilItEnds_10_3_2_4_11(t *testing.T) {
	w := newWorld(t)
	a, b, c := w.add("alice"), w.add("bob", consent), w.add("carol")
	a.then("broadcast")
	c.do("leave")
	c.is("B4")
	equal(w, "TFB1 runs on", c.left(profile.TFB1), 299501*ms)
	w.Run(29600 * ms)
	b.is("B4")
	equal(w, "TFB1 restarted", c.left(profile.TFB1), 299901*ms)
	c.do("join")
	c.is("B2")
	// The talk limit takes the floor but leaves the broadcast up.
	a.is("B2", silent)
	w.Run(270 * sec)
	a.is("B1")
	a.sentCount(wire.GroupCallBroadcastEnd, 1)
	b.is("B1")
	c.is("B1")
}

func TestLostEndDoesNotHideTheNextBroadcast(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice"), w.add("bob")
	w.drop(b, "GROUP CALL BROADCAST END")
	a.then("broadcast", "release", "broadcast")
	list := b.status().Broadcasts
	equal(w, "broadcasts", len(list), 2)
	equal(w, "talker", list[1].Talker, id("alice"))
	equal(w, "selected", list[1].Selected, true)
}

func TestBroadcastBesideAGroupCall(t *testing.T) {
	w := newWorld(t)
	team := w.team("alice", "bob", "carol")
	a, b, c := team[0], team[1], team[2]
	b.then("press")
	a.then("broadcast")
	equal(w, "the talker's target", b.status().Target, call.TargetGroup)
	equal(w, "a listener's target", c.status().Target, call.TargetBroadcast)
	equal(w, "group talker", c.status().Talker, id("bob"))
	b.then("upgrade emergency")
	equal(w, "target in an emergency", c.status().Target, call.TargetGroup)
}

func TestEveryWayOutOfOurBroadcastSendsEnd(t *testing.T) {
	ways := []string{"release", "ptt", "leave", "quit", "call", "group fire-south", "private carol", "play test", "status"}
	for _, talked := range []time.Duration{sec, 40 * sec} { // the second is past the talk limit
		for _, way := range ways {
			w, a, b := pair(t)
			a.then("broadcast")
			w.Run(talked)
			a.then(way)
			switch way {
			case "play test":
				w.Run(10 * sec)
			case "status":
				w.Run(300*sec - talked)
			}
			equal(w, "ENDs after "+way, len(a.packets("GROUP CALL BROADCAST END")), 1)
			a.is("B1")
			b.then("press")
			b.is("B1", talking)
		}
	}
}

func TestStopTapAfterTFB1DoesNotKeyTheGroup(t *testing.T) {
	w, a, _ := pair(t)
	a.do("broadcast")
	w.Run(301 * sec)
	a.then("ptt")
	a.is("S1")
}

func TestOnlyWeEndOurBroadcast(t *testing.T) {
	w, a, _ := pair(t)
	a.then("broadcast")
	m := a.last(wire.GroupCallBroadcast)
	w.inject(m)
	equal(w, "TFB1", a.left(profile.TFB1), 299499*ms)
	m.Type = wire.GroupCallBroadcastEnd
	w.inject(m)
	a.is("B2", talking)
}

func TestListenerTalksAgainWithoutTheEnd(t *testing.T) {
	for name, miss := range map[string]func(w *world, a *radio){
		"lost END": func(w *world, a *radio) {
			w.drop(nil, "GROUP CALL BROADCAST END")
			a.then("release")
		},
		"repeat that comes after the END": func(w *world, a *radio) {
			a.then("release")
			w.inject(a.last(wire.GroupCallBroadcast))
		},
		"broadcaster out of range": func(_ *world, a *radio) { a.Side = 1 },
	} {
		t.Run(name, func(t *testing.T) {
			w, a, b := pair(t)
			a.then("broadcast")
			miss(w, a)
			w.Run(12 * sec)
			b.then("press")
			b.is("B2", "S3", talking)
			equal(w, "faded", b.status().Broadcasts[0].Faded, true)
		})
	}
}

func TestFadedBroadcastIsHeardAgain(t *testing.T) {
	w, a, b := pair(t)
	a.then("broadcast")
	a.Side = 1
	w.Run(13 * sec)
	equal(w, "target", b.status().Target, call.TargetGroup)
	a.Side = 0
	w.Run(3 * sec)
	equal(w, "target", b.status().Target, call.TargetBroadcast)
}
