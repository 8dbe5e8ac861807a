package trace_test

import (
	"net/netip"
	"testing"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

func BenchmarkSort(b *testing.B) {
	group := netip.MustParseAddr("239.1.1.1")
	offer := sdp.Session{Address: group, AudioPort: 5000, FloorPort: 5002, PayloadType: 99}.String()
	announcement, err := (&wire.Message{Type: wire.GroupCallBroadcast, CallType: wire.BroadcastGroupCall, Group: "g", Originator: "a", SDP: offer}).Append(nil)
	if err != nil {
		b.Fatal(err)
	}
	for _, c := range []struct {
		name string
		port uint16
		data string
	}{
		{"announcement", wire.Port, string(announcement)},
		{"voice", 5000, "\x80\x63\x00\x01timessrc33 octets, as of one speech frame"},
		{"floor", 5002, "\x82\xcc\x00\x03ssrcMCPT\x0d\x02\x80\x00"},
		{"SIP", 5060, "INVITE sip:a@b SIP/2.0\r\nVia: v\r\nFrom: f\r\nTo: t\r\nCall-ID: 1\r\nCSeq: 1 INVITE\r\nc: application/sdp\r\n\r\n" + offer},
		{"other", 53, "\x12\x34\x01\x00 a question for a name server"},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := trace.NewSorter(wire.Port)
			s.Sort(call.Packet{To: netip.AddrPortFrom(group, wire.Port), Data: announcement})
			p := call.Packet{To: netip.AddrPortFrom(group, c.port), Data: []byte(c.data)}
			b.ReportAllocs()
			for b.Loop() {
				s.Sort(p)
			}
		})
	}
}
