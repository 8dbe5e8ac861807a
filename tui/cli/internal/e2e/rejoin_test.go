package e2e

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const (
	annAlias = "sip:engine5@example.org"
	bobAlias = "sip:chief@example.org"
)

// crew is a server and three handsets in a call through it. Ann is at
// 127.0.0.2, and she and the server keep a log and a capture.
type crew struct {
	t                     *testing.T
	transport, dir        string
	server, ann, bob, cal *handset
}

// newCrew gives Ann the first of the timings, and the others the second.
func newCrew(t *testing.T, transport, annTimes, otherTimes string) *crew {
	t.Helper()
	c := &crew{t: t, transport: transport, dir: t.TempDir()}
	c.startServer("server")
	c.ann = startHandset(t, append(c.traces("ann"), "--profile", onlineProfile(t, "ann", transport, annTimes, ""), "--record", t.TempDir())...)
	c.bob = startHandset(t, "--profile", onlineProfile(t, "bob", transport, otherTimes, ""))
	c.cal = startHandset(t, "--profile", onlineProfile(t, "cal", transport, otherTimes, ""), "--record", t.TempDir())
	for _, h := range c.handsets() {
		h.do("online")
		h.until(affiliated)
	}
	for h, alias := range map[*handset]string{c.ann: annAlias, c.bob: bobAlias} {
		h.do("alias " + alias)
		h.until(has(`"alias_active":true`))
	}
	c.bob.do("call")
	for _, h := range c.handsets() {
		h.until(inServersCall("basic"))
	}
	return c
}

func (c *crew) handsets() []*handset { return []*handset{c.ann, c.bob, c.cal} }

func (c *crew) traces(name string) []string {
	return []string{"--log", filepath.Join(c.dir, name+".log"), "--capture", filepath.Join(c.dir, name+".pcapng")}
}

func (c *crew) startServer(name string) {
	c.t.Helper()
	c.server = startServer(c.t, append(c.traces(name), "--profile", onlineProfile(c.t, "lab", c.transport, patientServer, ""))...)
}

func inServersCall(kind string) func(event) bool {
	return func(e event) bool { return inCall(kind)(e) && e.Mode == "on-network" }
}

// rejoin takes Ann through the steps of TS 23.379 10.6.2.3.1.1.5, while Bob talks.
func (c *crew) rejoin(callType, indicator string) {
	t := c.t
	t.Helper()
	c.bob.do("upgrade " + callType)
	c.bob.until(inServersCall(callType))
	c.bob.do("press")
	c.cal.until(func(e event) bool { return inServersCall(callType)(e) && e.Talker == "sip:bob@example.org" })
	if e := c.ann.until(has(`"rejoin":"sip:north@example.org"`, `"state":"online"`, `"alias_active":true`)); e.Mode == "on-network" && e.CallState == "S3" {
		t.Fatalf("back in the call unasked: %s", e.line)
	}
	before := len(c.ann.seen)
	c.cal.past = len(c.cal.seen)

	c.ann.do("rejoin")
	c.ann.until(func(e event) bool {
		return inServersCall(callType)(e) && e.Talker == "sip:bob@example.org" && e.TalkerAlias == bobAlias
	})
	expectFrame(t, c.ann.seen[before:], "sent", `(?s)^INVITE sip:\S+;gr=.*functional-alias-URI.*`+annAlias)
	expectFrame(t, c.ann.seen[before:], "received", `(?s)^SIP/2.0 200 .*m=audio.*`+indicator+`[^>]*><mcpttBoolean>true`)
	c.cal.hear("notice", `ann.*engine5|engine5.*ann`)

	c.bob.do("release")
	for _, h := range []*handset{c.ann, c.cal} {
		h.until(func(e event) bool { return e.Talker == "" })
	}
}

// frameText is the bytes of an event's frame, if it has one.
func frameText(e event) []byte {
	var frame struct{ Hex string }
	_ = json.Unmarshal([]byte(e.line), &frame)
	data, _ := hex.DecodeString(frame.Hex)
	return data
}

func expectFrame(t *testing.T, events []event, kind, pattern string) {
	t.Helper()
	re := regexp.MustCompile(pattern)
	for _, e := range events {
		if e.Event == kind && re.Match(frameText(e)) {
			return
		}
	}
	t.Errorf("no %s frame matches %s", kind, pattern)
}

