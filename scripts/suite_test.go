package scripts

import (
	goflag "flag"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/profile"
)

var suiteSeeds = goflag.Uint64("seeds", 3, "play the built-in suite with seeds 1 to `N`")

// A simulation keeps little, so at the usual rate a third of its time is collection.
func init() { debug.SetGCPercent(800) }

func builtin(t testing.TB, name string) *Scenario {
	t.Helper()
	s, err := Suite.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func playOut(t testing.TB, s *Scenario, seed uint64) *Play {
	t.Helper()
	p, err := s.Start(seed)
	if err != nil {
		t.Fatal(err)
	}
	p.Finish(t.Context())
	return p
}

func mustPass(t testing.TB, s *Scenario, seed uint64) *Play {
	t.Helper()
	p := playOut(t, s, seed)
	if f := p.Result().Failure; f != nil {
		t.Fatalf("seed %d: %s:%d: %s\n%s\n%s", seed, s.File, f.Line, f.Expected, f.Happened, f.Ladder)
	}
	return p
}

// With each seed, and the seed alone decides the transcript.
func TestSuitePasses(t *testing.T) {
	names := Suite.Names()
	if len(names) < 60 {
		t.Errorf("%d built-in scenarios, want at least 60", len(names))
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := builtin(t, name)
			if s.Title == "" || s.Covers == "" {
				t.Error(`it needs "title" and "covers"`)
			}
			first := mustPass(t, s, 1)
			if testing.Short() {
				return
			}
			transcript := first.Transcript()
			if strings.Contains(transcript, "\x1b") {
				t.Error("the transcript has an escape")
			}
			if mustPass(t, s, 1).Transcript() != transcript {
				t.Error("one seed gave two transcripts")
			}
			for seed := uint64(2); seed <= *suiteSeeds; seed++ {
				p := mustPass(t, s, seed)
				if seed == 2 && strings.Contains(s.Source, "\nair ") && p.Transcript() == transcript {
					t.Error("two seeds gave one transcript on bad air")
				}
			}
		})
	}
}

func TestEveryTestPurposeHasAScenario(t *testing.T) {
	// How many purposes of each case of TS 36.579-2 are known.
	purposes := map[string]int{
		"7.1.1": 4, "7.1.2": 4, "7.1.3": 3, "7.1.4": 1, "7.1.6": 1, "7.1.7": 2, "7.1.8": 2, "7.1.9": 3,
		"7.1.10": 4, "7.1.11": 3, "7.1.12": 1, "7.2.1": 2, "7.2.2": 2, "7.2.3": 2, "7.2.5": 3,
	}
	names := Suite.Names()
	for number, count := range purposes {
		for purpose := range count {
			prefix := fmt.Sprintf("%s-%d-", number, purpose+1)
			if !slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, prefix) }) {
				t.Errorf("no scenario is named %s…", prefix)
			}
		}
	}
}

func TestTimerScenariosNoticeAMillisecond(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	played := 0
	for _, name := range Suite.Names() {
		rest, ok := strings.CutPrefix(name, "timer-")
		if !ok {
			continue
		}
		played++
		timer, _, _ := strings.Cut(rest, "-")
		for _, off := range []time.Duration{-time.Millisecond, time.Millisecond} {
			s := builtin(t, name)
			for _, r := range s.roles {
				r.settings["timers."+timer] = fmt.Sprintf("%q", profile.Builtin("").Timer(profile.Timer(timer))+off)
			}
			if playOut(t, s, 1).Result().Failure == nil {
				t.Errorf("%s passes with %s off by %s", name, timer, off)
			}
		}
	}
	if played == 0 {
		t.Error("there is no timer scenario")
	}
}

// A live run takes real time, and sees only what the device sends.
func TestConformanceScenariosSuitALiveRun(t *testing.T) {
	for _, name := range Suite.Names() {
		if !strings.HasPrefix(name, "7.") {
			continue
		}
		s := builtin(t, name)
		if s.device < 0 || !strings.Contains(s.Source, "expect "+s.roles[s.device].name+" sends ") {
			t.Errorf("%s expects nothing of a device on the wire", name)
		}
		if took := mustPass(t, s, 1).Now(); took > 12*time.Second {
			t.Errorf("%s lasts %s of simulated time, want at most 12s", name, took)
		}
	}
}
