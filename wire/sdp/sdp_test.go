package sdp_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"talkaround/wire/internal/codectest"
	"talkaround/wire/sdp"
)

var addr = netip.MustParseAddr

func groupCall() sdp.Session {
	return sdp.Session{ID: 1, Origin: addr("127.0.0.9"), Address: addr("239.255.0.1"), FloorAddress: addr("239.255.0.1"),
		AudioPort: 16384, FloorPort: 16386, PayloadType: 99, AMRWB: true, Queueing: true, Priority: 5}
}

func TestVectors(t *testing.T) {
	read := 0
	for _, v := range codectest.Vectors[struct{ SDP string }](t, "../testdata/monp.json") {
		if v.Fields.SDP == "" {
			continue
		}
		read++
		want := groupCall()
		if strings.HasPrefix(v.Name, "PRIVATE") {
			want.Address, want.FloorAddress = want.Origin, want.Origin
		}
		if got, err := sdp.Parse(v.Fields.SDP); err != nil || got != want {
			t.Errorf("%s: Parse = %+v, %v", v.Name, got, err)
		}
		want.FloorAddress = netip.Addr{}
		if got := want.String(); got != v.Fields.SDP {
			t.Errorf("%s: String = %q", v.Name, got)
		}
	}
	if read == 0 {
		t.Error("no vector has an SDP")
	}
}

// variants replace a part of the group call's description.
var variants = []struct {
	name, old, new string
	change         func(*sdp.Session)
}{
	{"LF", "\r\n", "\n", func(*sdp.Session) {}},
	{"blanks", " ", "  ", func(*sdp.Session) {}},
	{"unknown lines", "i=speech", "\nnonsense\nb=AS:40\na=x", func(*sdp.Session) {}},
	{"other media", "m=audio", "m=video x\nc=nonsense\nm=audio 0 RTP/AVP 0\nm=audio", func(*sdp.Session) {}},
	{"second audio stream", "m=application", "m=audio 9 RTP/AVP 99\na=fmtp:99 crc=1\nm=application", func(*sdp.Session) {}},
	{"one channel", "16000", "16000/1", func(*sdp.Session) {}},
	{"two channels", "16000", "16000/2", func(s *sdp.Session) { s.AMRWB = false }},
	{"another codec first", "AVP 99", "AVP 0 99", func(*sdp.Session) {}},
	{"origin by name", "127.0.0.9", "host.example.org", func(s *sdp.Session) { s.Origin = netip.Addr{} }},
	{"overlong ID", "o=- 1", "o=- 18446744073709551616", func(s *sdp.Session) { s.ID = 0 }},
	{"IPv6 with a zone", "IP4 239.255.0.1/255", "IP6 ff02::1%eth0", func(s *sdp.Session) { s.Address, s.FloorAddress = addr("ff02::1"), addr("ff02::1") }},
	{"audio's address", "i=speech", "c=IN IP4 239.1.1.1/1", func(s *sdp.Session) { s.Address = addr("239.1.1.1") }},
	{"floor's address", "udp MCPTT", "udp MCPTT\nc=IN IP4 239.1.1.1", func(s *sdp.Session) { s.FloorAddress = addr("239.1.1.1") }},
	{"no floor", "udp MCPTT", "udp BFCP", func(s *sdp.Session) { s.FloorPort, s.Queueing, s.Priority = 0, false, 0 }},
	{"layout and modes", "max-red=0", " octet-align=1; mode-set=0, 2,8; crc=0", func(s *sdp.Session) { s.OctetAlign, s.ModeSet = true, 0x105 }},
	{"three frames", "ptime:20", "ptime:60", func(s *sdp.Session) { s.Frames = 3 }},
	{"part of a frame", "ptime:20", "ptime: 50.5", func(s *sdp.Session) { s.Frames = 2 }},
	{"held to maxptime", "ptime:20", "maxptime:40\na=ptime:100", func(s *sdp.Session) { s.Frames = 2 }},
	{"held to 12 frames", "ptime:20", "ptime:6000\na=maxptime:6000", func(s *sdp.Session) { s.Frames = 12 }},
	{"maxptime alone", "ptime:20", "maxptime:240", func(*sdp.Session) {}},
	{"unreadable ptime", "ptime:20", "ptime:long", func(*sdp.Session) {}},
	{"crc", "max-red=0", "crc=1", func(s *sdp.Session) { s.Unsupported = "crc" }},
	{"robust sorting", "max-red=0", "robust-sorting=1", func(s *sdp.Session) { s.Unsupported = "robust-sorting" }},
	{"interleaving", "max-red=0", "interleaving=4", func(s *sdp.Session) { s.Unsupported = "interleaving" }},
	{"a usable format second", "AVP 99", "AVP 98 99\na=fmtp:98 crc=1\na=rtpmap:98 AMR-WB/16000", func(*sdp.Session) {}},
	{"fmtp before rtpmap", "AVP 99", "AVP 98 99\na=fmtp:98 octet-align=1\na=rtpmap:98 AMR-WB/16000", func(s *sdp.Session) { s.PayloadType, s.OctetAlign = 98, true }},
	{"secure profile", "RTP/AVP", "RTP/SAVP", func(s *sdp.Session) { s.Secure = true }},
	{"secure profile with feedback", "RTP/AVP", "udp/tls/rtp/savpf", func(s *sdp.Session) { s.Secure = true }},
	{"key in the audio", "i=speech", "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AQ==", func(s *sdp.Session) { s.Secure = true }},
	{"key in the session", "t=0 0", "k=prompt", func(s *sdp.Session) { s.Secure = true }},
	{"key of other media", "m=audio", "m=video 9 RTP/SAVP 96\nk=prompt\na=crypto:1\na=inactive\nm=audio", func(*sdp.Session) {}},
	{"audio over TCP", "RTP/AVP", "TCP/RTP/AVP", func(s *sdp.Session) { s.OtherTransport = true }},
	{"floor over TCP", "udp MCPTT", "TCP MCPTT", func(s *sdp.Session) { s.OtherTransport = true }},
	{"channels as a parameter", "max-red=0", "channels=2", func(s *sdp.Session) { s.Unsupported = "channels" }},
	{"send only", "i=speech", "a=sendonly", func(s *sdp.Session) { s.NoReceive = true }},
	{"receive only", "i=speech", "a=recvonly", func(s *sdp.Session) { s.NoSend = true }},
	{"inactive session", "t=0 0", "a=inactive", func(s *sdp.Session) { s.NoSend, s.NoReceive = true, true }},
	{"audio's direction wins", "m=audio 16384 RTP/AVP 99", "a=inactive\nm=audio 16384 RTP/AVP 99\na=sendrecv", func(*sdp.Session) {}},
	{"floor's direction", "udp MCPTT", "udp MCPTT\na=inactive", func(*sdp.Session) {}},
	{"later version", "o=- 1 1", "o=- 1 3", func(s *sdp.Session) { s.Revision = 2 }},
	{"key management", "t=0 0", "a=key-mgmt:mikey AQ==", func(s *sdp.Session) { s.KeyMgmt = true }},
}

