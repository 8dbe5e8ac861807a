package record_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/record"
	"talkaround/wire"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
)

var group = netip.MustParseAddr("239.255.0.1")

// air feeds an Extractor a frame every 20 ms, the first at noon.
type air struct {
	*record.Extractor
	t          *testing.T
	dir        string
	now        time.Time
	octetAlign bool
}

func newAir(t *testing.T) *air {
	a := &air{t: t, dir: t.TempDir(), now: noon}
	var err error
	a.Extractor, err = record.NewExtractor(a.dir, nil)
	must(t, err)
	return a
}

func (a *air) send(port uint16, m interface{ Append([]byte) ([]byte, error) }) {
	b, err := m.Append(nil)
	must(a.t, err)
	f := call.Identify(call.Packet{To: netip.AddrPortFrom(group, port), Data: b}, wire.Port)
	a.Add(a.now, &f)
	a.now = a.now.Add(rtp.FrameDuration)
}

func (a *air) announce(extra string) {
	s := sdp.Session{Address: group, AudioPort: 5000, FloorPort: 5002, PayloadType: 99, OctetAlign: a.octetAlign}
	a.send(wire.Port, &wire.Message{Type: wire.GroupCallBroadcast, CallType: wire.BroadcastGroupCall, Group: "g", Originator: "a", SDP: s.String() + extra})
}

// floor sends a message from SSRC 1.
func (a *air) floor(kind floor.Type, party uint32, user string) {
	a.send(5002, &floor.Message{Type: kind, SSRC: 1, Party: party, HasParty: true, User: user})
}

// speak sends the frames of the signal with these numbers. Every tenth opens a talk spurt.
func (a *air) speak(ssrc uint32, numbers ...int) {
	for _, n := range numbers {
		a.send(5000, &rtp.Packet{Marker: n%10 == 0, PayloadType: 99, SSRC: ssrc, Timestamp: uint32((n - 2) * 320), Payload: amr.Pack(nil, signal[n:n+1], a.octetAlign)})
	}
}

func (a *air) expect(notes string, want map[string][]amr.Frame) {
	a.t.Helper()
	must(a.t, a.Close())
	contents := make(map[string]string)
	for name, frames := range want {
		contents["20260314T1200"+name+".awb"] = awb(frames...)
	}
	expectFiles(a.t, a.dir, contents)
	if got := strings.Join(a.Notes(), "\n"); got != notes {
		a.t.Errorf("notes: %q", got)
	}
}

func TestExtractKeepsLatePacketsWithTheirBurst(t *testing.T) {
	for _, octetAlign := range []bool{false, true} {
		a := newAir(t)
		a.octetAlign = octetAlign
		a.announce("")
		a.floor(floor.Taken, 1, "alice")
		a.speak(1, 1, 1, 3)
		a.floor(floor.Release, 1, "alice")
		a.speak(1, 4, 0)
		a.floor(floor.Taken, 1, "alice")
		a.speak(1, 21, 20, 5, 2, 22)
		a.floor(floor.Granted, 2, "bob")
		a.speak(2, 40, 42)
		a.speak(1, 23, 30)
		a.expect("", map[string][]amr.Frame{
			"00.040Z_alice": signal[:6], "00.180Z_alice": signal[20:24],
			"00.300Z_bob": {signal[40], lost, signal[42]}, "00.360Z_alice": signal[30:31],
		})
	}
}

func TestExtractFromMidCall(t *testing.T) {
	a := newAir(t)
	a.speak(1, 5, 6)
	a.floor(floor.Release, 1, "alice")
	a.octetAlign = true
	a.speak(0xBEEF, 7, 8)
	a.now = a.now.Add(5 * time.Second)
	a.speak(0xBEEF, 9)
	a.expect("", map[string][]amr.Frame{"00.000Z_alice": signal[5:7], "00.060Z_ssrc-0000beef": signal[7:9], "05.100Z_ssrc-0000beef": signal[9:10]})
}

func TestExtractWhenTimestampsStartAfresh(t *testing.T) {
	a := newAir(t)
	for range 2 {
		a.floor(floor.Taken, 1, "alice")
		a.speak(1, 0, 1, 2)
		a.floor(floor.Release, 1, "alice")
	}
	a.expect("", map[string][]amr.Frame{"00.020Z_alice": signal[:3], "00.120Z_alice": signal[:3]})
}

func TestExtractSaysWhatWasOdd(t *testing.T) {
	a := newAir(t)
	a.announce("")
	a.octetAlign = true
	a.speak(1, 0)
	a.send(5000, &rtp.Packet{PayloadType: 99, Payload: []byte("junk")})
	a.send(5000, &rtp.Packet{PayloadType: 101})
	a.announce("a=key-mgmt:mikey AQ==\r\n")
	a.speak(1, 1, 2)
	a.expect(`RTP packets extracted, though not in the layout that the call's SDP gives: 1
RTP packets not extracted, because the call is encrypted: 2
RTP packets not extracted, because the call's SDP does not give their payload type to AMR-WB: 1
RTP packets not extracted, because they fit neither layout of AMR-WB: 1`, map[string][]amr.Frame{"00.020Z_ssrc-00000001": signal[:1]})
}

func TestExtractWhenTimestampsRunOn(t *testing.T) {
	a := newAir(t)
	a.speak(1, 6, 7)
	a.floor(floor.Release, 1, "alice")
	a.speak(1, 10, 9, 8, 11)
	a.expect("", map[string][]amr.Frame{"00.000Z_alice": signal[6:10], "00.060Z_alice": signal[10:12]})
}

// The server has one voice port, and answers each client in that client's format.
func TestExtractFollowsEachClientsSDPThroughAServer(t *testing.T) {
	a := newAir(t)
	send := func(from, to netip.Addr, port uint16, data []byte) {
		f := call.Identify(call.Packet{From: netip.AddrPortFrom(from, port), To: netip.AddrPortFrom(to, port), Data: data}, wire.Port)
		a.Add(a.now, &f)
		a.now = a.now.Add(rtp.FrameDuration)
	}
	server := netip.MustParseAddr("192.0.2.1")
	clients := []struct {
		address     netip.Addr
		payloadType uint8
		extra       string
	}{
		{netip.MustParseAddr("192.0.2.2"), 104, ""},
		{netip.MustParseAddr("192.0.2.3"), 99, "a=key-mgmt:mikey AQ==\r\n"},
	}
	for _, c := range clients {
		for _, side := range [][2]netip.Addr{{c.address, server}, {server, c.address}} {
			d := sdp.Session{Address: side[0], AudioPort: 5000, FloorPort: 5002, PayloadType: c.payloadType, OctetAlign: true}
			head := "SIP/2.0 200 OK\r\nv: v\r\nf: f\r\nt: t\r\ni: " + c.address.String() + "\r\nCSeq: 1 INVITE\r\nc: application/sdp\r\n\r\n"
			send(side[0], side[1], 5060, []byte(head+d.String()+c.extra))
		}
	}
	for i, c := range clients {
		for _, payloadType := range []uint8{c.payloadType, 101} {
			data, err := (&rtp.Packet{PayloadType: payloadType, SSRC: uint32(i + 1), Payload: amr.Pack(nil, signal[:1], true)}).Append(nil)
			must(t, err)
			send(c.address, server, 5000, data)
		}
	}
	a.expect(`RTP packets not extracted, because the call is encrypted: 2
RTP packets not extracted, because the call's SDP does not give their payload type to AMR-WB: 1`,
		map[string][]amr.Frame{"00.080Z_ssrc-00000001": signal[:1]})
}
