package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	password = "correct-horse-7"
	// patientServer keeps a busy host from looking like a lack of coverage.
	patientServer = "timeout = '15s'\nkeepalive = '60s'"
	// hastyServer is for a test that waits for coverage to end.
	hastyServer = "timeout = '3s'\nkeepalive = '500ms'"
)

// onlineProfile has one group and a server with a password. server and group
// go at the end of their tables.
func onlineProfile(t *testing.T, user, transport, server, group string) string {
	t.Helper()
	return writeFile(t, fmt.Sprintf(`[user]
id = "sip:%s@example.org"
[server]
address = "127.0.0.1:5060"
uri = "sip:mcptt@example.org"
transport = %q
username = %[1]q
password = %[3]q
%s
[[group]]
name = "north"
id = "sip:north@example.org"
address = "239.255.0.1"
%s
`, user, transport, password, server, group))
}

// eachTransport runs a test over UDP and over TCP, each in a network of its own.
func eachTransport(t *testing.T, test func(t *testing.T, transport string)) {
	isolatedCases(t, map[string]func(*testing.T){
		"udp": func(t *testing.T) { test(t, "udp") },
		"tcp": func(t *testing.T) { test(t, "tcp") },
	})
}

func startServer(t *testing.T, args ...string) *handset {
	t.Helper()
	return startProcess(t, append([]string{"server"}, args...)...)
}

var (
	affiliated    = has(`"state":"online"`, `"affiliated":["sip:north@example.org"]`)
	outOfCoverage = has(`"state":"out of coverage"`)
)

func TestServerSaysWhatItIsAndWhere(t *testing.T) {
	if !isolated(t) {
		return
	}
	ip(t, "addr add 192.0.2.1/24 dev lo")
	elsewhere := writeProfile(t, "lab", "[server]\naddress = '192.0.2.1:5999'\nuri = 'sip:mcptt@example.org'")
	for _, c := range []struct {
		args    []string
		address string
		warns   int
	}{
		{nil, `127\.0\.0\.1:5060`, 0},
		{[]string{"--profile", elsewhere}, `127\.0\.0\.1:5060`, 0},
		{[]string{"--profile", writeProfile(t, "lab", "[server]\naddress = '127.0.0.9:5999'\nuri = 'sip:mcptt@example.org'")}, `127\.0\.0\.9:5999`, 0},
		{[]string{"--listen", "[::1]:0", "--json"}, `\[::1\]:[1-9]\d+`, 0},
		{[]string{"--listen", "192.0.2.1:5060"}, `192\.0\.2\.1:5060`, 1},
	} {
		log := filepath.Join(t.TempDir(), "log")
		s := startServer(t, append(c.args, "--log", log)...)
		var ready struct{ Text, Address string }
		if err := json.Unmarshal([]byte(s.seen[0].line), &ready); err != nil ||
			!strings.Contains(ready.Text, "lab server, not for production") || !regexp.MustCompile("^"+c.address+"$").MatchString(ready.Address) {
			t.Fatalf("%q: %v: %s", c.args, err, s.seen[0].line)
		}
		expectRun(t, "", 2, "address already in use", "server", "--listen", ready.Address)
		s.stop()
		if n := s.count("notice", "beyond loopback"); n != c.warns {
			t.Errorf("%q: %d warnings", c.args, n)
		}
		if logged, _ := os.ReadFile(log); !bytes.HasPrefix(logged, []byte(s.seen[0].line)) {
			t.Errorf("the log has %s", logged)
		}
	}
}

func TestServerRefusesABadAddress(t *testing.T) {
	if !isolated(t) {
		return
	}
	taken, err := net.Listen("tcp", "127.0.0.1:5060")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	capture := newCapture(t)
	for address, says := range map[string]string{
		"127.0.0.1:5060":  "TCP: address already in use",
		"127.0.0.1":       "not HOST:PORT",
		"127.0.0.1:70000": "not HOST:PORT",
		":5060":           "not one address",
		"0.0.0.0:5060":    "not one address",
		"192.0.2.1:5060":  "192.0.2.1",
	} {
		expectRun(t, "", 2, says, "server", "--listen", address, "--capture", capture)
	}
	if !absent(capture) {
		t.Error("a server that did not start left a capture")
	}
}