// finish ends everyone, and judges what they wrote.
func (c *crew) finish() {
	t := c.t
	t.Helper()
	for _, h := range []*handset{c.ann, c.bob, c.cal, c.server} {
		h.stop()
		for _, e := range h.seen {
			expectNoSecret(t, "the output", append(frameText(e), e.line...))
		}
	}
	for _, name := range []string{"ann", "server"} {
		log, err := os.ReadFile(filepath.Join(c.dir, name+".log"))
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(log)) {
			expectNoSecret(t, "the log", append(frameText(parseEvent(t, line)), line...))
		}
		expectCleanSIP(t, filepath.Join(c.dir, name+".pcapng"), c.transport)
	}
}

var legibleDigest = regexp.MustCompile(`response=\\?"?[0-9a-f]{32}`)

func expectNoSecret(t *testing.T, where string, data []byte) {
	t.Helper()
	if bytes.Contains(data, []byte(password)) || legibleDigest.Match(data) {
		t.Errorf("a secret is in %s: %.300q", where, data)
	}
}

// expectCleanSIP has tshark read a capture, which must hold a digest challenge
// with its answer blanked and a rejoin, over the transport. Beside UDP, a long
// request and what follows from it may take TCP.
func expectCleanSIP(t *testing.T, path, transport string) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	expectNoSecret(t, "the capture", data)
	var sip strings.Builder
	for _, row := range captured(t, path, "frame.protocols", "sip.Request-Line", "sip.auth.digest.response") {
		if strings.Contains(row[0], ":sip") && !strings.Contains(row[0], transport+":sip") && (transport != "udp" || strings.HasPrefix(row[1], "REGISTER")) {
			t.Errorf("SIP over the wrong transport: %q", row)
		}
		sip.WriteString(row[1] + row[2] + "\n")
	}
	for _, pattern := range []string{`REGISTER .*x{32}`, `INVITE \S+;gr=`} {
		if !regexp.MustCompile(pattern).MatchString(sip.String()) {
			t.Errorf("tshark finds no %s in %s", pattern, filepath.Base(path))
		}
	}
}

func TestRejoinAfterLeaving(t *testing.T) {
	eachTransport(t, func(t *testing.T, transport string) {
		c := newCrew(t, transport, patientServer, patientServer)
		c.ann.do("leave")
		c.ann.until(has(`"rejoin":`))
		c.rejoin("peril", "imminentperil-ind")
		relay(t, c.bob, c.ann)
		relay(t, c.ann, c.cal)

		c.cal.do("quit")
		c.server.hear("received", `"message":"[^"]*BYE.*"source":"127\.0\.0\.4:`)
		c.server.hear("notice", "cal@example.org deregistered")
		c.finish()
	})
}

func TestRejoinAfterLosingCoverage(t *testing.T) {
	useLane(t, long)
	eachTransport(t, func(t *testing.T, transport string) {
		c := newCrew(t, transport, hastyServer, patientServer)
		nft(t, `table ip t { chain in { type filter hook input priority 0;
			ip saddr 127.0.0.2 ip daddr 127.0.0.1 drop; ip saddr 127.0.0.1 ip daddr 127.0.0.2 drop; }; }`)
		c.ann.until(outOfCoverage)

		c.cal.do("offline")
		c.cal.until(lacks(`"server":`))
		c.ann.do("call")
		for _, h := range []*handset{c.ann, c.cal} {
			h.until(func(e event) bool { return inCall("basic")(e) && e.Mode == "off-network" })
		}
		relay(t, c.ann, c.cal)
		c.ann.do("leave")
		c.cal.do("leave\nonline")
		c.cal.until(affiliated)
		c.cal.do("call")
		c.cal.until(inServersCall("basic"))

		nft(t, "flush ruleset")
		c.rejoin("emergency", "emergency-ind")
		relay(t, c.bob, c.ann)
		c.finish()
	})
}

func TestHandsetsFindARestartedServer(t *testing.T) {
	useLane(t, long)
	eachTransport(t, func(t *testing.T, transport string) {
		c := newCrew(t, transport, hastyServer, hastyServer)
		_ = c.server.cmd.Process.Kill()
		c.server.expectExit(-1)
		for _, h := range c.handsets() {
			h.until(outOfCoverage)
		}
		c.startServer("restarted")
		for _, h := range c.handsets() {
			h.until(affiliated)
		}
		c.ann.past = len(c.ann.seen)
		c.ann.do("rejoin")
		c.ann.hear("refused", callIsOver)

		c.bob.do("call")
		for _, h := range c.handsets() {
			h.until(inServersCall("basic"))
		}
		c.ann.do("leave")
		c.rejoin("emergency", "emergency-ind")
		relay(t, c.bob, c.ann)
	})
}
