package call_test

import (
	"fmt"
	"net/netip"
	"runtime"
	"slices"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/wiretest"
)

// stranger sends the nth of an endless run of frames, each from a new user and
// each of a kind that makes a handset reply or remember.
func (w *world) stranger(to *radio, n int, from netip.Addr) {
	user, callID := id(fmt.Sprint("s", n)), uint16(n)
	p := call.Packet{From: netip.AddrPortFrom(from, wire.Port), To: signalling, TTL: 255}
	switch n % 7 {
	case 0:
		p.Data = w.encode(&wire.Message{Type: wire.GroupEmergencyAlert, Group: north, Originator: user})
	case 1:
		m := request()
		m.Caller, m.Callee, m.CallID, m.Commencement = user, id(to.name), callID, wire.Manual
		p.To, p.Data = netip.AddrPortFrom(to.Address, wire.Port), w.encode(&m)
	case 2:
		p.To = netip.AddrPortFrom(groupAddress, 16386)
		p.Data = w.encode(&floor.Message{Type: floor.Request, SSRC: uint32(n), User: user, Indicator: floor.Queueing})
	case 3:
		p.Data = w.encode(&wire.Message{
			Type: wire.GroupCallBroadcast, CallType: wire.BroadcastGroupCall, CallID: callID, Group: "sip:fire-south@example.org",
			Originator: user, SDP: groupSDP(netip.AddrFrom4([4]byte{239, 1, byte(n >> 8), byte(n)}), 9000),
		})
	case 4:
		m := announcement(basic, user, epoch)
		m.Originator, m.CallID, m.StartTime = user, callID, epoch+int64(w.Now()/sec)+1
		p.Data = w.encode(&m)
	case 5:
		p.Data = w.encode(&wire.Message{Type: wire.GroupCallProbe, Group: north})
	default:
		p.Data = []byte(user)
	}
	w.Send(w.outsider, p)
}

func TestFloodIsAnsweredSparinglyAndHidesNoEmergency(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for name, c := range map[string]struct {
		from func(n int) netip.Addr
		most int // replies in 4 s, of which about 100 answer probes
	}{
		"one sender": {func(int) netip.Addr { return netip.MustParseAddr("127.0.0.99") }, 50 + 4*25 + 130},
		"many":       {func(n int) netip.Addr { return netip.AddrFrom4([4]byte{127, 1, byte(n >> 8), byte(n)}) }, 500 + 4*50 + 130},
	} {
		t.Run(name, func(t *testing.T) {
			w, a, b := pair(t)
			w.Blocks = func(from, to *air.Node, _ call.Packet) bool { return from == w.outsider && to != b.Node }
			b.then("press")
			b.sent, w.OnEvent = nil, nil
			for n := range 8000 {
				if w.stranger(b, n, c.from(n)); n == 7900 {
					a.do("alert", "upgrade emergency")
				}
				w.Run(ms / 2)
			}
			s := b.status()
			if replies := len(b.sent) - len(b.packets("RTP")); replies > c.most || s.Withheld == 0 {
				t.Errorf("%d replies, %d withheld", replies, s.Withheld)
			}
			equal(w, "type", s.CallType, "emergency")
			equal(w, "alice's alert", slices.ContainsFunc(s.Alerts, func(a call.AlertStatus) bool { return a.User == id("alice") }), true)
			equal(w, "tables", [5]int{len(s.Alerts), len(s.PrivateCalls), len(s.Broadcasts), len(s.Heard), len(s.Queue)}, [5]int{128, 32, 16, 64, 16})
			b.checkTimers()
		})
	}
}

func TestMemoryIsFlatOverADay(t *testing.T) {
	if testing.Short() {
		t.Skip("it simulates a day")
	}
	if wiretest.Race() {
		t.Skip("it has one goroutine, and is too heavy for the race detector")
	}
	w, a, b := pair(t)
	w.OnEvent, w.OnSend = nil, nil
	b.do("echo on")
	commands := []string{"press", "release", "upgrade peril", "cancel peril", "alert", "cancel alert", "private bob auto", "leave", "call"}
	n := 0
	heapAt := func(end time.Duration) uint64 {
		for w.Now() < end {
			w.stranger(b, n, netip.AddrFrom4([4]byte{127, 1, byte(n >> 8), byte(n)}))
			w.Run(2 * sec)
			if n++; n%100 < len(commands) {
				a.do(commands[n%100])
			}
		}
		w.log = nil
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc
	}
	// At this rate of strangers the largest table is full after 15 h.
	full, last := heapAt(16*time.Hour), heapAt(24*time.Hour)
	t.Logf("live heap of two handsets: %d KiB after 16 h, %d KiB after 24 h", full>>10, last>>10)
	if last > full+256<<10 || last > 16<<20 {
		t.Error("the heap grew by over 256 KiB, or is over 16 MiB")
	}
	runtime.KeepAlive(w)
}
