package call_test

import (
	"flag"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
	"talkaround/wire/wiretest"
)

// TestMain fixes rapid's seed; -rapid.seed and -rapid.checks still override it.
func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // a simulation keeps little, so at the usual rate a third of its time is collection
	flags := map[string]string{"rapid.seed": "20", "rapid.nofailfile": "true"}
	if wiretest.Race() {
		flags["rapid.checks"] = "5"
	}
	for name, value := range flags {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	flag.Parse()
	if checks := flag.Lookup("rapid.checks"); testing.Short() && checks.Value.String() == checks.DefValue {
		_ = checks.Value.Set("5")
	}
	os.Exit(m.Run())
}

// timerRules gives, for each state, the timers that run in it. "a|b" means
// exactly one of them, and "a?" that it may run.
var timerRules = map[call.State]string{
	"S1": "", "S2": "TFG1 TFG3", "S3": "TFG2 TFG6", "S6": "TFG5", "S7": "TFG1",
	"S4": "TFG4 TFG13? TFG14?", "S5": "TFG4 TFG13? TFG14?",
	"T0": "", "T1": "TFG13", "T2": "TFG11? TFG12?", "T3": "TFG14",
	"P1": "TFP7", "P2": "TFP1|TFP9", "P3": "TFP3", "P4": "TFP5", "P5": "TFP2|TFP4",
	"Q0": "", "Q1": "TFP6?", "Q2": "TFP1|TFP8",
	"B2": "TFB1 TFB2?", "B3": "TFB3", "B4": "TFB1", "E1": "", "E2": "TFE2",
	"Start-stop": "", silent: "T230", listening: "T203", talking: "T206|T207",
	asking: "T201 T203?", granting: "T205|T233", queued: "T203 T204? T233?",
}

func (r *radio) checkTimers() {
	r.w.t.Helper()
	s := r.status()
	var floors []call.State // of the calls that PTT does not go to
	for _, p := range s.PrivateCalls {
		// No timer of the standard runs while a key is sealed, or an answer waits for one.
		if settingUp := p.CallState == "P2" || p.CallState == "P5"; !settingUp || !p.Protected || len(p.Timers) > 0 {
			r.checkRules(p.Timers, p.CallState, p.TypeState, p.FloorState)
		}
		equal(r.w, "a type state exactly in P4", p.TypeState != "Q0", p.CallState == "P4")
		if !p.Selected {
			floors = append(floors, p.FloorState)
		}
	}
	for _, b := range s.Broadcasts {
		r.checkRules(b.Timers, b.CallState, b.FloorState)
		if !b.Selected || b.Originator != s.User {
			floors = append(floors, b.FloorState)
		}
	}
	for _, a := range s.Alerts {
		equal(r.w, "TFE1 exactly for another's alert", len(a.Timers) == 1, a.User != s.User)
	}
	for _, g := range s.Groups {
		if g.Group != s.Group || s.Target != call.TargetGroup {
			floors = append(floors, g.FloorState)
		}
		r.checkRules(g.Timers, g.CallState, g.TypeState, g.FloorState, g.AlertState)
		equal(r.w, "a type state exactly in S3", g.TypeState != "T0", g.InCall())
		equal(r.w, "a floor outside S3", g.FloorState != "Start-stop" && !g.InCall(), false)
	}
	equal(r.w, "talking into a call that PTT does not go to", slices.Contains(floors, talking), false)
}

func (r *radio) checkRules(timers call.Timers, states ...call.State) {
	r.w.t.Helper()
	rest := slices.Clone(timers)
	for _, state := range states {
		for rule := range strings.FieldsSeq(timerRules[state]) {
			names, optional := strings.CutSuffix(rule, "?")
			before := len(rest)
			rest = slices.DeleteFunc(rest, func(t call.Timer) bool {
				return slices.Contains(strings.Split(names, "|"), string(t.Name))
			})
			if n := before - len(rest); n > 1 || n == 0 && !optional {
				r.w.fail("%s in %v runs %v, against the rule %s", r.name, states, timers, rule)
			}
		}
	}
	if len(rest) > 0 {
		r.w.fail("%s in %v also runs %v", r.name, states, rest)
	}
}

var randomCommands = []string{
	"call", "call", "call emergency", "call peril", "join", "accept", "reject", "leave",
	"upgrade emergency", "upgrade peril", "cancel emergency", "cancel peril",
	"press", "press", "press", "release", "position", "withdraw", "probe",
	"group fire-north", "group fire-north", "group fire-south",
	"private u0 auto", "private u1 auto", "private u1", "private u0 emergency", "private u2 auto emergency", "accept",
	"play test", "echo on", "broadcast", "alert", "cancel alert",
}

