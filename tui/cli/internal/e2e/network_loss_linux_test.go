package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// lose makes the host lose three of every ten MONP frames: those from the nth
// on, counting from 0. Random loss is played on virtual time, in the suite.
func (h *lanHost) lose(n int) {
	h.drop(fmt.Sprintf("udp dport 8809 numgen inc mod 10 %d-%d", n, n+2))
}

func expectLosses(t *testing.T, hosts ...*lanHost) {
	t.Helper()
	for _, h := range hosts {
		if strings.Contains(h.nft("list ruleset"), "packets 0 ") {
			t.Errorf("host %d lost nothing", h.n)
		}
	}
}

func TestNetworkEmergencySpreadsAtThirtyPercentLoss(t *testing.T) {
	onLAN(t, func(t *testing.T, l *lan) {
		hosts, team := l.team(5, "")
		team[0].do("call")
		everyone(team, inSameCall(team[0].until(inCall("basic"))))
		for _, h := range hosts {
			h.lose(0)
		}
		team[0].do("upgrade emergency")
		everyone(team, inCall("emergency"))
		expectLosses(t, hosts[1:]...)
	})
}

// An announcement that crosses an END raises the emergency again, as the standard
// has it. So that one cancel must hold, none is sent here meanwhile: the next
// periodic one is 40 s away, and only one member hears the operator's first probe.
func TestNetworkCancelHoldsAtThirtyPercentLoss(t *testing.T) {
	onLAN(t, func(t *testing.T, l *lan) {
		l.refresh = 65 * time.Second
		more := l.south() + "\n" + patientTimers + "[counters]\nCFG11 = 12"
		hosts, team := l.team(6, more)
		for _, h := range team[1:] {
			exchange(team[0], h, l.address(1)) // the bridge forwards
		}
		desk := hosts[5]
		team[5].stop()
		hosts, team = hosts[:5], team[:5]
		team[0].do("group sip:north@example.org\ncall")
		for _, h := range team {
			h.do("group sip:north@example.org")
			h.until(inCall("basic"))
		}
		raise := func() {
			for _, h := range hosts {
				h.drop("")
			}
			team[1].do("upgrade emergency")
			everyone(team, inCall("emergency"))
			hosts[0].lose(2)
			for _, h := range hosts[1:] {
				h.lose(0)
			}
		}

		raise()
		team[1].do("cancel emergency")
		team[1].until(func(e event) bool { return e.Timers["TFG11"] == 0 })
		everyone(team, inCall("basic"))
		expectLosses(t, hosts...)

		raise()
		desk.lose(7)
		desk.inside(func() {
			expectRun(t, "", exitDone, `cancelled the emergency raised by sip:unit2@example.org; \d+ ENDs sent; .* answered as basic`,
				"cancel", "emergency", "--interface", "lan0", "--profile", l.profile("desk", more))
		})
		everyone(team, func(e event) bool { return inCall("basic")(e) && e.LastChangeUser == "sip:desk@example.org" })
		expectLosses(t, append(hosts, desk)...)
	})
}
