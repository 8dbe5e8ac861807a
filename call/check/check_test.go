package check_test

import (
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/scripts"
	"talkaround/wire"
)

const ms = time.Millisecond

const (
	announce = "send GROUP CALL ANNOUNCEMENT from zed with call_id=100 "
	// fixed is the second in which every simulation begins.
	fixed = "start_time=1767268800 last_change_time=1767268800 "
	mute  = "split zed yan; "
	voice = "send RTP from zed; wait 19ms; "
)

// A simulation keeps little, so at the usual rate a third of its time is collection.
func init() { debug.SetGCPercent(800) }

// Each rule is tripped by a capture, in the name of the right sender.
func TestRules(t *testing.T) {
	tripped := map[string]bool{}
	for _, c := range []struct {
		rule     string
		severity check.Severity
		sender   string
		lines    string
	}{
		{"malformed", check.Error, "127.0.0.4", announce + "cut=30"},
		{"malformed", check.Error, "127.0.0.4", announce + "; send Floor Taken from zed with cut=18"},
		{"reserved-value", check.Error, "127.0.0.4", announce + "octet=3:9"},
		{"reserved-value", check.Error, "127.0.0.4", announce + "call_type=private"},
		{"ttl", check.Error, "127.0.0.4", "send GROUP CALL PROBE from zed with ttl=1"},
		{"decimal-identifier", check.Warning, "127.0.0.2", "set alice compat.confirm_mode_iei = 0x50; alice: call; wait 1s"},
		{"sdp", check.Error, "127.0.0.4", announce + `sdp_replace="239.255.0.1/255->127.0.0.9"; wait 30s`},
		{"sdp", check.Error, "127.0.0.4", announce + `sdp_replace="o=- ->o=zed "`},
		{"sdp", check.Error, "127.0.0.4", `send PRIVATE CALL SETUP REQUEST from zed to bob with sdp_replace="i=speech->i=x"`},
		{"sdp-changed", check.Error, "127.0.0.4", mute + announce + fixed + "; wait 10s;" + announce + fixed + `sdp_replace="16384->17000"`},
		{"probe-count", check.Warning, "127.0.0.2", "set alice timers.TFG1 = 400ms; alice: call; wait 1s"},
		{"probe-count", check.Warning, "127.0.0.2", "set alice timers.TFG1 = 50ms; bob: alert; wait 1s; alice: call; wait 1s"},
		{"probe-spacing", check.Warning, "127.0.0.2", "set alice timers.TFG3 = 10ms; alice: call; wait 1s"},
		{"probe-unanswered", check.Warning, "127.0.0.4", mute + announce + "; wait 1s; alice: join; wait 1s; bob: alert"},
		{"announcement-spacing", check.Error, "127.0.0.4", mute + "for k in 1..4;" + announce + fixed + "; wait 1s; end"},
		{"announcement-spacing", check.Warning, "127.0.0.4", mute + "for k in 1..3;" + announce + fixed + "; wait 20s; end"},
		{"end-count", check.Error, "127.0.0.2", "set alice counters.CFG12 = 6; alice: call peril; wait 2s; alice: cancel peril; wait 30s"},
		{"end-count", check.Warning, "127.0.0.2", "set alice counters.CFG11 = 4; alice: call emergency; wait 2s; alice: cancel emergency; wait 30s"},
		{"end-spacing", check.Error, "127.0.0.2", "set alice timers.TFG12 = 500ms; alice: call peril; wait 2s; alice: cancel peril; wait 9s"},
		{"end-spacing", check.Warning, "127.0.0.2", "set alice timers.TFG11 = 2s; alice: call emergency; wait 2s; alice: cancel emergency; wait 9s"},
		{
			"merge-wrong-winner", check.Warning, "127.0.0.4", mute + announce + fixed + "; wait 5s;" +
				"send GROUP CALL ANNOUNCEMENT from yan with call_id=200 start_time=1767268805; wait 5s;" +
				announce + "call_id=200 originator=yan start_time=1767268805 sdp_replace=127.0.0.4->127.0.0.5",
		},
		{"merge-missing", check.Warning, "127.0.0.3", "split bob; alice: call; wait 2s; bob: call; wait 60s"},
		{"change-time", check.Error, "127.0.0.4", mute + announce + fixed + "; wait 2s;" + announce + fixed + "call_type=emergency"},
		{
			"change-time", check.Error, "127.0.0.4", mute + announce + fixed + "call_type=peril; wait 2s;" +
				"send GROUP CALL IMMINENT PERIL END from zed with last_change_time=1767268800",
		},
		{"emergency-too-long", check.Error, "127.0.0.2", "set alice group.emergency_lapse = 10m; split bob; alice: call emergency; wait 5m"},
		{"emergency-too-long", check.Warning, "127.0.0.4", mute + announce + "call_type=peril start_time=now-400 last_change_time=now-400"},
		{"stale-emergency", check.Warning, "127.0.0.3", "alice: call emergency; wait 2s; split bob; alice: cancel emergency; wait 20s"},
		{"clock-skew", check.Warning, "127.0.0.2", "skew alice 30s; split bob; alice: call; wait 1s"},
		{"clock-skew", check.Warning, "127.0.0.2", "skew alice -30s; alice: call; wait 1s"},
		{"two-talkers", check.Warning, "127.0.0.3", "alice: press; wait 1s; split bob; bob: press; wait 200ms; bob: release; wait 5s; bob: press; wait 1s"},
		{"voice-without-floor", check.Warning, "127.0.0.4", "alice: call; wait 1s;" + voice},
		{
			"voice-without-floor", check.Error, "127.0.0.4", "alice: call; wait 1s; send Floor Taken from zed;" + voice +
				"send Floor Release from zed; for k in 1..15;" + voice + "end",
		},
		{"talk-too-long", check.Error, "127.0.0.3", "set bob timers.T206 = 60s; alice: call; wait 1s; bob: press; wait 40s"},
	} {
		tripped[c.rule] = true
		j := judgeFile(t, play(t, c.lines), false)
		i := slices.IndexFunc(j.findings, func(f check.Finding) bool {
			return f.Rule == c.rule && f.Severity == c.severity && f.Sender.String() == c.sender
		})
		if i < 0 || j.findings[i].Frame < 1 || j.findings[i].Clause == "" || j.findings[i].Expected == "" || j.findings[i].Seen == "" {
			t.Errorf("%s: no whole %s %s of %s in %+v", c.lines, c.rule, c.severity, c.sender, j.findings)
		}
		for _, f := range j.findings {
			if f.Severity == check.Error && (f.Rule != c.rule || c.severity != check.Error || f.Sender.String() != c.sender) {
				t.Errorf("%s: also %+v", c.lines, f)
			}
		}
	}
	for _, m := range mutants {
		tripped[m.rule] = true
	}
	for _, f := range onlineFaults {
		tripped[f.rule] = true
	}
	for _, r := range check.Rules() {
		if !tripped[r.Name] {
			t.Errorf("no capture trips %s", r.Name)
		}
	}
}

