package e2e

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestNetworkInterfaceComesBack(t *testing.T) {
	onLAN(t, func(t *testing.T, l *lan) {
		// Announcements are rare here, so no failing send can be what tells.
		south := l.south()
		host, far := l.host(), l.host()
		alice, bob := host.handset(south), far.handset(south)
		monitor := host.start("monitor", "--json", "--profile", l.profile("monitor", south), "--interface", "lan0")
		alice.do("group sip:south@example.org\ncall emergency")
		bob.do("group sip:south@example.org")
		before := alice.until(inCall("emergency"))
		bob.until(inSameCall(before))
		own := 1
		for _, c := range []struct {
			says       string
			fail, mend func()
		}{
			{"is down", func() { host.ip("link set lan0 down") }, func() { host.ip("link set lan0 up", host.add("lan0", 1)) }},
			{"no carrier", func() { ip(t, "link set "+host.port("lan0")+" down") }, func() { ip(t, "link set "+host.port("lan0")+" up") }},
			{"lan0", func() { host.ip("link del lan0") }, func() { host.plug("lan0", "br0", 1) }},
			{"has no IPv", func() { host.ip("addr flush dev lan0") }, func() { own = 77; host.ip(host.add("lan0", own)) }},
			{"lan0", func() { host.ip("link del lan0") }, func() { own = 78; host.plug("lan0", "br0", own) }},
		} {
			c.fail()
			for _, h := range []*handset{alice, monitor} {
				h.awaitText("notice", "deaf: interface lan0")
			}
			alice.until(func(e event) bool { return !hearing(e) && strings.Contains(e.line, c.says) && inSameCall(before)(e) })
			mended := time.Now()
			c.mend()
			for _, h := range []*handset{alice, monitor} {
				t.Logf("%q: heard again after %v", c.says, h.awaitText("notice", "listening works again").Time.Sub(mended))
			}
			exchange(bob, alice, l.address(2))
			monitor.awaitText("received", "PROBE from "+l.address(2))
			exchange(alice, bob, l.address(own))
		}
		alice.until(inSameCall(before))
		alice.do("press")
		bob.until(talking(1))
	})
}

// exchange has one handset probe until the other has heard it from an address.
func exchange(from, to *handset, address string) {
	to.t.Helper()
	to.until(hearing)
	heard := func() int { return to.count("received", "PROBE: for sip:south@example.org ("+address+")") }
	before := heard()
	to.until(func(event) bool {
		from.do("group sip:south@example.org\njoin\nprobe")
		from.until(hearing)
		time.Sleep(50 * time.Millisecond)
		return heard() > before
	})
}

func TestNetworkFixedAddressIsWaitedFor(t *testing.T) {
	onLAN(t, func(t *testing.T, l *lan) {
		host := l.host()
		alice, bob := host.handset("", "--address", l.address(1)), l.host().handset("")
		host.ip("addr flush dev lan0", host.add("lan0", 77))
		alice.awaitText("notice", "has lost the address "+l.address(1))
		alice.do("call emergency")
		alice.awaitText("dropped", "ANNOUNCEMENT was not sent")
		host.ip(host.add("lan0", 1))
		bob.until(inCall("emergency"))
		if bob.count("received", fmt.Sprintf("(%s)", l.address(77))) > 0 {
			t.Error("alice used another address than hers")
		}
	})
}

func TestNetworkStoppedAndResumed(t *testing.T) {
	useLane(t, long)
	onLAN(t, func(t *testing.T, l *lan) {
		hosts, team := l.team(2, "[timers]\nTFG11 = \"30ms\"")
		alice, bob := team[0], team[1]
		alice.do("call")
		bob.until(inSameCall(alice.until(inCall("basic"))))
		stopped := func(meanwhile func(), want string) {
			t.Helper()
			alice.until(hearing)
			alice.freeze()
			meanwhile()
			time.Sleep(2 * time.Second) // her announcement is now overdue, and what bob sent is stale
			resumed := time.Now()
			_ = alice.cmd.Process.Signal(syscall.SIGCONT)
			first := alice.awaitText("sent", "")
			for first.Time.Before(resumed) {
				first = alice.awaitText("sent", "")
			}
			alice.seen = slices.DeleteFunc(alice.seen, func(e event) bool { return e.Time.Before(resumed) })
			if !strings.Contains(first.line, "ANNOUNCEMENT") || !strings.Contains(strings.ToLower(first.line), want) {
				t.Errorf("the first frame after the stop: %s", first.line)
			}
			alice.until(inCall(want))
			if alice.count("sent", "") != alice.count("sent", "GROUP CALL ANNOUNCEMENT") || alice.count("status", `"reception"`) > 0 {
				t.Error("she answered or played what had waited")
			}
		}
		stopped(func() {
			bob.do("probe\nupgrade emergency\npress")
			bob.until(talking(2))
			time.Sleep(200 * time.Millisecond)
			bob.do("release\nalert\ncancel alert\nprivate sip:unit1@example.org")
			bob.until(hearing)
		}, "emergency")
		for _, name := range []string{"GROUP CALL PROBE", "Floor Request", "RTP", "SETUP REQUEST"} {
			if alice.count("dropped", name+" from "+l.address(hosts[1].n)+": it waited") == 0 {
				t.Errorf("no word of the stale %s", name)
			}
		}
		// Her overdue announcement must not bring back an emergency that has ended.
		stopped(func() {
			bob.do("cancel emergency")
			bob.until(inCall("basic"))
		}, "basic")
	})
}

// freeze stops the process, and returns once it has stopped.
func (h *handset) freeze() {
	h.t.Helper()
	_ = h.cmd.Process.Signal(syscall.SIGSTOP)
	if _, err := syscall.Wait4(h.cmd.Process.Pid, nil, syscall.WUNTRACED, nil); err != nil {
		h.t.Fatal(err)
	}
}

func TestNetworkPrivateCallFollowsANewAddress(t *testing.T) {
	onLAN(t, func(t *testing.T, l *lan) {
		hosts, team := l.team(2, patientTimers)
		alice, bob := team[0], team[1]
		bob.do("call")
		alice.until(inCall("basic"))
		alice.do("private unit2 auto")
		bob.until(has(`"call_state":"P4"`))
		hosts[0].ip("addr flush dev lan0", hosts[0].add("lan0", 77))
		bob.hear("notice", "address is now "+l.address(77))
		bob.do("press")
		alice.until(func(e event) bool { return privateVoice.MatchString(e.line) })
	})
}
