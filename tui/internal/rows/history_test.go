package rows

import (
	"net/netip"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/wire"
)

var talker = netip.MustParseAddrPort("10.0.0.1:16384")

func frame(n int, port uint16, data []byte) *trace.Frame {
	p := call.Packet{From: talker, To: netip.AddrPortFrom(netip.MustParseAddr("239.255.0.1"), port), Data: data}
	return &trace.Frame{Number: n, At: time.Duration(n) * 20 * time.Millisecond, Frame: call.Identify(p, wire.Port)}
}

func TestATalkBurstIsOneRow(t *testing.T) {
	var h History
	voice := []byte{0x80, 96, 0, 1, 0, 0, 0, 0, 0, 0, 0, 7, 0}
	h.Add(frame(1, 16384, voice), false)
	before := h.Rows()
	h.Add(frame(2, wire.Port, []byte{1}), false)
	for n := 3; n <= 2*maxRows; n++ {
		h.Add(frame(n, 16384, voice), false)
	}
	h.Add(frame(2*maxRows+100, 16384, voice), false)
	h.Blame(check.Finding{Frame: 500, Sender: talker.Addr()})
	rows := h.Rows()
	if len(rows) != 3 || rows[0].Packets != 2*maxRows-1 || len(rows[0].Notes) != 1 {
		t.Fatalf("%d rows, the first %+v; want a burst with its finding, a probe, and a burst after the pause", len(rows), rows[0])
	}
	if before[0].Packets != 1 {
		t.Error("a row that the screen holds was changed")
	}
}

func TestHistoryIsBounded(t *testing.T) {
	for size, frames := range map[int]int{1: maxRows + 10, 60_000: 1000} {
		var h History
		for n := range frames {
			h.Add(frame(n+1, wire.Port, make([]byte, size)), false)
		}
		rows := h.Rows()
		if len(rows) > maxRows || len(rows)*size > maxBytes || rows[len(rows)-1].Number != frames {
			t.Errorf("%d rows of %d bytes are kept", len(rows), size)
		}
		if i := Locate(rows, check.Finding{Frame: 1, Sender: talker.Addr()}); i >= 0 {
			t.Errorf("a forgotten frame is found at row %d", i)
		}
	}
}
