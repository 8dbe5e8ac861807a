package call_test

import (
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
)

const limit = 255 * sec

// skews has true clocks, the errors of clocks set by hand, and one that was never set.
var skews = []time.Duration{
	0, 0, 0, sec, -sec, 3 * sec, -3 * sec, 12 * sec, -12 * sec, 40 * sec, -40 * sec, 200 * sec, -200 * sec,
	limit, -limit, 5 * time.Minute, -5 * time.Minute, time.Hour, -time.Hour, 48 * time.Hour, -50 * 8760 * time.Hour,
}

func release16(p *profile.Profile) { p.Release16 = true }

// stay runs until a time, and fails if any of the handsets changes its call's type.
func (w *world) stay(until time.Duration, state call.State, radios ...*radio) {
	w.t.Helper()
	for _, r := range radios {
		r.is(state)
		r.events = nil
	}
	w.Run(until - w.Now())
	for _, r := range radios {
		for _, e := range r.events {
			if e.Kind == call.EventState && e.Machine == call.MachineType {
				w.fail("%s left %s after %s: %s", r.name, state, e.Time.Add(-r.Skew).Sub(time.Unix(epoch, 0)), e.Text)
			}
		}
	}
}

func TestNoClockEndsARaisedTypeEarlyOrKeepsItForEver_Decision17(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := seededWorld(t, rapid.Uint64().Draw(t, "seed"))
		kind := rapid.SampledFrom(raised).Draw(t, "type")
		radios := make([]*radio, rapid.IntRange(2, 5).Draw(t, "handsets"))
		for i := range radios {
			radios[i] = w.add(fmt.Sprint("u", i), func(p *profile.Profile) { p.Release16 = rapid.Bool().Draw(t, "release 16") })
			radios[i].Skew = rapid.SampledFrom(skews).Draw(t, "skew")
			radios[i].Side = min(i, rapid.IntRange(0, 1).Draw(t, "joins late")*i)
		}
		raiser := radios[0]
		if rapid.Bool().Draw(t, "upgrade") {
			caller := radios[rapid.IntRange(0, len(radios)-1).Draw(t, "caller")]
			caller.Side = 0
			caller.do("call")
			w.Run(time.Duration(rapid.IntRange(1, 400).Draw(t, "basic for")) * sec)
		}
		raiser.do("call " + kind.Word())
		raisedAt := w.Now()
		w.Run(200 * ms)
		for _, r := range radios {
			if r.Side != 0 {
				w.stay(w.Now()+time.Duration(rapid.IntRange(0, 60).Draw(t, "late by"))*sec, kinds[kind].state, raiser)
				r.Side = 0
			}
		}
		w.stay(raisedAt+limit-sec, kinds[kind].state, raiser)

		// Nobody can hold it for longer than its limit after hearing of it.
		w.Run(limit + 30*sec)
		w.stay(w.Now()+limit, call.T2, radios...)
	})
}

func TestWhoHeardItBeginTimesItWhateverTheSkew_Decision17(t *testing.T) {
	for _, skew := range []time.Duration{100 * sec, -100 * sec, 5 * time.Minute, 48 * time.Hour, -48 * time.Hour} {
		for _, commands := range [][]string{{"call emergency"}, {"call", "upgrade emergency"}} {
			w := newWorld(t)
			a, b := w.add("alice"), w.add("bob")
			b.Skew = skew
			a.then(commands...)
			w.stay(limit-sec, call.T1, a, b)
			w.Run(2 * sec)
			w.stay(w.Now()+limit, call.T2, a, b)
		}
	}
}

func TestALateJoinerOnATrueClockLapsesWithTheOthers(t *testing.T) {
	w := newWorld(t)
	a, late := w.add("alice"), w.add("late")
	late.Side = 1
	a.then("call emergency")
	w.Run(100 * sec)
	late.Side = 0
	late.then("call")
	w.stay(limit-ms, call.T1, a, late)
	w.Run(ms)
	late.holds(basic, id("alice"), epoch+255)
	late.sent = nil
	late.Side = 1 // with nobody to ask, it still announces
	w.Run(15 * sec)
	equal(w, "announced", late.last(wire.GroupCallAnnouncement).CallType, basic)
}

