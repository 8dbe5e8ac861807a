package trace_test

import (
	"net/netip"
	"slices"
	"testing"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

func offerTo(t *testing.T, s *trace.Sorter, kind wire.Type, address string, port uint16) {
	t.Helper()
	d := sdp.Session{Address: netip.MustParseAddr(address), AudioPort: port, FloorPort: port + 2, PayloadType: 99}
	m := wire.Message{Type: kind, CallType: wire.BroadcastGroupCall, Group: "g", Originator: "a", LastChangeUser: "a", Caller: "a", Callee: "b", SDP: d.String()}
	b, err := m.Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	expectSorted(t, s, "239.1.1.1:8809", string(b), call.MONP)
}

func expectSorted(t *testing.T, s *trace.Sorter, to, data string, want call.Protocol) {
	t.Helper()
	if f, ok := s.Sort(call.Packet{To: netip.MustParseAddrPort(to), Data: []byte(data)}); f.Protocol != want || ok != (want != "") {
		t.Fatalf("%q to %s is %q, %v; want %q", data, to, f.Protocol, ok, want)
	}
}

func TestSorterLearnsFromSDP(t *testing.T) {
	s := trace.NewSorter(wire.Port)
	expectSorted(t, s, "239.1.1.1:8809", "\x00", call.MONP)
	expectSorted(t, s, "239.1.1.1:5000", "\x80\x63", "")
	expectSorted(t, s, "239.1.1.1:5002", "\x80\xcc\x00\x02ssrcMCPT", call.Floor)
	expectSorted(t, s, "239.1.1.1:5002", "\x80\xcc\x00\x02ssrcPoC1", "")
	offerTo(t, s, wire.GroupCallAnnouncement, "239.1.1.1", 5000)
	offerTo(t, s, wire.GroupCallBroadcast, "ff02::9", 6000)
	offerTo(t, s, wire.PrivateCallAccept, "10.0.0.2", 7000)
	expectSorted(t, s, "239.1.1.1:5000", "\x80\x63", call.RTP)
	expectSorted(t, s, "239.1.1.1:5002", "broken", call.Floor)
	expectSorted(t, s, "239.1.1.2:5000", "\x80\x63", "")
	expectSorted(t, s, "[ff02::9%wlan0]:6000", "\x80\x63", call.RTP)
	expectSorted(t, s, "10.0.0.2:7000", "\x80\x63", call.RTP)

	media := s.Media()
	offerTo(t, s, wire.GroupCallAnnouncement, "239.1.1.1", 5000)
	if len(media) != 4 || &media[0] != &s.Media()[0] {
		t.Errorf("Media is %v, then %v", media, s.Media())
	}
}

func TestSorterKeepsALiveCallThroughAFlood(t *testing.T) {
	s := trace.NewSorter(wire.Port)
	offerTo(t, s, wire.GroupCallAnnouncement, "239.1.1.1", 5000)
	for i := range uint16(2000) {
		offerTo(t, s, wire.GroupCallAnnouncement, "239.2.2.2", 10000+4*i)
		expectSorted(t, s, "239.1.1.1:5000", "\x80\x63", call.RTP)
	}
	if media := s.Media(); len(media) > 1024 || slices.Contains(media, netip.MustParseAddrPort("239.2.2.2:10000")) {
		t.Errorf("it remembers %d addresses, from %v", len(media), media[:3])
	}
}