// drawKeys gives a world the keys of private calls. Few have them, since the arithmetic is real.
func (w *world) drawKeys(t *rapid.T, keyed bool) bool {
	if keyed {
		w.ring, w.WorkTime = labRing(), rapid.SampledFrom([]time.Duration{0, 20 * ms, 100 * ms, sec}).Draw(t, "work")
	}
	return keyed
}

// drawQuiet is for a test that reads no event, since wording and checking them is
// much of the work. A failure shrinks towards handsets that fill the log.
func (w *world) drawQuiet(t *rapid.T) { w.quiet = rapid.IntRange(0, 7).Draw(t, "quiet") > 0 }

func randomWorld(t *rapid.T) (*world, []*radio) {
	seed := rapid.Uint64().Draw(t, "seed")
	w := seededWorld(t, seed)
	keyed := w.drawKeys(t, seed%8 == 1)
	w.drawQuiet(t)
	w.Conditions = air.Conditions{
		Loss:      rapid.SampledFrom([]float64{0, 0.1, 0.4}).Draw(t, "loss"),
		Duplicate: rapid.SampledFrom([]float64{0, 0.2}).Draw(t, "duplicate"),
		Jitter:    rapid.SampledFrom([]time.Duration{0, 10 * ms, 300 * ms}).Draw(t, "jitter"),
		Delay:     ms,
	}
	radios := make([]*radio, rapid.IntRange(2, 8).Draw(t, "handsets"))
	for i := range radios {
		radios[i] = w.add(fmt.Sprint("u", i), func(p *profile.Profile) {
			p.User.AckRequired = rapid.IntRange(0, 3).Draw(t, "ack") == 0
			p.User.FloorPriority = rapid.Uint8Range(4, 6).Draw(t, "priority")
			p.Private.MaxCalls = rapid.IntRange(1, 2).Draw(t, "private calls")
			p.User.BroadcastAckRequired = p.User.AckRequired
			p.Release16 = rapid.Bool().Draw(t, "release 16")
			contacts("u0", "u1", "u2")(p)
			if keyed && i != 2 { // u2 is an outsider
				gmk(1)(p)
			}
			p.Groups[0].Queueing = rapid.IntRange(0, 5).Draw(t, "queueing") > 0
			if rapid.Bool().Draw(t, "may cancel") {
				mayCancel(p)
			}
		})
		radios[i].Skew = rapid.SampledFrom(skews).Draw(t, "skew")
	}
	return w, radios
}

func TestRandomUseKeepsTimersRightAndEndsInAgreement(t *testing.T) {
	pauses := []time.Duration{0, ms, 30 * ms, 100 * ms, 200 * ms, sec, 4 * sec, 31 * sec}
	rapid.Check(t, func(t *rapid.T) {
		w, radios := randomWorld(t)
		for range rapid.IntRange(20, 80).Draw(t, "steps") {
			r := radios[rapid.IntRange(0, len(radios)-1).Draw(t, "who")]
			if rapid.IntRange(0, 9).Draw(t, "move") == 9 {
				r.Side = rapid.IntRange(0, 2).Draw(t, "side")
			} else {
				r.do(rapid.SampledFrom(randomCommands).Draw(t, "command"))
				r.checkTimers()
			}
			w.Run(rapid.SampledFrom(pauses).Draw(t, "pause"))
			for _, r := range radios {
				r.checkTimers()
			}
		}

		w.Conditions = air.Conditions{Delay: ms}
		for _, r := range radios {
			r.Side = 0
			r.do("release")
		}
		w.Run(640 * sec) // a stray broadcast repeat can restart TFB1 once
		calls := map[string]string{}
		alerts := 0
		for _, r := range radios {
			for _, g := range r.status().Groups {
				if g.AlertState == "E2" {
					alerts++
				}
			}
		}
		for _, r := range radios {
			r.checkTimers()
			equal(w, r.name+"'s list of alerts", len(r.status().Alerts), alerts)
			r.is("P0", "B1")
			if w.ring.Has(id(r.name)) {
				r.sentNothingClear()
			}
			for _, g := range r.status().Groups {
				if !g.InCall() {
					continue
				}
				this := fmt.Sprint(*g.CallID, g.Originator, g.StartTime)
				if calls[g.Group] == "" {
					calls[g.Group] = this
				}
				equal(w, r.name+"'s call", this, calls[g.Group])
				equal(w, r.name+"'s type", g.CallType, "basic")
				equal(w, r.name+"'s talker", g.Talker, "")
			}
		}
	})
}
