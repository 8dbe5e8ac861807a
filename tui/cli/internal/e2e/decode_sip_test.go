package e2e

import (
	"bytes"
	"errors"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/wire/floor"
	"talkaround/wire/mcxml"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
	"talkaround/wire/wiretest"
)

const digestResponse = "6629fae49393a05397450978507c4ef1"

func sipOffer(t *testing.T, m sipmsg.Message, media netip.Addr) []byte {
	t.Helper()
	m.Add("Via", "SIP/2.0/TCP 192.0.2.1:5070;branch=z9hG4bK1")
	m.Add("From", "<sip:ann@mc.example>;tag=1")
	m.Add("To", "<sip:fire@mc.example>")
	m.Add("Call-ID", "1")
	m.Add("CSeq", "1 INVITE")
	m.Add("Authorization", `Digest username="ann", response="`+digestResponse+`"`)
	m.SetParts(
		sipmsg.Part{Type: sipmsg.SDPType, Data: []byte(sdp.Session{Origin: media, Address: media, AudioPort: 6000, FloorPort: 6002, PayloadType: 99}.String())},
		sipmsg.Part{Type: mcxml.InfoType, Data: mcxml.Info{RequestURI: "sip:fire@mc.example", Emergency: new(true)}.Marshal()})
	b, err := m.Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// serverCall captures a call's set-up, over UDP and twice over TCP, then a
// Floor Taken and a broken voice packet, which off-network would be an error.
func serverCall(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sip.pcapng")
	client, server := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")
	taken, encodeErr := (&floor.Message{Type: floor.Taken, OnNetwork: true, User: "sip:bob@mc.example", Alias: "sip:engine5@mc.example"}).Append(nil)
	file, err := trace.Create(path, nil)
	if err = errors.Join(encodeErr, err); err != nil {
		t.Fatal(err)
	}
	frame := func(protocol call.Protocol, from, to netip.Addr, port uint16, b []byte) call.Frame {
		return call.Frame{Protocol: protocol, Packet: call.Packet{From: netip.AddrPortFrom(from, port), To: netip.AddrPortFrom(to, port), Data: b, TTL: 64}}
	}
	at := time.Unix(1e9, 0)
	for _, record := range []func(time.Time, call.Frame){file.Record, file.RecordStream, file.RecordStream} {
		record(at, frame(call.SIP, client, server, 5070, sipOffer(t, sipmsg.Message{Method: "INVITE", URI: "sip:call@mc.example;gr=1"}, client)))
		record(at, frame(call.SIP, server, client, 5070, sipOffer(t, sipmsg.Message{Status: 200, Reason: "OK"}, server)))
	}
	file.Record(at, frame(call.Floor, server, client, 6002, taken))
	file.Record(at, frame(call.RTP, server, client, 6000, []byte{0x80}))
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestDecodeAndCheckAServersCall(t *testing.T) {
	inTurn(t)
	path := serverCall(t)
	if b, err := os.ReadFile(path); err != nil || bytes.Contains(b, []byte(digestResponse)) {
		t.Errorf("the capture holds the digest response, or %v", err)
	}
	expectRun(t, "", exitDone, `(?s)^Frame 1  INVITE.*Request-URI +sip:call@mc.example;gr=1\n.*response="x{32}".*m=audio 6000`+
		`.*Frame 6  200 OK.*Functional Alias +sip:engine5.*Frame 8  RTP`, "decode", path)
	expectRun(t, "", exitDone, `"frame":4,.*"protocol":"sip","message":"200 OK".*"fields":{"status":200,"reason":"OK",.*"call_id":"1".*"mcptt_info":`, "decode", "--json", path)
	// The hand-made INVITE lacks most of what MCPTT asks for.
	expectVerdict(t, exitRefused, `(?s)^error: frame 1, 192.0.2.1 \(sip:ann@mc.example\)\n +rule +feature-tags`+
		`.*KPI 2 group call +1 .*Not judged: 1 frame of media`, "check", path)
	expectVerdict(t, exitRefused, `"on_network_frames":8,"errors":5`, "check", "--json", path)
}

func TestTsharkReadsRecordedSIP(t *testing.T) {
	inTurn(t)
	out, err := exec.CommandContext(t.Context(), wiretest.Need(t, "tshark"), "-n", "-r", serverCall(t), "-c", "6",
		"-o", "tcp.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
		"-T", "fields", "-e", "_ws.expert.severity", "-e", "sip.CSeq.method", "-e", "sdp.media.port", "-e", "frame.protocols").Output()
	rows := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	if err != nil || len(rows) != 6 {
		t.Fatalf("%v: %s", err, out)
	}
	const onlyOurComment = "1048576" // tshark counts a packet's comment as a note of this severity
	for i, row := range rows {
		if !strings.HasPrefix(row, onlyOurComment+"\tINVITE\t6000,6002\t") || strings.Contains(row, ":tcp:") != (i >= 2) {
			t.Errorf("frame %d: tshark read %q", i+1, row)
		}
	}
}
