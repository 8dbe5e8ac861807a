package check_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"talkaround/call/check"
	"talkaround/wire/wiretest"
)

var (
	runs      = flag.Int("runs", 12, "how many random scenarios each property gets")
	firstSeed = flag.Uint64("first", 1, "the seed of the first random scenario")
)

func randomRuns() int {
	switch {
	case testing.Short():
		return 1
	case wiretest.Race():
		return 3
	}
	return *runs
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// randomUse is a scenario in which right handsets make every kind of call. In
// rough use frames are lost, clocks are wrong, handsets go out of range, and
// users do what leaves no frame: decline a group call, or leave amid their ENDs.
func randomUse(r *rand.Rand, rough bool) string {
	n := 2 + r.IntN(4)
	lines := []string{fmt.Sprintf("handset u0..u%d", n-1)}
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	add("set all group.queueing = %t", r.IntN(4) > 0)
	for i := range n {
		add("set u%d user.floor_priority = %d", i, 4+r.IntN(3))
		add("set u%d private.max_calls = %d", i, 1+r.IntN(2))
		if rough {
			add("set u%d user.ack_required = %t", i, r.IntN(4) == 0)
			add("set u%d compat.release = %d", i, pick(r, 13, 16))
		}
	}
	if rough {
		add("air loss %d%% duplicate %d%% jitter %dms", pick(r, 0, 10, 40), pick(r, 0, 20), pick(r, 0, 10, 300))
		add("skew u%d %ds", r.IntN(n), pick(r, 0, 0, 3, -3, 40, -40, 300, -3600))
	}
	var now time.Duration
	endsUntil := make([]time.Duration, n)
	for range 20 + r.IntN(50) {
		who := r.IntN(n)
		command := pick(r, "call", "call", "call emergency", "call peril", "join", "accept", "accept", "reject", "leave", "leave",
			"upgrade emergency", "upgrade peril", "cancel emergency", "cancel peril", "press", "press", "press", "press",
			"release", "release", "release", "position", "withdraw", "probe", "group fire-north", "group fire-north", "group fire-south",
			"private", "private", "private", "broadcast", "alert", "cancel alert", "play test")
		switch {
		case rough && r.IntN(12) == 0:
			add("%s", pick(r, "heal", "heal", fmt.Sprint("split u", who)))
			continue
		case command == "private":
			command = fmt.Sprintf("private u%d%s", (who+1+r.IntN(n-1))%n, pick(r, "", " auto", " auto", " emergency", " auto emergency"))
		case command == "cancel emergency" || command == "cancel peril":
			endsUntil[who] = now + 5*time.Second
		case command == "leave" && !rough && now < endsUntil[who]:
			continue
		}
		pause := pick(r, 0, ms, 30*ms, 100*ms, 200*ms, 200*ms, time.Second, time.Second, 2*time.Second, 4*time.Second, pick[time.Duration](r, 12, 31, 31, 130)*time.Second)
		now += pause
		add("u%d: %s; wait %s", who, command, pause)
	}
	return strings.Join(append(lines, "wait 2s"), "; ")
}

func forRandomUse(t *testing.T, scenario func(*rand.Rand, bool) string, rough bool, test func(t *testing.T, r *rand.Rand, frames []seen)) {
	for i := range randomRuns() {
		seed := *firstSeed + uint64(i)
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			r := rand.New(rand.NewPCG(seed, 13))
			use := scenario(r, rough)
			if test(t, r, sent(t, parse(t, use), seed)); t.Failed() {
				t.Log(use)
			}
		})
	}
}

var lags = []time.Duration{0, ms, 7 * ms, 20 * ms, 40 * ms, 80 * ms, 120 * ms, 500 * ms, time.Second, 2500 * ms, 20 * time.Second, 100 * time.Second}

func TestRightHandsetsGiveNoError(t *testing.T) {
	forRandomUse(t, randomUse, true, func(t *testing.T, r *rand.Rand, frames []seen) {
		lossy := func() []seen {
			loss, from := pick(r, 0.05, 0.2, 0.2, 0.5), pick(r, 0, 0, r.IntN(len(frames)+1))
			return without(frames, func(n int) bool { return n < from || r.Float64() < loss })
		}
		lag := pick(r, lags...)
		for _, c := range []struct {
			name   string
			frames []seen
		}{{"whole", frames}, {"lossy", lossy()}, {fmt.Sprint("lossy, twice, ", lag), merged(lossy(), lossy(), lag)}} {
			for _, f := range judge(c.frames, false).findings {
				if f.Severity == check.Error {
					t.Errorf("%s: %+v", c.name, f)
				}
			}
		}
	})
}

func TestRightHandsetsOnCleanAirGiveNoFinding(t *testing.T) {
	forRandomUse(t, randomUse, false, func(t *testing.T, r *rand.Rand, frames []seen) {
		for _, f := range judge(frames, false).findings {
			t.Errorf("whole: %+v", f)
		}
		for _, f := range judge(frames, true).findings {
			if f.Severity == check.Error {
				t.Errorf("strict: %+v", f)
			}
		}
		lag := pick(r, lags[:9]...)
		twice := judge(merged(frames, frames, lag), false)
		for _, f := range twice.findings {
			t.Errorf("twice, %s: %+v", lag, f)
		}
		if got := twice.Report(); got.Copies < len(frames)/3 || lag > 5*ms && got.Lag != lag {
			t.Errorf("twice, %s: %d copies of %d frames, %s later", lag, got.Copies, len(frames), got.Lag)
		}
	})
}