// Also when the capture begins late or misses frames.
func TestWellBehavedScenariosTripNoError(t *testing.T) {
	if testing.Short() {
		t.Skip("it plays every scenario three times")
	}
	for _, shelf := range []scripts.Shelf{scripts.Suite, scripts.Lessons} {
		for _, name := range shelf.Names() {
			s, err := shelf.Load(name)
			if err != nil {
				t.Fatal(err)
			}
			if strings.Contains(s.Source, "# departs from the standard on purpose") {
				continue
			}
			for capture, j := range map[string]*judged{
				"whole": judgeFile(t, sent(t, s, 1), false),
				"late":  judge(without(sent(t, s, 2), func(n int) bool { return n < 9 }), false),
				"lossy": judge(without(sent(t, s, 3), func(n int) bool { return n*n%7 < 2 }), false),
			} {
				for _, f := range j.findings {
					if f.Severity == check.Error {
						t.Errorf("%s, %s: %+v", name, capture, f)
					}
				}
			}
		}
	}
}

func TestOrdinaryUseHasFiguresAndNoFinding(t *testing.T) {
	j := judge(play(t, "split bob; alice: call; wait 2s; heal; bob: call; wait 2s; alice: upgrade peril; wait 1s; bob: press; wait 1s;"+
		"drop RTP; wait 1s; bob: release; alice: cancel peril; wait 6s; alice: private bob auto; wait 1s; alice: leave; wait 2s;"+
		"bob: broadcast; wait 4s; bob: release; bob: location 1,2; bob: alert; wait 1s; alice: press; wait 1s"), false)
	if len(j.findings) > 0 {
		t.Errorf("%+v", j.findings)
	}
	r := j.Report()
	samples := map[string][]check.Sample{}
	for _, m := range r.Measures {
		samples[m.Key] = m.Samples
	}
	for key, first := range map[string]time.Duration{"call_setup": 150 * ms, "private_setup": ms, "ptt_access": 120 * ms, "upgrade_spread": time.Second} {
		if got := samples[key]; len(got) == 0 || got[0].Delay != first {
			t.Errorf("%s: %+v, want %s first", key, got, first)
		}
	}
	if got := samples["call_join"]; len(got) != 1 {
		t.Errorf("call_join: %+v, want one", got)
	}
	var story []string
	for _, s := range r.Timeline {
		story = append(story, s.Type.Word()+strings.TrimSuffix(s.Talker, "@example.org"))
	}
	if want := []string{"basic", "peril", "sip:bob", "basic", "private", "broadcast", "sip:bob", "sip:alice"}; !slices.Equal(story, want) {
		t.Errorf("timeline %v, want %v", story, want)
	}
	v := j.View()
	if len(v.Calls) != 3 || v.Calls[0].Talker != "sip:alice@example.org" || len(v.Calls[0].Members) != 2 ||
		v.Calls[0].Ended != "" || v.Calls[1].Ended == "" || v.Calls[2].Ended == "" ||
		len(v.Alerts) != 1 || v.Alerts[0].Location != "1, 2" || len(v.Alerts[0].Acknowledged) != 1 {
		t.Errorf("%+v", v)
	}
}

