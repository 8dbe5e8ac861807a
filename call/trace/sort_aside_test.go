package trace_test

import (
	"net/netip"
	"strings"
	"testing"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/wire"
)

const (
	report  = "\x80\xc9\x00\x01ssrc"
	stun    = "\x00\x11\x00\x00\x21\x12\xa4\x42transaction!"
	rtpRest = "\x00\x01timessrc" // a header after its payload type
)

// asides are sent to ports of a call whose voice is on 5000 and floor control on 5002.
var asides = []struct {
	ports    []uint16
	data     string
	protocol wire.Protocol
	name     string
}{
	{[]uint16{5000, 5001, 5002}, report, wire.RTCP, "RTCP Receiver Report"},
	{[]uint16{5000, 5001, 5002}, "\x80\xc8\x00\x06ssrc" + strings.Repeat("\x01", 20) + "\x81\xca\x00\x03ssrc\x01\x03a@b\x00\x00\x00", wire.RTCP, "RTCP Sender Report"},
	{[]uint16{5000, 5002}, "\x81\xcb\x00\x01ssrc", wire.RTCP, "RTCP Goodbye"},
	{[]uint16{5000, 5002}, "\x81\xcd\x00\x03ssrcssrc\x00\x01\x00\x00", wire.RTCP, "RTCP Transport Feedback"},
	{[]uint16{5000, 5002}, "\x80\xd5\x00\x09cut", wire.RTCP, "RTCP packet type 213"},
	{[]uint16{5000, 5002}, "\x80\xcc\x00\x02ssrcPoC1", wire.RTCP, "RTCP APP PoC1"},
	{[]uint16{5000, 5002, 9}, "\x90\xcc\x00\x04ssrcMCPC\x01\x04\x03a@b\x00\x00", wire.MCPC, "MCPC Connect"},
	{[]uint16{5002, 9}, report + "\x82\xcc\x00\x03ssrcMCPC\x06\x02\x00\x01", wire.MCPC, "MCPC Acknowledgement"},
	{[]uint16{5002, 9}, "\x89\xcc\x00\x02ssrcMCPC", wire.MCPC, "MCPC message 9"},
	{[]uint16{5002, 9}, "\x81\xcc\x00\x02ssrcMCMC", wire.MBMS, "MCMC Unmap Group To Bearer"},
	{[]uint16{5002, 9}, "\x9f\xcc\x00\x02ssrcMCV1", wire.MCVideo, "MCV1 Transmission Idle"},
	{[]uint16{5000, 5002, 5060, wire.Port}, "", wire.KeepAlive, "Keep-alive (empty)"},
	{[]uint16{5000, 5002, 5060, wire.Port}, "\r\n\r\n", wire.KeepAlive, "Keep-alive (CRLF)"},
	{[]uint16{5000, 5002, 5060, wire.Port}, stun, wire.KeepAlive, "Keep-alive (STUN)"},
	{[]uint16{5000, 5002}, "\x00\x01\x00\x00sixteen octets..", wire.KeepAlive, "Keep-alive (STUN)"},
	{[]uint16{5000, 5002}, "\x00\x00\x00\x00", wire.KeepAlive, "Keep-alive (filler)"},
	{[]uint16{5000, 5002}, "\x00\x63" + rtpRest, wire.KeepAlive, "Keep-alive (RTP version 0)"},
	{[]uint16{5000, 5002}, "\x80\x14" + rtpRest, wire.KeepAlive, "Keep-alive (RTP header)"},
	{[]uint16{5000}, "\xa0\x63" + rtpRest + "\x00\x02", wire.KeepAlive, "Keep-alive (RTP header)"},
	{[]uint16{5000}, "\x80\xe5" + rtpRest + "\x05\x0a\x00\xa0", wire.OtherRTP, "RTP telephone event"},
	{[]uint16{5000}, "\x80\x0d" + rtpRest + "\x40", wire.OtherRTP, "RTP comfort noise"},
	{[]uint16{5000}, "\x80\x69" + rtpRest + "\x40", wire.OtherRTP, "RTP without speech"},

	// What may be speech or floor control, however damaged, stays that.
	{[]uint16{5000}, "\x80\x63" + rtpRest + "\x05\x0a\x00\xa0", wire.RTP, "RTP"},
	{[]uint16{5000}, "\x80\x00" + rtpRest + strings.Repeat("\xff", 160), wire.RTP, "RTP"},
	{[]uint16{5000, 5002}, report + "\x82\xcc\x00\x02ssrcMCPT" + report, wire.Floor, "Floor Taken"},
	{[]uint16{5002}, "\x82\xcc\x00\x02ssrcMC", wire.Floor, "Floor Taken"},
	// Other people's traffic stays out.
	{[]uint16{9, 5003}, report, "", ""},
	{[]uint16{9}, stun, "", ""},
}

func sortTo(s *trace.Sorter, port uint16, data []byte) call.Frame {
	f, _ := s.Sort(call.Packet{To: netip.AddrPortFrom(netip.MustParseAddr("239.1.1.1"), port), Data: data})
	return f
}

func TestWhatElseComesToACallsPortsIsNamed(t *testing.T) {
	s := trace.NewSorter(wire.Port)
	offerTo(t, s, wire.GroupCallAnnouncement, "239.1.1.1", 5000)
	for _, c := range asides {
		for _, port := range c.ports {
			f := sortTo(s, port, []byte(c.data))
			if f.Protocol != c.protocol || f.Name != c.name {
				t.Errorf("%q to %d is %q of %q, not %q of %q", c.data, port, f.Name, f.Protocol, c.name, c.protocol)
			}
			if c.protocol == wire.RTP || c.protocol == wire.Floor || c.protocol == "" {
				continue
			}
			byHand := call.Frame{Packet: f.Packet, Protocol: f.Protocol}
			_, err := f.Fields()
			if d := f.Decoded(); err != nil || d.Err != nil || d.Voice != nil || d.Floor != nil || byHand.Summary() != f.Summary() {
				t.Errorf("%s to %d: %v, %+v, %q by hand", c.name, port, err, d, byHand.Summary())
			}
		}
	}
}

func FuzzSort(f *testing.F) {
	for _, c := range asides {
		f.Add(c.ports[0], []byte(c.data))
	}
	f.Fuzz(func(t *testing.T, port uint16, data []byte) {
		s := trace.NewSorter(wire.Port)
		offerTo(t, s, wire.GroupCallAnnouncement, "239.1.1.1", 5000)
		for _, port := range []uint16{port, 5000, 5002, wire.Port} {
			frame := sortTo(s, port, data)
			fields, _ := frame.Fields()
			shown := frame.Name + frame.Summary()
			for _, field := range fields {
				if field.Offset < 0 || field.Length < 0 || field.Offset+field.Length > len(data) {
					t.Fatalf("%+v is not within %d octets", field, len(data))
				}
				shown += field.Name + field.Value
			}
			if strings.ContainsFunc(shown, func(r rune) bool { return r < ' ' || r == 0x7f }) {
				t.Fatalf("%q is not printable", shown)
			}
		}
	})
}
