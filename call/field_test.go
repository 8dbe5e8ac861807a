package call_test

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"talkaround/profile"
	"talkaround/wire"
)

func TestWallClockJumps(t *testing.T) {
	for _, jump := range []time.Duration{time.Hour, -time.Hour} {
		for _, raiser := range []int{0, 1} {
			w := newWorld(t)
			team := []*radio{w.add("alice", mayCancel), w.add("bob", mayCancel)}
			all := func(kind string) {
				t.Helper()
				for _, r := range team {
					equal(w, r.name+" after a jump of "+jump.String(), r.status().CallType, kind)
				}
			}
			team[0].then("call")
			w.Run(600 * sec) // so that the last change is older than an emergency lasts
			left := team[0].left(profile.TFG6)
			team[0].Skew = jump
			w.Run(sec)
			equal(w, "TFG6", team[0].left(profile.TFG6), left-sec)
			for range 2 {
				team[raiser].then("upgrade emergency")
				w.Run(60 * sec)
				all("emergency")
				team[1-raiser].then("cancel emergency")
				w.Run(600 * sec)
				all("basic")
			}
			// Nor does a jump back to the right time end one that runs.
			team[raiser].then("upgrade peril")
			team[0].Skew = 0
			w.Run(200 * sec)
			all("peril")
			team[0].then("cancel peril")
			w.Run(60 * sec)
			all("basic")
		}
	}
}

func TestStoppedForAMinute(t *testing.T) {
	w := newWorld(t)
	h := newLone(w)
	h.Receive(h.now, h.packet(announcement(wire.BasicGroupCall, "zed", epoch)))
	h.pass(time.Minute)
	for i, m := range []wire.Message{
		{Type: wire.GroupCallProbe, Group: north},
		announcement(wire.EmergencyGroupCall, "zed", epoch+10),
		{Type: wire.GroupEmergencyAlert, Group: north, Originator: id("zed")},
	} {
		out := h.ReceiveLate(h.now, h.packet(m), time.Duration(55-5*i)*sec)
		equal(w, "answers to "+m.Type.String(), len(out.Packets), 0)
	}
	out := h.Advance(h.now)
	equal(w, "frames on waking", len(out.Packets), 1)
	m, _ := wire.Decode(out.Packets[0].Data)
	equal(w, "announced", m.CallType, wire.EmergencyGroupCall)
	equal(w, "probe response", m.ProbeResponse, false)
	equal(w, "alerts", len(h.Status(h.now).Alerts), 1)
	left := map[profile.Timer]time.Duration{}
	for _, timer := range h.Status(h.now).Timers {
		left[timer.Name] = timer.Left
	}
	equal(w, "TFG13", left[profile.TFG13], 205*sec)
	h.pass(5 * sec)
	equal(w, "frames in the next 5 s", len(h.Advance(h.now).Packets), 0)
}

func TestNewAddressRegistersAfresh(t *testing.T) {
	w := newWorld(t)
	h, moved := newLone(w), netip.MustParseAddr("192.0.2.77")
	h.do("online")
	out := h.SetAddress(h.now, moved)
	equal(w, "frames", len(out.Packets), 1)
	equal(w, "frame", nameOf(out.Packets[0]), "REGISTER")
	equal(w, "names the new address", bytes.Contains(out.Packets[0].Data, []byte("@192.0.2.77")), true)
	for _, at := range h.Endpoints() {
		equal(w, "listens at "+at.String(), at.Addr() == moved || at.Addr().IsMulticast(), true)
	}
}

func TestUnsentFramesHaveNoNumber(t *testing.T) {
	w := newWorld(t)
	h := newLone(w)
	equal(w, "probes", len(h.do("call").Packets), 1)
	h.Unsent()
	p := h.packet(wire.Message{Type: wire.GroupCallProbe, Group: north})
	p.Data = p.Data[:2]
	var numbers []int
	for _, e := range h.Receive(h.now, p).Events {
		if e.Finding != nil {
			numbers = append(numbers, e.Finding.Frame)
		}
	}
	equalAll(w, "frames with findings", numbers, 1)
}
