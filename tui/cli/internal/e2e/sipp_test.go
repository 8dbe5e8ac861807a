package e2e

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"text/template"
	"time"

	"talkaround/wire/floor"
	"talkaround/wire/wiretest"
)

const callIsOver = `call is over|call has ended`

// sipp is one run of SIPp, from a script of testdata/sipp.
type sipp struct {
	t   *testing.T
	cmd *exec.Cmd
}

func newSIPp(t *testing.T, script string, values any, transport string, args ...string) sipp {
	t.Helper()
	var text bytes.Buffer
	if err := template.Must(template.ParseFiles(filepath.Join("testdata", "sipp", script))).Execute(&text, values); err != nil {
		t.Fatal(err)
	}
	args = append(args, "-sf", writeFile(t, text.String()), "-t", transport[:1]+"1", "-nostdin", "-ci", "127.0.0.1",
		"-trace_logs", "-log_file", "log", "-trace_err", "-error_file", "errors", "-trace_msg", "-message_file", "messages")
	s := sipp{t, exec.CommandContext(t.Context(), wiretest.Need(t, "sipp"), args...)}
	s.cmd.Dir = t.TempDir()
	var stderr bytes.Buffer
	s.cmd.Stderr = &stderr
	if err := s.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = s.cmd.Wait()
		if t.Failed() && s.cmd.ProcessState.ExitCode() != 0 {
			t.Logf("SIPp: %s\n%s\n%s", &stderr, s.read("errors"), s.read("messages"))
		}
	})
	return s
}

func (s sipp) read(name string) string {
	data, _ := os.ReadFile(filepath.Join(s.cmd.Dir, name))
	return strings.TrimSpace(string(data))
}

// sippClient fills in client.xml.
type sippClient struct {
	User, Alias, Target  string
	Affiliate, Emergency bool
	Status, Warning      int
}

// run returns the session identity of a call that was granted.
func (c sippClient) run(t *testing.T, transport string) string {
	t.Helper()
	id := fmt.Sprintf("urn:uuid:%08x-0000-4000-8000-000000000000", crc32.ChecksumIEEE([]byte(c.User)))
	s := newSIPp(t, "client.xml", c, transport, "127.0.0.1:5060", "-i", "127.0.0.50", "-m", "1", "-r", "1000",
		"-recv_timeout", fmt.Sprint(patience.Milliseconds()), "-key", "user", c.User, "-key", "client", id,
		"-au", c.User, "-ap", password, "-auth_uri", "example.org")
	if err := s.cmd.Wait(); err != nil {
		t.Fatalf("%+v: %v", c, err)
	}
	return s.read("log")
}

// floorPort holds the floor control port of SIPp's SDP, which SIPp cannot serve.
func floorPort(t *testing.T, host string) net.PacketConn {
	t.Helper()
	conn, err := net.ListenPacket("udp", host+":7004")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	return conn
}

func TestSIPpRejoinsThroughOurServer(t *testing.T) {
	eachTransport(t, func(t *testing.T, transport string) {
		const group = "max_participants = 3\nmembers = ['sip:ann@example.org', 'sip:bob@example.org', 'sip:cal@example.org', 'sip:dee@example.org', 'sip:eve@example.org']"
		capture := newCapture(t)
		server := startServer(t, "--capture", capture, "--profile", onlineProfile(t, "lab", transport, "", group))
		join := func(user string) *handset {
			h := startHandset(t, "--profile", onlineProfile(t, user, transport, patientServer, ""))
			h.do("online")
			h.until(affiliated)
			return h
		}
		bob, cal := join("bob"), join("cal")
		bob.do("alias " + bobAlias)
		bob.until(has(`"alias_active":true`))
		bob.do("call")
		cal.until(inServersCall("basic"))
		bob.until(inServersCall("basic"))
		identity := sippClient{User: "ann", Affiliate: true, Target: "sip:mcptt@example.org", Status: 200}.run(t, transport)

		bob.do("upgrade emergency")
		bob.until(inServersCall("emergency"))
		bob.do("press")
		cal.until(func(e event) bool { return e.Talker != "" })
		port := floorPort(t, "127.0.0.50")
		sippClient{User: "ann", Affiliate: true, Alias: annAlias, Target: identity, Status: 200, Emergency: true}.run(t, transport)
		cal.hear("notice", `ann.*engine5|engine5.*ann`)
		packet := make([]byte, 1500)
		n, _, err := port.ReadFrom(packet)
		if packet = packet[:n]; err != nil || floor.Type(packet[0]&0x0f) != floor.Taken ||
			!bytes.Contains(packet, floorField(4, "sip:bob@example.org")) || !bytes.Contains(packet, floorField(17, bobAlias)) {
			t.Errorf("no Floor Taken with the talker and his alias: %q, %v", packet, err)
		}

		sippClient{User: "stranger", Target: identity, Status: 403, Warning: 121}.run(t, transport)
		sippClient{User: "eve", Target: identity, Status: 403, Warning: 120}.run(t, transport)
		dee := join("dee")
		dee.do("call")
		dee.until(inServersCall("emergency"))
		sippClient{User: "ann", Affiliate: true, Target: identity, Status: 486, Warning: 122}.run(t, transport)
		for _, h := range []*handset{bob, cal, dee} {
			h.stop()
		}
		sippClient{User: "ann", Affiliate: true, Target: identity, Status: 404}.run(t, transport)
		server.stop()
		expectCleanSIP(t, capture, transport)
	})
}

