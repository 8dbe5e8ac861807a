package check_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"talkaround/call/check"
)

// randomOnlineUse is a scenario in which our own clients use the lab server. In
// rough use frames are lost, late and doubled, and coverage comes and goes.
func randomOnlineUse(r *rand.Rand, rough bool) string {
	n := 2 + r.IntN(3)
	lines := []string{"server lab", fmt.Sprintf("handset u0..u%d", n-1)}
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	add("set all group.queueing = %t", r.IntN(4) > 0)
	add("set all group.session_type = %s", pick(r, "prearranged", "prearranged", "chat"))
	for i := range n {
		add("set u%d user.floor_priority = %d", i, 4+r.IntN(3))
		add("set u%d server.implicit_request = %t", i, r.IntN(2) == 0)
		add("set u%d user.ack_required = %t", i, r.IntN(4) == 0)
	}
	add("all: online; wait 1s")
	if rough {
		add("air loss %d%% duplicate %d%% jitter %dms", pick(r, 0, 10, 40), pick(r, 0, 20), pick(r, 0, 10, 300))
	}
	for range 20 + r.IntN(50) {
		who := r.IntN(n)
		command := pick(r, "call", "call", "call emergency", "call peril", "rejoin", "rejoin", "accept", "accept", "reject", "leave", "leave",
			"upgrade emergency", "upgrade peril", "cancel emergency", "cancel peril", "press", "press", "press", "press",
			"release", "release", "release", "position", "withdraw", "group fire-north", "group fire-north", "group fire-south",
			"private", "private", "alert", "cancel alert", "play test", "restart")
		switch {
		case rough && r.IntN(12) == 0:
			add("coverage %s u%d", pick(r, "on", "on", "off"), who)
			continue
		case command == "private":
			command = fmt.Sprintf("private u%d%s", (who+1+r.IntN(n-1))%n, pick(r, "", " auto", " auto", " emergency", " auto emergency"))
		case command == "restart":
			command = fmt.Sprintf("offline; wait 1s; u%d: online; wait 1s; u%[1]d: status", who)
		}
		add("u%d: %s; wait %s", who, command, pick(r, 0, ms, 30*ms, 100*ms, 200*ms, 200*ms, time.Second, time.Second, 2*time.Second, 4*time.Second, 12*time.Second))
	}
	return strings.Join(append(lines, "wait 3s"), "; ")
}

func TestOurClientAndServerGiveNoError(t *testing.T) {
	forRandomUse(t, randomOnlineUse, true, func(t *testing.T, r *rand.Rand, frames []seen) {
		loss, from := pick(r, 0.05, 0.2, 0.5), pick(r, 0, 0, r.IntN(len(frames)))
		lossy := without(frames, func(n int) bool { return n < from || r.Float64() < loss })
		for name, frames := range map[string][]seen{"whole": frames, "lossy": lossy, "twice": merged(frames, lossy, pick(r, lags...))} {
			for _, f := range judge(frames, false).findings {
				if f.Severity == check.Error {
					t.Errorf("%s: %+v", name, f)
				}
			}
		}
	})
}

func TestOurClientAndServerOnCleanAirGiveNoFinding(t *testing.T) {
	forRandomUse(t, randomOnlineUse, false, func(t *testing.T, _ *rand.Rand, frames []seen) {
		j := judge(frames, true)
		for _, f := range j.findings {
			if f.OnNetwork() { // a client that is offline for a moment talks off-network, to nobody
				t.Errorf("%+v", f)
			}
		}
		if r := j.Report(); r.Passed.BadSIP+r.Passed.XML > 0 || r.Passed.OtherSIP+r.Passed.Media > r.OnNetwork/2 {
			t.Errorf("passed over %+v of %d frames", r.Passed, r.OnNetwork)
		}
	})
}
