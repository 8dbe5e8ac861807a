package e2e

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"talkaround/wire"
	"talkaround/wire/capture"
	"talkaround/wire/floor"
	"talkaround/wire/wiretest"
)

const floodRate = 20_000 // frames a second

type floodFrame struct {
	to   netip.AddrPort
	data []byte
}

// floodFrames is junk, duplicates and strangers' frames for the three ports of
// the built-in group. One in a hundred is of 60 kB.
func floodFrames(t *testing.T) (frames []floodFrame) {
	rtpPort, floorPort := netip.AddrPortFrom(north.Addr(), 16384), netip.AddrPortFrom(north.Addr(), 16386)
	for i := range 3000 {
		user, junk := fmt.Sprintf("sip:stranger-%d@example.org", i), fmt.Appendf(nil, "%c junk %d", i%128, i)
		if i%100 < 3 {
			junk = bytes.Repeat(junk, 60_000/len(junk))
		}
		request, err := (&floor.Message{Type: floor.Request, SSRC: uint32(i), User: user}).Append(nil)
		if err != nil {
			t.Fatal(err)
		}
		frames = append(frames, floodFrame{[]netip.AddrPort{north, rtpPort, floorPort}[i%3], junk}, []floodFrame{
			{north, encode(t, wire.Message{Type: wire.GroupCallProbe, Group: "sip:fire-north@example.org"})},
			{north, encode(t, wire.Message{Type: wire.GroupCallProbe, Group: user})},
			{rtpPort, []byte{0x80, 96, 0, 1, 0, 0, 0, 0, 0, 0, byte(i >> 8), byte(i), 0}},
			{floorPort, request},
		}[i%4], floodFrame{north, []byte{0xff}})
	}
	return frames
}

// flood sends until end is called, for two seconds at least and a minute at most.
func flood(t *testing.T) (end func()) {
	frames, stop, done := floodFrames(t), make(chan struct{}), make(chan struct{})
	senders := []net.PacketConn{onLoopback(t, "127.0.0.50"), onLoopback(t, "127.0.0.51")}
	go func() {
		defer close(done)
		start := time.Now()
		for n := 0; n < 60*floodRate; n++ {
			f := frames[n%len(frames)]
			transmit(t, senders[n%len(senders)], f.to, f.data)
			time.Sleep(time.Until(start.Add(time.Duration(n/20*20) * time.Second / floodRate)))
			select {
			case <-stop:
				if n >= 2*floodRate {
					t.Logf("sent %d frames in %v", n, time.Since(start))
					return
				}
			default:
			}
		}
	}()
	end = sync.OnceFunc(func() { close(stop); <-done })
	t.Cleanup(end)
	time.Sleep(time.Second)
	return end
}

// raiseEmergency has a handset announce one often: on a busy machine the
// system drops frames before the program can read them.
func raiseEmergency(t *testing.T) (again func()) {
	air, h := sniff(t), startHandset(t, "--user", "sip:victim@example.org")
	h.do("call emergency")
	announcement := air.await(announced(wire.EmergencyGroupCall))
	air.conn.Close()
	h.do("quit")
	h.expectExit(exitDone)
	conn := onLoopback(t, "127.0.0.60")
	return func() { transmit(t, conn, north, announcement.data) }
}

func expectSmall(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if peak == nil {
		t.Fatal("the program has ended")
	}
	kiB, _ := strconv.Atoi(string(peak[1]))
	if t.Logf("peak memory: %d MiB", kiB>>10); kiB >= 64<<10 {
		t.Error("that is not under 64 MiB")
	}
}

// repeatUntil announces until source shows want.
func repeatUntil(t *testing.T, announce func(), source func() string, want string) {
	t.Helper()
	for n := 1; n < 100; n++ {
		announce()
		if time.Sleep(200 * time.Millisecond); strings.Contains(source(), want) {
			t.Logf("%q after announcement %d", want, n)
			return
		}
	}
	t.Fatalf("%q never came", want)
}

