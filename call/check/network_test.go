package check_test

import (
	"net/netip"
	"testing"
	"time"

	"talkaround/call/check"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

func TestOnlyOffNetworkMediaIsJudged(t *testing.T) {
	client, peer := netip.MustParseAddrPort("192.0.2.1:6000"), netip.MustParseAddrPort("192.0.2.2:7000")
	offer := sdp.Session{Origin: client.Addr(), Address: client.Addr(), AudioPort: 6000, FloorPort: 6002, PayloadType: 99}.String()
	private, err := (&wire.Message{Type: wire.PrivateCallAccept, Caller: "a", Callee: "b", SDP: offer}).Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	c, at := check.New(profile.Builtin(""), true), time.Duration(0)
	add := func(protocol wire.Protocol, from, to netip.AddrPort, data string) int {
		at += 2 * time.Minute // past the holding back of repeats
		return len(c.Add(check.Frame{Number: 1, At: at, Protocol: protocol, From: from, To: to, Data: []byte(data)}))
	}
	const broken = "\x80"
	if add(wire.SIP, netip.AddrPort{}, netip.AddrPort{}, "SIP/2.0 200 OK\r\nv: v\r\nf: f\r\nt: t\r\ni: i\r\nCSeq: 1 INVITE\r\nc: application/sdp\r\n\r\n"+offer)+
		add(wire.RTP, peer, client, broken)+add(wire.RTP, client, peer, broken) != 0 || c.Report().OnNetwork != 3 {
		t.Error("a server's call was judged")
	}
	if add(wire.RTP, client, netip.MustParseAddrPort("239.1.1.1:6000"), broken) != 1 {
		t.Error("multicast voice from the same port was passed over")
	}
	if add(wire.MONP, client, peer, string(private)); add(wire.RTP, peer, client, broken) != 1 {
		t.Error("a private call on the same port was passed over")
	}
}
