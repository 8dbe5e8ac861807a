package call_test

import (
	"fmt"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
)

// kinds is what the standard pairs with each call type.
var kinds = map[wire.CallType]struct {
	state         call.State
	priority      uint8
	lapse, repeat profile.Timer
	end           wire.Type
}{
	basic:     {state: "T2", priority: 5},
	peril:     {"T3", 3, profile.TFG14, profile.TFG12, wire.GroupCallImminentPerilEnd},
	emergency: {"T1", 2, profile.TFG13, profile.TFG11, wire.GroupCallEmergencyEnd},
}

// holds checks all that the call type machine stores, and that exactly the
// type's lapse timer runs (decisions 2, 3 and 4).
func (r *radio) holds(t wire.CallType, user string, changed int64) {
	r.w.t.Helper()
	s, k := r.status(), kinds[t]
	if s.InCall() {
		r.is(k.state)
	}
	equal(r.w, "type", s.CallType, t.Word())
	equal(r.w, "priority", s.Priority, k.priority)
	equal(r.w, "last change user", s.LastChangeUser, user)
	equal(r.w, "last change time", s.LastChangeTime, changed)
	for _, name := range []profile.Timer{profile.TFG13, profile.TFG14} {
		equal(r.w, string(name)+" runs", r.left(name) >= 0, name == k.lapse)
	}
}

func eachType(t *testing.T, types []wire.CallType, test func(*world, wire.CallType)) {
	for _, ct := range types {
		t.Run(ct.Word(), func(t *testing.T) { test(newWorld(t), ct) })
	}
}

var (
	allTypes = []wire.CallType{emergency, peril, basic}
	raised   = allTypes[:2]
)

func TestAnswerToProbe_10_2_3_4_3(t *testing.T) {
	eachType(t, allTypes, func(w *world, ct wire.CallType) {
		a := w.add("alice")
		a.do("call")
		w.inject(announcement(ct, "bob", epoch-55))
		a.holds(ct, id("bob"), epoch-55)
		if ct != basic {
			equal(w, "lapse", a.left(kinds[ct].lapse), 200*sec-ms)
		}
	})
}

func TestAskingForMoreThanTheCallHas_10_2_3_4_3_Decision5(t *testing.T) {
	for _, from := range []call.State{"S2", "S4", "S5", "S6"} {
		for _, c := range [][3]wire.CallType{
			{emergency, basic, emergency}, {emergency, peril, emergency}, {peril, basic, peril}, {peril, emergency, emergency},
		} {
			asked, running, want := c[0], c[1], c[2]
			t.Run(fmt.Sprint(from, asked.Word(), running.Word()), func(t *testing.T) {
				w := newWorld(t)
				a := w.add("alice", ackRequired)
				m := announcement(running, "zed", epoch)
				m.ConfirmMode = from == "S5"
				if from == "S2" {
					a.do("call " + asked.Word())
					w.inject(m)
				} else {
					w.inject(m)
					if from == "S6" {
						a.do("reject")
					}
					a.is(from)
					a.do("call " + asked.Word())
				}
				if want == running {
					a.holds(want, id("zed"), epoch)
					return
				}
				a.holds(want, id("alice"), epoch+1)
				equal(w, "announced", a.last(wire.GroupCallAnnouncement).CallType, want)
				equal(w, "call", a.last(wire.GroupCallAnnouncement).CallID, 100)
			})
		}
	}
}

func TestAcknowledgementRequired_10_2_3_4_4(t *testing.T) {
	eachType(t, allTypes, func(w *world, ct wire.CallType) {
		a := w.add("alice", ackRequired)
		w.inject(announcement(ct, "bob", epoch-5))
		a.is("S4", "T0")
		a.holds(ct, id("bob"), epoch-5)
		a.do("accept")
		a.is("S3")
		a.holds(ct, id("bob"), epoch-5)
	})
}

func TestAcknowledgementNotRequired_10_2_3_4_5(t *testing.T) {
	eachType(t, allTypes, func(w *world, ct wire.CallType) {
		a := w.add("alice")
		w.inject(announcement(ct, "bob", epoch-5))
		a.is("S3")
		a.holds(ct, id("bob"), epoch-5)
	})
}

func TestFirstFrameCarriesTheType_10_2_3_4_6(t *testing.T) {
	eachType(t, raised, func(w *world, ct wire.CallType) {
		a := w.add("alice")
		a.then("call " + ct.Word())
		a.sentCount(wire.GroupCallAnnouncement, 1)
		equal(w, "type", a.last(wire.GroupCallAnnouncement).CallType, ct)
		equal(w, "DSCP", a.sent[0].DSCP, map[wire.CallType]uint8{emergency: 48, peril: 40}[ct])
		equal(w, "TTL", a.sent[0].TTL, 255)
		a.holds(ct, id("alice"), epoch)
	})
}

