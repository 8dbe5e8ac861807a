package call_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire/floor"
)

const attemptLine = "attempt fire-north"

// walkTeam is a walker, an echo and a third member, off-network or through the lab server.
func walkTeam(t *testing.T, online bool, options ...option) (w *world, walker, base, carol *radio) {
	if w = newWorld(t); online {
		w = labWorld(t, 1)
	}
	walker, base, carol = w.add("walker", options...), w.add("base", options...), w.add("carol", append(options, mayCancel)...)
	base.do("echo on")
	if online {
		for _, r := range []*radio{walker, base, carol} {
			r.then("online")
		}
	}
	return w, walker, base, carol
}

func inBothModes(t *testing.T, test func(t *testing.T, online bool)) {
	t.Run("off-network", func(t *testing.T) { test(t, false) })
	t.Run("on-network", func(t *testing.T) { test(t, true) })
}

func (r *radio) attempt() call.Attempt {
	r.events = nil
	r.do(attemptLine)
	return r.result()
}

// result lets time pass until the attempt has ended.
func (r *radio) result() call.Attempt {
	r.w.t.Helper()
	for end, seen := r.w.Now()+25*sec, 0; ; {
		for ; seen < len(r.events); seen++ {
			if a := r.events[seen].Attempt; a != nil {
				r.events = nil
				return *a
			}
		}
		if !r.w.Step(end) {
			r.w.fail("the attempt has no result")
		}
	}
}

func isVoice(p call.Packet) bool { return nameOf(p) == "RTP" }

func TestACleanLinkIsGoodEveryTime(t *testing.T) {
	formats := map[string]option{
		"default": func(*profile.Profile) {}, "keys": gmk(1),
		"bundled": func(p *profile.Profile) { p.Voice.FramesPerPacket, p.Voice.OctetAlign, p.Voice.Mode = 4, true, 0 },
	}
	inBothModes(t, func(t *testing.T, online bool) {
		for name, format := range formats {
			w, walker, _, _ := walkTeam(t, online, format)
			heard := w.countVoice()
			for range sample(8) { // back to back, which an echo takes for another echo unless we rest
				a := walker.attempt()
				want := call.Attempt{
					Began: a.Began, Result: call.Good, Mode: call.OffNetwork, Protected: name == "keys", Sent: 50, Returned: 50, AccessMS: 120,
				}
				if online {
					want.Mode, want.AccessMS = call.OnNetwork, 2
				}
				equal(w, name, a, want)
			}
			equal(w, "frames played to the walker", heard[walker.Node], 0)
			equal(w, "call type", walker.status().CallType, call.TypeBasic)
		}
	})
}

func TestEachLostFrameIsPutInItsDirection(t *testing.T) {
	inBothModes(t, func(t *testing.T, online bool) {
		w, walker, base, _ := walkTeam(t, online)
		walker.attempt()
		out, back := -1, -1
		w.Blocks = func(_, to *air.Node, p call.Packet) bool {
			switch {
			case isVoice(p) && to == base.Node:
				out++
				return out < 2 || out >= 10 && out < 17 // the echo begins at frame 2
			case isVoice(p) && to == walker.Node:
				back++
				return back == 15 || back == 30 || back == 31 || back == 47 // frames 17, 32, 33 and 49
			}
			return false
		}
		a := walker.attempt()
		equalAll(w, "returned, lost out, lost back, gap", []int{a.Returned, a.LostOut, a.LostBack, a.LongestGapMS}, 37, 7, 3, 160)
		equal(w, "result", a.Result, call.Poor)
	})
}

// Signalling is lost too, so this also shows that no lost Floor Release makes an attempt silent or untested.
func TestKnownLossIsReportedWithinSamplingError(t *testing.T) {
	for _, loss := range [][2]float64{{0.3, 0}, {0, 0.3}, {0.1, 0.25}} {
		w, walker, base, _ := walkTeam(t, false)
		walker.attempt()
		dice := rand.New(rand.NewPCG(1, 2))
		w.Jitter, w.Duplicate = 15*ms, 0.05
		w.Blocks = func(_, to *air.Node, _ call.Packet) bool {
			return to == base.Node && dice.Float64() < loss[0] || to == walker.Node && dice.Float64() < loss[1]
		}
		var out, back, whole float64
		for range sample(60) {
			a := walker.attempt()
			equal(w, a.Reason, a.Result, call.Poor)
			out, back, whole = out+float64(a.LostOut), back+float64(a.LostBack), whole+float64(a.Returned-2)
		}
		for i, sample := range [][2]float64{{out, out + whole}, {back, out + back + whole}} {
			if got, p := sample[0]/sample[1], loss[i]; math.Abs(got-p) > 3*math.Sqrt(p*(1-p)/sample[1]) {
				t.Errorf("with loss %v, direction %d shows %.3f", loss, i, got)
			}
		}
	}
}

func TestOutOfRangeIsSilentAndRecovers(t *testing.T) {
	inBothModes(t, func(t *testing.T, online bool) {
		w, walker, _, _ := walkTeam(t, online)
		walker.attempt()
		walker.Side = 1
		for range sample(12) {
			a := walker.attempt()
			equal(w, a.Reason, a.Result, call.Silent)
			equal(w, "through the server", a.Mode == call.OnNetwork, online)
			equal(w, "nothing was sent", a.Sent == 0, online)
			w.Run(3 * sec)
		}
		if online {
			equal(w, "off-network probes", len(walker.packets("GROUP CALL PROBE")), 0)
		}
		walker.Side = 0
		w.Run(10 * sec)
		equal(w, "back in range", walker.attempt().Result, call.Good)
	})
}