func TestServerOutlastsNoiseAndAStalledOutput(t *testing.T) {
	if !isolated(t) {
		return
	}
	s := startServer(t) // whose output is not read again
	for _, network := range []string{"udp", "tcp"} {
		for range 400 {
			conn, err := net.Dial(network, "127.0.0.1:5060")
			if err != nil {
				t.Fatal(err)
			}
			_, _ = conn.Write([]byte("not SIP" + strings.Repeat("!", 500) + "\r\n\r\n"))
			if network == "tcp" {
				_ = conn.SetReadDeadline(time.Now().Add(patience))
				if _, err := conn.Read(make([]byte, 1)); os.IsTimeout(err) {
					t.Fatal("the connection was left open")
				}
			}
			conn.Close()
		}
	}
	h := startHandset(t)
	h.do("online")
	h.until(has(`"state":"online"`, `"affiliated"`))
	_ = s.cmd.Process.Signal(syscall.SIGINT)
	s.expectExit(0)
}

func TestAnUnreachableServerIsExplainedOnce(t *testing.T) {
	eachTransport(t, func(t *testing.T, transport string) {
		linkVeth(t)
		ip(t, "addr add 192.0.2.1/24 dev va")
		cases := map[string]string{"192.0.2.9:5060": "a handset on loopback reaches only this machine"}
		if transport == "tcp" {
			cases["127.0.0.1:5060"] = "connection refused"
		}
		for address, cause := range cases {
			server := fmt.Sprintf("[server]\naddress = %q\nuri = 'sip:mcptt@example.org'\ntransport = %q\ntimeout = '600ms'", address, transport)
			h := startHandset(t, "--profile", writeProfile(t, "ann", server))
			h.do("online")
			h.until(outOfCoverage)
			h.do("call")
			h.until(inCall("basic"))
			h.stop()
			if h.count("notice", cause) != 1 || h.count("notice", "works again") != 0 {
				t.Errorf("%s: told %d times, or taken for a mute radio", cause, h.count("notice", cause))
			}
		}
	})
}

func TestTheServersNameIsLookedUpAtOnline(t *testing.T) {
	if !isolated(t) {
		return
	}
	named := func(address string) string {
		return writeProfile(t, "ann", fmt.Sprintf("[server]\naddress = %q\nuri = 'sip:mcptt@example.org'", address))
	}
	startServer(t, "--profile", named("localhost:5060"))
	h := startHandset(t, "--profile", named("localhost:5060"))
	h.do("online")
	h.until(has(`"address":"127.0.0.1:5060","state":"online"`))
	expectRun(t, "online", 0, `"refused".*cannot find the server.*mcptt\.invalid`, "headless", "--profile", named("mcptt.invalid:5060"))
	expectRun(t, "online", 0, `"refused".*IP version`, "headless", "--profile", named("[::1]:5060"))
}

// The server's packets come in through loopback, not the handset's interface.
func TestAServerIsHeardThroughAnotherInterface(t *testing.T) {
	eachTransport(t, func(t *testing.T, transport string) {
		linkVeth(t)
		ip(t, "addr add 192.0.2.1/24 dev va", "addr add 198.51.100.1/24 dev vb")
		profile := writeProfile(t, "ann", fmt.Sprintf("[server]\naddress = '198.51.100.1:5060'\nuri = 'sip:mcptt@example.org'\ntransport = %q", transport))
		startServer(t, "--profile", profile, "--listen", "198.51.100.1:5060")
		h := startHandset(t, "--profile", profile, "--interface", "va")
		h.do("online")
		h.until(has(`"state":"online"`, `"affiliated"`))
	})
}
