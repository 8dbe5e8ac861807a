package call_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/profile"
)

// privateType is the type of the call that a handset is connected in, or Q0.
func (r *radio) privateType() call.State {
	for _, p := range r.status().PrivateCalls {
		return p.TypeState
	}
	return "Q0"
}

// Two users change their call's type faster than the air settles. Whatever is
// lost, doubled or overtaken, two that are still connected agree on the type,
// unless one was told of the doubt. An upgrade that nobody cancels stands, and
// whoever made it can cancel it.
func TestRandomTypeChangesOfAPrivateCallEndInAgreement(t *testing.T) {
	pauses := []time.Duration{0, ms, 10 * ms, 35 * ms, 70 * ms, 130 * ms, 300 * ms}
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		w := seededWorld(t, seed)
		keyed := w.drawKeys(t, seed%16 == 1)
		var radios []*radio
		for _, name := range []string{"alice", "bob"} {
			radios = append(radios, w.add(name, contacts("alice", "bob"), func(p *profile.Profile) {
				p.User.Allow.CancelPrivateEmergency = rapid.Bool().Draw(t, "may cancel")
			}))
		}
		a, b := radios[0], radios[1]
		bad := air.Conditions{
			Loss:      rapid.SampledFrom([]float64{0, 0.1, 0.3}).Draw(t, "loss"),
			Duplicate: rapid.SampledFrom([]float64{0, 0.5}).Draw(t, "duplicate"),
			Jitter:    rapid.SampledFrom([]time.Duration{0, 20 * ms, 60 * ms, 110 * ms}).Draw(t, "jitter"),
			Delay:     ms,
		}
		for range 5 {
			w.Conditions, a.events, b.events = bad, nil, nil
			a.do(rapid.SampledFrom([]string{"private bob auto", "private bob auto emergency"}).Draw(t, "call"))
			if keyed {
				w.Run(w.WorkTime)
			}
			var raiser *radio // of an emergency that nobody has tried to cancel since
			unheardUntil := map[*radio]time.Duration{}
			for range rapid.IntRange(1, 8).Draw(t, "steps") {
				w.Run(rapid.SampledFrom(pauses).Draw(t, "pause"))
				who := rapid.IntRange(0, 1).Draw(t, "who")
				r, other := radios[who], radios[1-who]
				switch r.privateType() {
				case "Q1":
					r.do("upgrade emergency")
					raiser, unheardUntil[r] = r, w.Now()+80*ms+bad.Jitter
					// If the other's upgrade is still on its way, its cancel may be too,
					// and nothing tells that from a cancel of this one.
					if w.Now() <= unheardUntil[other] {
						raiser = nil
					}
				case "Q2":
					r.do("cancel emergency")
					if r.privateType() == "Q1" {
						raiser = nil
					}
				}
				r.checkTimers()
			}
			w.Run(2 * sec)
			w.Conditions = air.Conditions{Delay: ms}
			warned := slices.ContainsFunc(slices.Concat(a.events, b.events), func(e call.Event) bool {
				return strings.Contains(e.Text, "no sure answer")
			})
			connected := a.privateType() != "Q0" && b.privateType() != "Q0"
			if connected && !warned {
				equal(w, "bob's type against alice's", b.privateType(), a.privateType())
			}
			if connected && !warned && raiser != nil {
				raiser.is("Q2")
				raiser.then("cancel emergency")
				a.is("P4", "Q1")
				b.is("P4", "Q1")
			}
			if connected && keyed {
				b.then("press")
				a.hears(b)
			}
			a.do("leave")
			b.do("leave")
			w.Run(2 * sec)
			a.is("P0")
			b.is("P0")
		}
	})
}