func TestAnAttemptSendsNothingWhileOthersHaveRightOfWay(t *testing.T) {
	inBothModes(t, func(t *testing.T, online bool) {
		for _, c := range []struct{ start, end, reason string }{
			{"call emergency", "cancel emergency", "an emergency on fire-north"},
			{"call peril", "cancel peril", "an imminent peril on fire-north"},
			{"alert", "cancel alert", "an emergency alert from carol"},
			{"group fire-south; call emergency", "cancel emergency", "an emergency on fire-south"},
			{"press", "release", "someone is talking"},
			{"private " + id("walker") + " auto", "leave", "a private call or a broadcast"},
		} {
			w, walker, _, carol := walkTeam(t, online)
			walker.attempt()
			w.Run(3 * sec)
			carol.then(strings.Split(c.start, "; ")...)
			walker.sent = nil
			a := walker.attempt()
			equalAll(w, c.start, []string{string(a.Result), a.Reason}, "untested", c.reason)
			equal(w, "packets", len(walker.sent), 0)
			carol.then(c.end)
			w.Run(10 * sec)
			equal(w, "after "+c.end, walker.attempt().Result, call.Good)
		}
	})
}

func TestAnUnknownEmergencyCallIsJoinedWithoutAskingForTheFloor(t *testing.T) {
	w, walker, _, carol := walkTeam(t, false)
	walker.Side = 1
	carol.then("call emergency")
	walker.Side = 0
	equal(w, "result", walker.attempt().Result, call.Untested)
	walker.sentCount(floor.Request, 0)
}

func TestABurstStopsAtOnceForAMember(t *testing.T) {
	for _, line := range []string{"press", "upgrade emergency", "alert"} {
		for _, after := range []time.Duration{50 * ms, 500 * ms} {
			w, walker, _, carol := walkTeam(t, false)
			walker.attempt()
			w.Run(3 * sec)
			walker.do(attemptLine)
			w.Run(after)
			carol.do(line)
			w.Run(2 * ms)
			equal(w, "PTT", walker.status().PTT, false)
			equal(w, line, walker.result().Result, call.Untested)
			if w.Run(200 * ms); line == "press" {
				carol.is(call.OHasPermission)
			}
			walker.sentCount(floor.Deny, 0)
		}
	}
}

func TestAnotherTalkerIsNotTakenForTheEcho(t *testing.T) {
	w, walker, base, carol := walkTeam(t, false)
	base.do("echo off")
	walker.do(attemptLine)
	w.Run(2 * sec)
	carol.do("play test") // the same chime, without the stamps
	a := walker.result()
	equal(w, "result", a.Result, call.Untested)
	equal(w, "returned", a.Returned, 0)
}

func TestTwoEchoesCountOnce(t *testing.T) {
	w, walker, _, carol := walkTeam(t, false)
	carol.do("echo on")
	for range 4 {
		a := walker.attempt()
		equalAll(w, a.String(), []int{a.Sent, a.Returned}, 50, 50)
	}
}

func TestAnAttemptThatIsCutShortIsUntested(t *testing.T) {
	for _, line := range []string{"release", "leave", "quit"} {
		w, walker, _, _ := walkTeam(t, false)
		walker.do(attemptLine)
		w.Run(sec)
		walker.do(attemptLine)
		walker.said(call.EventRefused, "still under way")
		walker.do(line)
		equal(w, line, walker.result().Result, call.Untested)
	}
}

func TestAnAttemptThatSleptIsUntested(t *testing.T) {
	h, err := call.New(call.Config{Profile: profile.Builtin(id("walker")), Address: foreignAddress.Addr()})
	if err != nil {
		t.Fatal(err)
	}
	c, _ := call.ParseCommand(attemptLine)
	h.Do(call.Instant{}, c)
	for at := time.Duration(0); at < 3*sec; at += 10 * ms {
		h.Advance(call.Instant{Mono: at})
	}
	h.Advance(call.Instant{Mono: time.Minute})
	if a := h.Status(call.Instant{}).LastAttempt; a == nil || a.Result != call.Untested {
		t.Errorf("got %v", a)
	}
}

func TestATrackedLocationHasAnEventOnlyWhenFoundOrLost(t *testing.T) {
	w := newWorld(t)
	alice := w.add("alice")
	for _, l := range []profile.Location{{Known: true, Latitude: 1, Longitude: 2}, {Known: true, Latitude: 3, Longitude: 4}, {}} {
		c, _ := call.Track(l)
		w.Do(alice.Node, c)
		equal(w, "location", alice.status().Location, l.String())
	}
	equal(w, "events", len(alice.events), 2)
}

func TestAnAttemptAfterALongQuiet(t *testing.T) {
	inBothModes(t, func(t *testing.T, online bool) {
		w, walker, _, _ := walkTeam(t, online)
		walker.attempt()
		w.Run(11 * time.Minute) // T230 has stopped the floor
		a := walker.attempt()
		equal(w, a.Reason, a.Result, call.Good)
	})
}

func TestACallThatTheServerDoesNotSetUpIsSilent(t *testing.T) {
	w, walker, _, _ := walkTeam(t, true)
	w.dropSIP("INVITE")
	walker.do(attemptLine, "group nowhere")
	a := walker.result()
	equal(w, a.Reason, a.Result, call.Silent)
	equal(w, a.Reason, strings.Contains(a.Reason, "nowhere"), false)
}

func TestOurOwnPressOutranksTheBurst(t *testing.T) {
	w, walker, _, _ := walkTeam(t, false)
	walker.do(attemptLine)
	w.Run(sec)
	walker.do("press")
	equal(w, "result", walker.result().Result, call.Untested)
	w.Run(3 * sec)
	walker.is(call.OHasPermission)
}