func TestLoad(t *testing.T) {
	useLane(t, heavy)
	sideBySide(t)
	// With the tests' own settings the program needs only to be linked, not compiled again.
	var settings []string
	if wiretest.Race() {
		settings = []string{withoutCgo} // cgo is on only for the detector
	}
	binary := buildFor(t, "loaded", settings)
	command := func(t *testing.T, args ...string) *exec.Cmd { return exec.CommandContext(t.Context(), binary, args...) }

	t.Run("screen", func(t *testing.T) {
		if !isolated(t) {
			return
		}
		announce := raiseEmergency(t)
		log := filepath.Join(t.TempDir(), "log")
		c := openConsole(t, command(t, "--no-sound", "--log", log, "--capture", newCapture(t)))
		c.await("no call on")
		start, end := time.Now(), flood(t)
		repeatUntil(t, announce, c.text, "EMERGENCY call")
		c.press(":stauts\r", "did you mean")
		c.await("flood: ")
		end()
		c.await("EMERGENCY call")
		expectSmall(t, c.cmd)
		lines := fileText(log)
		t.Logf("%d lines in the log; the screen:\n%s", strings.Count(lines, "\n"), c.text())
		if n := strings.Count(lines, "\n"); n > 3000+200*int(time.Since(start).Seconds()) || !strings.Contains(lines, `"cue":"emergency"`) {
			t.Errorf("the log has %d lines, and must have the emergency among few", n)
		}
	})

	t.Run("headless with unread output", func(t *testing.T) {
		if !isolated(t) {
			return
		}
		announce := raiseEmergency(t)
		log := filepath.Join(t.TempDir(), "log")
		cmd := command(t, "headless", "--log", log, "--capture", newCapture(t))
		in, _ := cmd.StdinPipe()
		out, _ := cmd.StdoutPipe()
		keepRunning(t, cmd)
		end := flood(t)
		repeatUntil(t, announce, func() string { return fileText(log) }, `"cue":"emergency"`)
		fmt.Fprintln(in, "status")
		repeatUntil(t, announce, func() string { return fileText(log) }, `"event":"status"`)
		end()
		expectSmall(t, cmd)
		in.Close()
		var all bytes.Buffer
		_, _ = all.ReadFrom(out)
		for _, want := range []string{`"cue":"emergency"`, `"event":"status"`, "flood: "} {
			if !strings.Contains(all.String(), want) {
				t.Errorf("the output lacks %s", want)
			}
		}
	})

	t.Run("monitor", func(t *testing.T) {
		if !isolated(t) {
			return
		}
		announce := raiseEmergency(t)
		c := openConsole(t, command(t, "monitor", "--capture", newCapture(t)))
		c.await("Monitor")
		end := flood(t)
		repeatUntil(t, announce, func() string { return strings.ToLower(c.text()) }, "emergency")
		c.press("?", "Help")
		end()
		expectSmall(t, c.cmd)
	})

	t.Run("monitor of a large file", func(t *testing.T) {
		if !isolated(t) {
			return
		}
		c := openConsole(t, command(t, "monitor", largeCapture(t)))
		c.await("45000 frames")
		expectSmall(t, c.cmd)
	})
}

// largeCapture has 45,000 frames, all on the MONP port so that each is a row.
func largeCapture(t *testing.T) string {
	file, err := os.Create(newCapture(t))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	w, frames := bufio.NewWriter(file), floodFrames(t)
	_, _ = w.Write(capture.AppendHeader(nil))
	for n := range 45_000 {
		from := netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, byte(n >> 8 % 8), byte(n)}), north.Port())
		e := capture.Entry{Time: time.UnixMilli(int64(1e12 + n)), From: from, To: north, TTL: 255, Data: frames[n%len(frames)].data}
		_, _ = w.Write(e.Append(nil))
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return file.Name()
}
