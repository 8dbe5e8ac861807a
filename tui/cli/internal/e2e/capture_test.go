package e2e

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestCaptureHasEachFrameOnceAfterKill(t *testing.T) {
	if !isolated(t) {
		return
	}
	air, path := sniff(t), newCapture(t)
	alice, bob := startHandset(t, "--capture", path), startHandset(t)
	alice.do("press")
	bob.until(func(e event) bool { return e.Talker != "" })
	alice.do("release")
	bob.until(func(e event) bool { return e.Talker == "" })
	bob.do("upgrade emergency\npress")
	alice.until(func(e event) bool { return e.Talker != "" && e.CallType == "emergency" })
	var onAir []string
	last := air.await(func(s sighting) bool {
		onAir = append(onAir, fmt.Sprintf("%s %s %d %d %d %x", s.from.Addr(), s.to.Addr(), s.to.Port(), s.ttl, s.dscp, s.data))
		return voice(s) && s.from.Addr().String() == "127.0.0.3"
	})
	bob.do("quit")
	bob.expectExit(0)
	eventually(t, "the capture is written out unasked", func() bool { return strings.Contains(fileText(path), string(last.data)) })
	_ = alice.cmd.Process.Kill()
	alice.expectExit(-1)

	surplus := map[string]int{}
	for _, row := range captured(t, path, "ip.src", "ip.dst", "udp.dstport", "ip.ttl", "ip.dsfield.dscp", "udp.payload") {
		surplus[strings.Join(row[:6], " ")]++
	}
	for _, frame := range onAir {
		surplus[frame]--
	}
	for _, frame := range onAir {
		// Only signalling can be repeated, byte for byte, after the sniffer's last frame.
		if n := surplus[frame]; n < 0 || n > 0 && strings.Contains(frame, " 16384 ") {
			t.Errorf("%+d times in the capture: %.100s", n, frame)
		}
	}
}

func TestCaptureOverIPv6(t *testing.T) {
	if !isolated(t) {
		return
	}
	linkVeth(t)
	path, profile := newCapture(t), writeFile(t, "user.id = 'sip:alice@example.org'\n[[group]]\nid = 'sip:north@example.org'\naddress = 'ff02::8809'")
	bob := startHandset(t, "--profile", profile, "--interface", "vb", "--user", "sip:bob@example.org", "--capture", path)
	startHandset(t, "--profile", profile, "--interface", "va").do("call peril")
	bob.until(inCall("peril"))
	bob.do("quit")
	bob.expectExit(0)
	rows := captured(t, path, "ipv6.src", "ipv6.dst", "ipv6.hlim", "ipv6.tclass.dscp")
	if !slices.ContainsFunc(rows, func(row []string) bool {
		return strings.HasPrefix(strings.Join(row, " "), "fe80::a ff02::8809 255 40 GROUP CALL ANNOUNCEMENT: ")
	}) {
		t.Errorf("no announcement in %q", rows)
	}
}

func TestCaptureOnAFullDisk(t *testing.T) {
	if !isolated(t) {
		return
	}
	h := startHandset(t, "--capture", "/dev/full")
	h.do("call emergency")
	h.until(func(e event) bool { return inCall("emergency")(e) && h.count("notice", "no space left") > 0 })
	h.do("quit")
	h.expectExit(0)
	if n := h.count("notice", "the capture has stopped"); n != 1 {
		t.Errorf("told %d times", n)
	}
	out, err := program(t, "run", "--capture", "/dev/full", "emergency").CombinedOutput()
	if err == nil || strings.Count(string(out), "no space left") != 1 || !strings.Contains(string(out), "PASS") {
		t.Errorf("%v: %s", err, out)
	}
}

func TestCaptureHarmsNoFileAndLeavesNone(t *testing.T) {
	if !isolated(t) {
		return
	}
	taken, path := writeFile(t, "precious"), newCapture(t)
	for _, command := range []string{"headless", "cancel peril", "run emergency"} {
		expectRun(t, "", 2, "exists .* name another file", append(strings.Fields(command), "--capture", taken)...)
	}
	if text, _ := os.ReadFile(taken); string(text) != "precious" {
		t.Errorf("the file now holds %q", text)
	}
	for _, args := range [][]string{
		{"headless", "--interface", "none"}, {"headless", "--log", t.TempDir()}, {"headless", "--log", path},
		{"run", "--junit", t.TempDir()}, {"run", "--list"}, {"demo"},
	} {
		expectRun(t, "", 2, ".", append(args, "--capture", path)...)
		if !absent(path) {
			t.Fatalf("%q left a file", args)
		}
	}
}

func TestRunCapturesOneAfterAnother(t *testing.T) {
	inTurn(t)
	one, two := newCapture(t), newCapture(t)
	if expectRun(t, "", 0, ".", "run", "emergency", "--capture", one); absent(one) {
		t.Fatal("no capture")
	}
	expectRun(t, "", 0, ".", "run", "emergency", "emergency", "--capture", two)
	first, both := captured(t, one, "frame.time_delta"), captured(t, two, "frame.time_delta")
	if len(first) == 0 || len(both) != 2*len(first) {
		t.Fatalf("%d frames in one play, %d in two", len(first), len(both))
	}
	for i, row := range both {
		if gap, err := time.ParseDuration(row[0] + "s"); err != nil || gap < 0 || (gap >= time.Hour) != (i == len(first)) {
			t.Errorf("frame %d comes %s s after the one before", i+1, row[0])
		}
	}
}

func TestFindingsCiteTheCapturesNumbers(t *testing.T) {
	if !isolated(t) {
		return
	}
	path := newCapture(t)
	air, h := sniff(t), startHandset(t, "--capture", path)
	h.do("press")
	air.await(voice) // it counts too
	transmit(t, onLoopback(t, "127.0.0.50"), north, []byte("\x02\x00"))
	line := h.await("finding").line
	h.do("quit")
	h.expectExit(0)
	number := 1 + slices.IndexFunc(captured(t, path, "ip.src"), func(row []string) bool { return row[0] == "127.0.0.50" })
	if !regexp.MustCompile(fmt.Sprintf(`"frame":%d\b`, number)).MatchString(line) {
		t.Errorf("it is packet %d, but the finding is %s", number, line)
	}
}