// Right handsets, in captures that look like those of wrong ones.
func TestInnocentCaptures(t *testing.T) {
	lacking := func(frames []seen, names ...string) []seen {
		return slices.DeleteFunc(frames, func(f seen) bool { return slices.Contains(names, f.Name) })
	}
	const turns = "alice: private bob auto; wait 1s; for k in 1..3; alice: press; wait 15s; alice: release; end"
	cancelled := play(t, "alice: call peril; wait 2s; alice: cancel peril; wait 9s")
	for name, c := range map[string]struct {
		frames []seen
		worst  check.Severity
	}{
		"a grant in one call while talking in another": {frames: sent(t, parse(t,
			"handset a b c; a: call; wait 1s; a: private b auto; wait 1s; a: group fire-north; a: press; wait 1s; b: press; wait 1s"), 1)},
		"a probe answered with another call":               {play(t, "split bob; bob: call; wait 2s; heal; alice: call emergency; wait 15s"), ""},
		"a member who leaves and comes back":               {play(t, "split bob; alice: call; wait 5s; alice: leave; wait 20s; alice: call; wait 30s"), ""},
		"bursts whose floor messages were missed":          {lacking(play(t, turns), "Floor Release", "Floor Request", "Floor Granted"), check.Warning},
		"a script that asks for its place again and again": {play(t, queued+"for k in 1..6; bob: position; wait 50ms; end; wait 2s"), ""},
		"a script that presses again at each denial": {play(t, "set all group.queueing = false; "+talking+
			"for k in 1..6; bob: press; wait 10ms; bob: release; wait 10ms; end; wait 2s"), ""},
		"two interfaces":                    {merged(cancelled, cancelled, ms/10), ""},
		"two machines and no voice":         {merged(cancelled, cancelled, 20*ms), ""},
		"two machines, half a timer apart":  {merged(cancelled, cancelled, 500*ms), ""},
		"two machines, a whole timer apart": {merged(cancelled, cancelled, time.Second), ""},
	} {
		for _, f := range judge(c.frames, false).findings {
			if f.Severity != c.worst {
				t.Errorf("%s: %+v", name, f)
			}
		}
	}
}

func TestAMergedCaptureStillShowsAFault(t *testing.T) {
	frames := play(t, "set bob timers.T201 = 15ms; "+talking+"alice: release; wait 5s; bob: "+tap)
	j := judge(merged(frames, frames, 300*ms), true)
	if len(j.findings) != 1 || j.findings[0].Sender.String() != bob || j.findings[0].Severity != check.Warning || j.Report().Lag != 300*ms {
		t.Errorf("%+v", j.findings)
	}
}

func TestLossAndMergeAreMeasured(t *testing.T) {
	s := parse(t, "handset a b; split b; a: press; wait 2s; a: release; b: call; wait 1s; heal; wait 2m")
	r := judge(without(sent(t, s, 1), func(n int) bool { return n >= 20 && n < 25 }), false).Report()
	if len(r.Talkers) != 1 || r.Talkers[0].Lost != 5 || r.Talkers[0].Packets != 88 || r.Talkers[0].Jitter != 0 {
		t.Errorf("%+v", r.Talkers)
	}
	if merge := r.Measures[len(r.Measures)-1]; len(merge.Samples) != 1 || merge.Samples[0].Delay < 6*time.Second {
		t.Errorf("%+v", merge)
	}
}

func FuzzChecker(f *testing.F) {
	s, _ := scripts.Suite.Load("field-operator-cancels-peril")
	p, _ := s.Start(1)
	p.Finish(f.Context())
	var frames []check.Frame
	for i, e := range p.Entries() {
		if e.Kind == scripts.Sent {
			frames = append(frames, (&trace.Frame{Number: i, At: e.At, Time: p.Wall().Add(e.At - p.Now()), Frame: *e.Frame}).Evidence())
			f.Add(uint8(len(frames)-1), e.Frame.Data)
		}
	}
	f.Fuzz(func(t *testing.T, at uint8, data []byte) {
		c := check.New(profile.Builtin(""), true)
		for i, frame := range frames {
			if i == int(at) {
				frame.Data = data
			}
			for _, found := range c.Add(frame) {
				if text := found.Expected + found.Seen; wire.Printable(text) != text {
					t.Fatalf("%q is not plain text", text)
				}
			}
		}
		c.Advance(time.Hour)
		c.View()
		c.Report()
	})
}