func TestVariants(t *testing.T) {
	for _, v := range variants {
		want := groupCall()
		text := strings.ReplaceAll(want.String(), v.old, v.new)
		if text == want.String() {
			t.Errorf("%s: the description has no %q", v.name, v.old)
		}
		v.change(&want)
		for _, text := range []string{text, strings.ToUpper(text), strings.ToLower(text)} {
			if got, err := sdp.Parse(text); err != nil || got != want {
				t.Errorf("%s: got %+v, %v\nwant %+v", v.name, got, err, want)
			}
		}
	}
}

func TestAnOrdinarySDPIsParsedWithoutAllocating(t *testing.T) {
	text := groupCall().String()
	if n := testing.AllocsPerRun(10, func() { _, _ = sdp.Parse(text) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestIPv6HasNoTTL(t *testing.T) {
	got := sdp.Session{Origin: addr("fe80::1%lo"), Address: addr("ff05::1")}.String()
	if want := "v=0\r\no=- 0 1 IN IP6 fe80::1\r\ns=-\r\nc=IN IP6 ff05::1\r\nt=0 0\r\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"239.255.0.1", "\x1b[2J", `SDP line 4 ("c=IN IP4 \x1b[2J/255"): expected an IP address`},
		{"16384", "65536", `SDP line 6 ("m=audio 65536 RTP/AVP 99"): expected a port from 0 to 65535`},
		{"AVP 99", "AVP 128", `SDP line 6 ("m=audio 16384 RTP/AVP 128"): expected a payload type from 0 to 127`},
		{"mode-change-capability=2", "mode-set=9", `SDP line 9 ("a=fmtp:99 mode-set=9;max-red=0"): mode-set must list modes from 0 to 8`},
		{"mc_queueing;mc_priority=5", "mc_priority=256", `SDP line 12 ("a=fmtp:MCPTT mc_priority=256"): mc_priority must be a number up to 255`},
		{"c=", "x=", "SDP has no c= line for the session or its audio"},
	} {
		if _, err := sdp.Parse(strings.Replace(groupCall().String(), c.old, c.new, 1)); fmt.Sprint(err) != c.want {
			t.Errorf("got %v\nwant %s", err, c.want)
		}
	}
}

func checkRoundTrip(t *testing.T, text string) {
	s, err := sdp.Parse(text)
	if err != nil {
		codectest.Printable(t, err.Error())
		return
	}
	// What String does not write cannot come back.
	s.AMRWB, s.Unsupported, s.KeyMgmt, s.Secure, s.OtherTransport = s.AudioPort != 0, "", false, false, false
	if !s.Origin.IsValid() {
		s.Origin = netip.IPv4Unspecified()
	}
	if again, err := sdp.Parse(s.String()); err != nil || again != s {
		t.Fatalf("%q came back as %q, %v", s, again, err)
	}
}

func TestEveryTruncation(t *testing.T) {
	text := groupCall().String()
	for size := range len(text) {
		checkRoundTrip(t, text[:size])
	}
}

func FuzzParse(f *testing.F) {
	for _, v := range variants {
		f.Add(strings.ReplaceAll(groupCall().String(), v.old, v.new))
	}
	f.Fuzz(checkRoundTrip)
}
