package e2e

import (
	"bytes"
	"fmt"
	"net"
	"regexp"
	"strings"
	"testing"
	"time"

	"talkaround/wire"
	"talkaround/wire/wiretest"
)

var callID = regexp.MustCompile(`"call_id":\d+,"originator":"[^"]*"`)

func inSameCall(as event) func(event) bool {
	return func(e event) bool {
		return inCall(as.CallType)(e) && callID.FindString(e.line) == callID.FindString(as.line)
	}
}

func talking(unit int) func(event) bool {
	return func(e event) bool { return e.Talker == fmt.Sprintf("sip:unit%d@example.org", unit) }
}

func TestNetworkSplitAndMerge(t *testing.T) {
	onLAN(t, func(t *testing.T, l *lan) {
		hosts, all := l.team(4, "")
		east, west := all[:2], all[2:]
		split := func() {
			family := map[bool]string{false: "ip", true: "ip6"}[l.v6]
			for i, h := range hosts {
				other := 3 - i/2*2
				h.drop(fmt.Sprintf("%s saddr { %s, %s }", family, l.address(other), l.address(other+1)))
			}
		}
		heal := func() {
			for _, h := range hosts {
				h.drop("")
			}
		}
		split()
		east[0].do("call")
		everyone(east, inSameCall(east[0].until(inCall("basic"))))
		west[0].do("call peril")
		peril := west[0].until(inCall("peril"))
		everyone(west, inSameCall(peril))
		everyone(east, inCall("basic"))
		heal()
		everyone(all, inSameCall(peril))

		// One call splits, and an emergency on one side reaches the other afterwards.
		split()
		east[1].do("upgrade emergency")
		everyone(east, inCall("emergency"))
		everyone(west, inCall("peril"))
		heal()
		everyone(all, inCall("emergency"))
		west[1].do("press")
		everyone(all, talking(4))
	})
}

func TestNetworkFiftyHandsets(t *testing.T) {
	if wiretest.Race() {
		t.Skip("too heavy for the race detector")
	}
	useLane(t, heavy)
	onLAN(t, func(t *testing.T, l *lan) {
		_, team := l.team(50, "[timers]\nTFG11 = \"50ms\"")
		team[0].do("call")
		everyone(team, inSameCall(team[0].until(inCall("basic"))))
		team[20].do("upgrade emergency")
		everyone(team, inCall("emergency"))
		team[20].do("press")
		everyone(team, talking(21))
		team[20].do("release")
		team[49].do("alert")
		everyone(team, func(e event) bool { return strings.Contains(e.line, `"alerts":`) })
		team[49].until(func(e event) bool {
			_, names, _ := strings.Cut(e.line, `"acknowledged":[`)
			names, _, _ = strings.Cut(names, "]")
			return strings.Count(names, "sip:") >= 40 // one that a busy host held up for a second does not answer
		})
	})
}

func TestNetworkTwoInterfaces(t *testing.T) {
	onLAN(t, func(t *testing.T, l *lan) {
		l.bridge("br1")
		both, left, right := l.host(), l.host(), l.host()
		both.plug("lan1", "br1", 101)
		ip(t, "link set "+right.port("lan0")+" master br1")
		second := both.start("headless", "--profile", l.profile("second", ""), "--interface", "lan1")
		second.until(hearing)
		sides := [][]*handset{{both.handset(""), left.handset("")}, {second, right.handset("")}}
		for i, kind := range []string{"peril", "emergency"} {
			sides[i][0].do("call " + kind)
			everyone(sides[i], inCall(kind))
			sides[i][1].do("press")
			everyone(sides[i], talking(2+i))
		}
		for i, strangers := range [][]int{{101, 3}, {1, 2}} {
			for _, h := range sides[i] {
				h.until(talking(2 + i))
				for _, n := range strangers {
					if h.count("received", "("+l.address(n)+")") > 0 {
						t.Errorf("%s was heard on the other interface", l.address(n))
					}
				}
			}
		}
	})
}

func TestNetworkAnnouncementLargerThanTheMTU(t *testing.T) {
	onLAN(t, func(t *testing.T, l *lan) {
		_, team := l.team(1, "")
		group := l.group(1)
		conn := l.host().socket(group)
		now := time.Now().Unix()
		large := encode(t, wire.Message{
			Type: wire.GroupCallAnnouncement, Group: "sip:north@example.org", CallID: 7, CallType: wire.EmergencyGroupCall,
			Originator: "sip:zed@example.org", LastChangeUser: "sip:zed@example.org", StartTime: now, LastChangeTime: now,
			Refresh: time.Second, SDP: "v=0\r\n" + strings.Repeat("a=x-vendor:0123456789\r\n", 400),
		})
		got := make([]byte, 1<<16)
		for end := time.Now().Add(patience); time.Now().Before(end); {
			_, _ = conn.WriteToUDP(large, group) // fails until the carrier is seen
			_ = conn.SetReadDeadline(time.Now().Add(2 * time.Second))
			if n, _, err := conn.ReadFromUDP(got); err == nil {
				if team[0].until(inCall("emergency")); !bytes.Equal(got[:n], large) {
					t.Errorf("sent %d bytes, and %d others were repeated", len(large), n)
				}
				return
			}
		}
		t.Fatal("the announcement was not repeated")
	})
}

// Linux may hand a group's datagram to another socket that shares the port,
// by a hash of its source. Loopback does not show it.
func TestNetworkEverySenderIsHeard(t *testing.T) {
	onLAN(t, func(t *testing.T, l *lan) {
		l.bridge("br1")
		host, far := l.host(), l.host()
		host.plug("lan1", "br1", 101)
		host.start("headless", "--profile", l.profile("second", l.south()), "--interface", "lan1")
		alice, bob := host.handset(l.south()), far.handset(l.south())
		exchange(bob, alice, l.address(2)) // the bridge forwards
		for i := range 16 {
			conn := far.socket(&net.UDPAddr{IP: l.group(1).IP})
			transmit(t, conn, l.group(1+i%2).AddrPort(), []byte{0xff})
			alice.awaitText("dropped", fmt.Sprintf(`:%d"`, conn.LocalAddr().(*net.UDPAddr).Port))
		}
	})
}
