package e2e

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// datagramsSent is the kernel's count for this network namespace.
func datagramsSent(t *testing.T) string {
	t.Helper()
	counters, err := os.ReadFile("/proc/net/snmp")
	match := regexp.MustCompile(`(?m)^Udp: \d+ \d+ \d+ (\d+)`).FindSubmatch(counters)
	if match == nil {
		t.Fatalf("no UDP counters: %v", err)
	}
	return string(match[1])
}

func TestMonitorHearsACallAndTakesNothingFromHandsets(t *testing.T) {
	if !isolated(t) {
		return
	}
	capture := filepath.Join(t.TempDir(), "air.pcapng")
	// It has no profile, so only SDP can tell it the south group's ports.
	monitor := startProcess(t, "monitor", "--group", "239.255.0.2", "--capture", capture)
	alice := startHandset(t, "--profile", writeProfile(t, "alice", ""))
	bob := startHandset(t, "--profile", writeProfile(t, "bob", ""))
	if !strings.Contains(alice.seen[0].line, `"address":"127.0.0.2"`) {
		t.Errorf("the first address is taken: %s", alice.seen[0].line)
	}
	alice.do("group south\npress")
	monitor.awaitLine(`"event":"received".*"message":"GROUP CALL ANNOUNCEMENT"`)
	monitor.awaitLine(`"protocol":"rtp".*:16388"`)
	bob.awaitLine(`"event":"received".*ANNOUNCEMENT`)
	bob.do("private sip:alice@example.org")
	alice.awaitLine(`"event":"received".*PRIVATE CALL SETUP REQUEST`)

	_ = monitor.cmd.Process.Signal(syscall.SIGTERM)
	monitor.expectExit(0)
	expectRun(t, "", 0, `(?s)^[^\n]*"ready".*GROUP CALL PROBE[^\n]*"frame":1}.*ANNOUNCEMENT.*"rtp"`, "monitor", capture)
}

func TestMonitorSendsNothing(t *testing.T) {
	if !isolated(t) {
		return
	}
	path := writeProfile(t, "alice", "")
	monitor := startProcess(t, "monitor", "--profile", path)
	peer, err := net.DialUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 9)}, &net.UDPAddr{IP: net.IPv4(239, 255, 0, 1), Port: 8809})
	if err != nil {
		t.Fatal(err)
	}
	defer peer.Close()
	for _, frame := range []string{"\x01\x00\x15sip:north@example.org", "\x02\x1b[2J"} {
		if _, err := io.WriteString(peer, frame); err != nil {
			t.Fatal(err)
		}
	}
	monitor.awaitLine(`"event":"finding".*"severity":"error".*"sender":"127.0.0.9".*"frame":2`)
	_ = monitor.cmd.Process.Signal(os.Interrupt)
	monitor.expectExit(0)
	if sent := datagramsSent(t); sent != "2" {
		t.Errorf("%s datagrams were sent; the test sent 2", sent)
	}
}

func TestMonitorRefusesBadArguments(t *testing.T) {
	if !isolated(t) {
		return
	}
	path := writeProfile(t, "alice", "")
	expectRun(t, "", 2, `"nort" is neither.*north`, "monitor", "--profile", path, "--group", "nort")
	expectRun(t, "", 2, `neither a multicast address`, "monitor", "--group", "127.0.0.2")
	expectRun(t, "", 2, `no interface "nope"`, "monitor", "--interface", "nope")
	expectRun(t, "", 2, `cannot go with a file`, "monitor", "--group", "north", path)
	expectRun(t, "", 2, `exists`, "monitor", "--capture", path)
	expectRun(t, "", 2, `absent.pcap`, "monitor", "absent.pcap")
}

func TestMonitorFindsWhatOnlyTheEndOfACaptureShows(t *testing.T) {
	inTurn(t)
	capture := newCapture(t)
	scenario := writeFile(t, "version 1\nhandset alice bob\nset alice timers.TFG11 = 300ms\nalice: call emergency\nwait 1s\nalice: cancel emergency\nwait 2s\nexpect bob is T2")
	expectRun(t, "", exitDone, `1 passed`, "run", scenario, "--capture", capture)
	expectRun(t, "", exitDone, `"event":"finding".*end-spacing`, "monitor", "--json", capture)
}