func TestALateJoinerOnAFastClockIsPutRight_Decision18(t *testing.T) {
	w := newWorld(t)
	a, late := w.add("alice"), w.add("late")
	late.Side, late.Skew = 1, 100*sec
	a.then("call emergency")
	w.Run(20 * sec)
	late.Side = 0
	w.stay(170*sec, call.T1, a)
	late.said(call.EventState, "our clock is ahead")
	w.stay(limit-ms, call.T1, a, late)
	w.Run(15 * sec)
	w.stay(3*limit, call.T2, a, late)
}

func TestOurLapseNeverEndsAnUpgradeThatWeMissed_Decision18(t *testing.T) {
	for seed := range sample[uint64](20) {
		for _, away := range []time.Duration{10 * ms, 100 * sec} {
			w := seededWorld(t, seed)
			a, b, c := w.add("alice"), w.add("bob", release16), w.add("carol")
			a.do("call peril")
			w.Run(limit - 2*sec)
			c.Side = 1
			a.do("upgrade emergency")
			w.Run(10 * ms)
			w.stay(w.Now()+away, call.T1, a, b)
			c.Side = 0
			w.stay(2*limit-5*sec, call.T1, a, b)
			c.is(call.T1)
		}
	}
}

func TestAProbeIsAnsweredRightAfterALapse(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice"), w.add("bob")
	b.Side = 1
	a.do("call emergency")
	w.Run(limit + ms)
	b.Side = 0
	b.then("call")
	equal(w, "originator", b.status().Originator, id("alice"))
}

func TestAnEarlyEndIsFollowedAndExplained_Decision19(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice")
	w.inject(announcement(emergency, "zed", epoch))
	w.Run(10 * sec)
	w.inject(announcement(basic, "zed", epoch+310))
	a.holds(basic, id("zed"), epoch+310)
	e := a.said(call.EventNotice, "zed (127.0.0.99) ended the emergency 4m5s early, with no END: likely clock skew, with its clock about 300 s ahead")
	equal(w, "topic", e.Topic, call.TopicCutShort)
	equal(w, "cue", e.Cue, call.CueAttention)

	// The raiser's own change is no surprise.
	w.inject(announcement(emergency, "bob", epoch+311))
	a.events = nil
	w.inject(announcement(basic, "bob", epoch+312))
	for _, e := range a.events {
		equal(w, "topic of "+e.Text, e.Topic, "")
	}
}

func TestRelease16FollowsAnyBasicAnnouncement_10_2_3_4_7_2_Step2d(t *testing.T) {
	eachType(t, raised, func(w *world, ct wire.CallType) {
		old, recent := w.add("old"), w.add("recent", release16)
		w.inject(announcement(ct, "bob", epoch))
		w.Run(5 * sec)
		w.inject(announcement(basic, "carol", epoch+5))
		w.Run(60 * sec)
		old.holds(ct, id("bob"), epoch)
		recent.holds(basic, id("bob"), epoch)
		recent.said(call.EventNotice, "early")
		old.said(call.EventFinding, "to last for")
	})
}

func TestRelease16TimesALapseOnlyOnceTheCallIsAccepted_10_2_3_4_4(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice", ackRequired, release16)
	w.inject(announcement(emergency, "bob", epoch))
	w.Run(5*sec - ms)
	equal(w, "TFG13 while ringing", a.left(profile.TFG13), -1)
	a.do("accept")
	equal(w, "TFG13", a.left(profile.TFG13), 250*sec)
}

func TestAnAlertRaisesEveryCallCommandOnItsGroupOnly_10_2_3_4_2(t *testing.T) {
	for _, first := range []string{"status", "reject"} {
		w := newWorld(t)
		a, b := w.add("alice", ackRequired), w.add("bob")
		b.then("call")
		a.then(first, "alert", "call")
		b.is(call.T1)
		a.then("group fire-south", "call")
		a.is(call.S3, call.T2)
	}
}

func TestALapseOnTrueClocksGivesNoFinding(t *testing.T) {
	for seed := range sample[uint64](20) {
		w := seededWorld(t, seed)
		team := []*radio{w.add("alice"), w.add("bob", release16), w.add("late")}
		team[2].Side = 1
		team[0].then("call", "upgrade peril")
		w.Run(100 * sec)
		team[2].Side = 0
		w.Run(200 * sec)
		for _, r := range team {
			r.is(call.T2)
			r.findsNothing()
		}
	}
}