// floorField lays out a field of TS 24.380 8.2.3.
func floorField(id byte, value string) []byte {
	field := append([]byte{id, byte(len(value))}, value...)
	return append(field, make([]byte, -len(field)&3)...)
}

// floorTaken says that Bob talks under his alias, and nothing of the call's type.
func floorTaken() []byte {
	packet := bytes.Join([][]byte{
		[]byte("\x82\xcc\x00\x00\x00\x00\x00\x01MCPT"),
		floorField(4, "sip:bob@example.org"), floorField(8, "\x00\x01"), floorField(17, bobAlias),
	}, nil)
	packet[3] = byte(len(packet)/4 - 1)
	return packet
}

// sippServer fills in server.xml.
type sippServer struct {
	Password, Answer, Warning, Indicator string
}

// start leaves Ann out of a call that she asks to rejoin.
func (v sippServer) start(t *testing.T, transport, times string, args ...string) (sipp, *handset) {
	t.Helper()
	v.Password = password
	s := newSIPp(t, "server.xml", v, transport, "-i", "127.0.0.1", "-p", "5060")
	eventually(t, "SIPp listens", func() bool {
		sockets, _ := os.ReadFile("/proc/net/" + transport)
		return bytes.Contains(sockets, []byte(":13C4 00000000:0000"))
	})
	ann := startHandset(t, append(args, "--profile", onlineProfile(t, "ann", transport, times, ""))...)
	ann.do("online")
	ann.until(affiliated)
	ann.do("alias " + annAlias)
	ann.until(has(`"alias_active":true`))
	ann.do("call")
	ann.until(inServersCall("basic"))
	ann.do("leave")
	ann.until(has(`"rejoin":`))
	ann.do("rejoin")
	return s, ann
}

func (s sipp) expectLog(line string) {
	s.t.Helper()
	eventually(s.t, "SIPp logs "+line, func() bool { return strings.Contains(s.read("log"), line) })
}

func TestWeRejoinThroughSIPp(t *testing.T) {
	eachTransport(t, func(t *testing.T, transport string) {
		for callType, indicator := range map[string]string{"emergency": "emergency-ind", "peril": "imminentperil-ind"} {
			t.Run(callType, func(t *testing.T) {
				capture := newCapture(t)
				s, ann := sippServer{Answer: "200 OK", Indicator: indicator}.start(t, transport, patientServer, "--capture", capture)
				ann.until(inServersCall(callType))
				if _, err := floorPort(t, "127.0.0.1").WriteTo(floorTaken(), &net.UDPAddr{IP: net.IPv4(127, 0, 0, 2), Port: 5074}); err != nil {
					t.Fatal(err)
				}
				ann.until(func(e event) bool { return e.Talker == "sip:bob@example.org" && e.TalkerAlias == bobAlias })
				ann.do("leave")
				s.expectLog("rejoined call left")
				ann.stop()
				if callType == "emergency" { // tshark is slow to start
					expectCleanSIP(t, capture, transport)
				}
			})
		}
	})
}

func TestSIPpRefusesOurRejoin(t *testing.T) {
	eachTransport(t, func(t *testing.T, transport string) {
		// The warnings' wording is not ours to rely on, so it tells nothing here.
		for says, v := range map[string]sippServer{
			callIsOver:                      {Answer: "404 Not Found"},
			"not affiliated":                {Answer: "403 Forbidden", Warning: "120 refused"},
			"may not|not (allowed|authori)": {Answer: "403 Forbidden", Warning: "121 refused"},
			"full":                          {Answer: "486 Busy Here", Warning: "122 refused"},
		} {
			t.Run(v.Answer+v.Warning, func(t *testing.T) {
				s, ann := v.start(t, transport, patientServer)
				ann.hear("refused", says)
				s.expectLog("refusal acknowledged")
				e := ann.until(func(e event) bool { return e.CallState != "S2" })
				if kept := strings.Contains(e.line, `"rejoin":`); e.CallState == "S3" || kept && says == callIsOver {
					t.Errorf("afterwards: %s", e.line)
				}
			})
		}
		t.Run("timeout", func(t *testing.T) {
			s, ann := sippServer{}.start(t, transport, "timeout = '3s'\nkeepalive = '60s'")
			s.expectLog("rejoin ignored")
			ann.hear("refused", "no answer|not answer")
		})
	})
}