func TestAnnouncementInTheCall_10_2_3_4_7_2(t *testing.T) {
	for _, c := range []struct {
		step         string
		ours, theirs wire.CallType
		user         string
		time         int64
		taken        bool
	}{
		{"1a", basic, basic, "bob", 1, true},
		{"1a", emergency, emergency, "bob", 1, true},
		{"1b", basic, emergency, "bob", 1, true},
		{"1b", peril, emergency, "bob", 1, true},
		{"1c", basic, peril, "bob", 1, true},
		{"1c", emergency, peril, "bob", 1, true},
		{"1d", emergency, basic, "bob", 1, true},
		{"1d", peril, basic, "bob", 1, true},
		{"1 same time", basic, emergency, "bob", 0, false},
		{"1 earlier", emergency, basic, "bob", -1, false},
		{"2a", peril, peril, "carol", 1, true},
		{"2a same time", peril, peril, "carol", 0, false},
		{"2b", basic, emergency, "carol", -3, true},
		{"2b", peril, emergency, "carol", 0, true},
		{"2c", basic, peril, "carol", -3, true},
		{"2 lower", emergency, peril, "carol", 3, false},
		{"2 lower", emergency, basic, "carol", 3, false},
		{"2 lower", peril, basic, "carol", 3, false},
	} {
		t.Run(fmt.Sprintf("%s %s to %s", c.step, c.ours.Word(), c.theirs.Word()), func(t *testing.T) {
			w := newWorld(t)
			a := w.add("alice")
			w.inject(announcement(c.ours, "bob", epoch))
			w.Run(5 * sec)
			w.inject(announcement(c.theirs, c.user, epoch+c.time))
			if !c.taken {
				a.holds(c.ours, id("bob"), epoch)
				return
			}
			a.holds(c.theirs, id(c.user), epoch+c.time)
			if c.theirs != basic {
				// Decision 12 where the type stays the same.
				equal(w, "lapse", a.left(kinds[c.theirs].lapse), 255*sec-w.Now()+time.Duration(c.time)*sec)
			}
		})
	}
}

func TestCancelByWhoUpgraded_10_2_3_4_8_4(t *testing.T) {
	eachType(t, raised, func(w *world, ct wire.CallType) {
		team := w.team("alice", "bob")
		a, b := team[0], team[1]
		w.Run(2 * sec)
		b.then("upgrade " + ct.Word())
		a.holds(ct, id("bob"), epoch+2)
		w.Run(5 * sec)
		b.do("cancel " + ct.Word())
		equal(w, "repeat timer", b.left(kinds[ct].repeat), sec)
		w.Run(20 * sec)
		equalAll(w, "ENDs", b.spacing(kinds[ct].end.String()), 0, sec, 2*sec, 3*sec, 4*sec)
		want := endOf(kinds[ct].end, "bob", epoch+8)
		want.CallID, want.Originator = *a.status().CallID, id("alice")
		equal(w, "END", string(b.lastPacket(kinds[ct].end.String()).Data), string(w.encode(&want)))
		a.holds(basic, id("bob"), epoch+8)
		b.holds(basic, id("bob"), epoch+8)
	})
}

func TestCancelNeedsTheRight_10_2_3_4_8_4(t *testing.T) {
	eachType(t, raised, func(w *world, ct wire.CallType) {
		a, b, op := w.add("alice"), w.add("bob"), w.add("op", mayCancel)
		a.then("call " + ct.Word())
		b.then("cancel " + ct.Word())
		b.said(call.EventRefused, "user.allow.cancel_"+ct.Word())
		b.sentCount(kinds[ct].end, 0)
		op.then("cancel " + ct.Word())
		a.holds(basic, id("op"), epoch+1)
		op.do("cancel " + ct.Word())
		op.said(call.EventRefused, "the call is basic")
	})
}

func TestUpgradeRules_10_2_3_4_7(t *testing.T) {
	w := newWorld(t)
	a, b := w.add("alice"), w.add("bob", func(p *profile.Profile) { p.User.Allow.Emergency = false })
	a.do("upgrade peril")
	a.said(call.EventRefused, "not in a call")
	b.then("call emergency")
	b.said(call.EventRefused, "user.allow.emergency")
	a.is("S3", "T2")
	b.then("upgrade emergency")
	a.is("T2")
	b.then("upgrade peril")
	a.then("upgrade emergency", "upgrade peril")
	a.said(call.EventRefused, "already an emergency call")
	b.is("T1")
}

