package rows

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/wire"
	"talkaround/wire/mcxml"
)

var talker = netip.MustParseAddrPort("10.0.0.1:16384")

var voice = []byte{0x80, 96, 0, 1, 0, 0, 0, 0, 0, 0, 0, 7, 0}

func frame(n int, port uint16, data []byte) *trace.Frame {
	p := call.Packet{From: talker, To: netip.AddrPortFrom(netip.MustParseAddr("239.255.0.1"), port), Data: data}
	return &trace.Frame{Number: n, At: time.Duration(n) * 20 * time.Millisecond, Frame: call.Identify(p, wire.Port)}
}

func TestATalkBurstIsOneRow(t *testing.T) {
	t.Parallel()
	var h History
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
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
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

func TestMediaGoesToTheLadderOfItsCall(t *testing.T) {
	t.Parallel()
	const group = "sip:g@example.org"
	description := "v=0\r\no=- 1 1 IN IP4 10.0.0.1\r\ns=-\r\nc=IN IP4 239.255.0.1\r\nt=0 0\r\nm=audio 16384 RTP/AVP 96\r\n" +
		"a=rtpmap:96 AMR-WB/16000\r\nm=application 16386 udp MCPTT\r\n"
	announcement, err := (&wire.Message{
		Type: wire.GroupCallAnnouncement, CallID: 7, CallType: wire.BasicGroupCall, Group: group, SDP: description,
		Originator: "sip:a", LastChangeUser: "sip:a",
	}).Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	body := "--b\r\nContent-Type: application/sdp\r\n\r\n" + description + "\r\n--b\r\nContent-Type: " + mcxml.InfoType + "\r\n\r\n" +
		`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><mcptt-request-uri><mcpttURI>` + group +
		"</mcpttURI></mcptt-request-uri></mcptt-Params></mcpttinfo>\r\n--b--\r\n"
	invite := fmt.Appendf(nil, "INVITE sip:s SIP/2.0\r\nVia: SIP/2.0/UDP 10.0.0.1;branch=z9hG4bK1\r\nFrom: <sip:a>;tag=1\r\nTo: <sip:s>\r\n"+
		"Call-ID: 1\r\nCSeq: 1 INVITE\r\nContent-Type: multipart/mixed;boundary=b\r\nContent-Length: %d\r\n\r\n%s", len(body), body)

	for offNetwork, naming := range map[bool][]byte{true: announcement, false: invite} {
		var h History
		sorter := trace.NewSorter(wire.Port)
		// The burst begins before the SDP that names it.
		for _, f := range []*trace.Frame{frame(1, 16384, voice), frame(2, wire.Port, naming), frame(3, 16384, voice)} {
			f.Frame = sorter.Identify(f.Packet)
			h.Add(f, false)
		}
		if burst := h.Rows()[0]; burst.Group != group || burst.In(&check.Call{Group: group, ID: 7}) != offNetwork {
			t.Errorf("off-network %v: the burst is of %+v", offNetwork, burst.subject)
		}
	}
}