func TestChangesInOneSecondAllCount_Decision6(t *testing.T) {
	w := newWorld(t)
	team := w.team("alice", "bob")
	team[0].do("upgrade peril", "cancel peril", "upgrade emergency")
	w.Run(10 * sec)
	team[1].holds(emergency, id("alice"), epoch+3)
	team[0].sentCount(wire.GroupCallImminentPerilEnd, 1)
}

func TestLapse(t *testing.T) {
	eachType(t, raised, func(w *world, ct wire.CallType) {
		a := w.add("alice")
		w.inject(announcement(ct, "bob", epoch))
		w.Run(255*sec - 2*ms)
		a.holds(ct, id("bob"), epoch)
		a.sent = nil
		w.Run(ms)
		a.holds(basic, id("zed"), epoch+255)
		equal(w, "frames sent", len(a.sent), 0)
	})
}

func TestSkewedClocks_Decision7(t *testing.T) {
	w := newWorld(t)
	a, ahead, behind := w.add("alice"), w.add("ahead"), w.add("behind")
	ahead.Skew, behind.Skew = time.Hour, -time.Hour
	a.do("call emergency")
	w.Run(151 * ms)
	equal(w, "TFG13", behind.left(profile.TFG13), 255*sec)
	equal(w, "TFG6", behind.left(profile.TFG6), 65535*sec)
	behind.said(call.EventFinding, "ahead of our clock")
	ahead.is("S3", "T1")
	ahead.said(call.EventFinding, "clock skew")

	a.Skew = 2 * time.Hour
	w.Run(sec)
	equal(w, "TFG13 after the wall clock jumped", a.left(profile.TFG13), 255*sec-w.Now())
}

func TestEndsThatChangeNothing_Decision8(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice")
	w.inject(announcement(emergency, "bob", epoch))
	end := endOf(wire.GroupCallEmergencyEnd, "bob", epoch+1)
	end.CallID = 101
	w.inject(end)
	a.said(call.EventDropped, "for call 101")
	w.inject(endOf(wire.GroupCallImminentPerilEnd, "bob", epoch+1))
	a.said(call.EventDropped, "does not end")
	a.holds(emergency, id("bob"), epoch)
}

func TestTypeIsFollowedFromOutside_Decision9(t *testing.T) {
	for _, first := range []string{"status", "reject"} {
		w := newWorld(t)
		a, b := w.add("alice"), w.add("bob", ackRequired)
		a.then("call")
		b.do(first)
		a.then("upgrade peril")
		equal(w, "type", b.status().CallType, "peril")
		equal(w, "cue", b.said(call.EventNotice, "now imminent peril").Cue, call.CueEmergency)
		a.then("cancel peril")
		equal(w, "type", b.status().CallType, "basic")
		a.then("upgrade emergency")
		b.is("T0")
		b.do("call")
		b.holds(emergency, id("alice"), a.status().LastChangeTime)
	}
}

func TestRejoinAnEmergencyAndUpgradeAtOnce(t *testing.T) {
	w := newWorld(t)
	team := w.team("alice", "bob")
	a, b := team[0], team[1]
	a.then("upgrade peril")
	w.Run(2 * sec)
	b.then("leave")
	b.is("S6", "T0")
	equal(w, "timers", len(b.status().Timers), 1)
	b.do("call", "upgrade emergency")
	w.Run(20 * sec)
	a.is("T1")
	a.then("leave", "call")
	a.is("S3", "T1")
	equal(w, "TFG13", a.left(profile.TFG13), b.left(profile.TFG13))
}

func TestMemberThatMissedEveryEnd_Decision11(t *testing.T) {
	w := newWorld(t)
	a, b, op := w.add("alice"), w.add("bob"), w.add("op", mayCancel)
	a.then("call emergency")
	w.Run(5 * sec)
	b.Side = 1
	op.do("cancel emergency")
	w.Run(6 * sec)
	a.is("T2")
	b.Side = 0
	w.Run(14 * sec)
	a.is("T1")
	a.said(call.EventState, "missed the END")
	w.Run(255 * sec)
	for _, r := range []*radio{a, b, op} {
		r.is("T2")
	}
}

func TestRepeatedEndSparesALaterEmergency_Decision13(t *testing.T) {
	w := newWorld(t)
	a := w.add("alice")
	w.inject(announcement(emergency, "bob", epoch))
	end := endOf(wire.GroupCallEmergencyEnd, "bob", epoch+1)
	w.inject(end)
	a.do("upgrade emergency")
	w.inject(end)
	a.holds(emergency, id("alice"), epoch+2)
	// A new END counts whatever its time: its sender's clock may be behind.
	w.inject(endOf(wire.GroupCallEmergencyEnd, "op", epoch-3))
	a.holds(basic, id("op"), epoch-3)
}
