package e2e

import (
	"errors"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"talkaround/wire"
)

func kinds(t *testing.T, output string) (all []string) {
	t.Helper()
	for line := range strings.Lines(output) {
		e := parseEvent(t, line)
		if e.Event == "refused" && e.Reason == "" {
			t.Errorf("no reason: %s", line)
		}
		all = append(all, e.Event)
	}
	return all
}

func TestHeadlessInput(t *testing.T) {
	if !isolated(t) {
		return
	}
	long := strings.Repeat("x", 200_000)
	for input, want := range map[string]string{
		"": "ready",
		"\ufeffSTATUS\r\n\r\n  # note\r\n status ":       "ready status status",
		"\xff\xfes\x00t\x00a\x00t\x00u\x00s\x00\n\x00":   "ready status",
		"stauts\nstatus\n\x00\xff\x1b\nleave\nstatus\n":  "ready refused status refused refused status",
		"group " + long + "\n#" + long + "\nstatus\n":    "ready refused status",
		"status" + strings.Repeat(" ", 70_000) + "now\n": "ready refused",
		"# note\rstatus\rquit\r":                         "ready status",
		"status\nquit\nstatus\n":                         "ready status",
	} {
		got := kinds(t, expectRun(t, input, exitDone, "", "headless"))
		got = slices.DeleteFunc(got, func(kind string) bool { return kind == "notice" })
		if strings.Join(got, " ") != want {
			t.Errorf("%.40q gave %q, want %q", input, got, want)
		}
	}
}

func TestLogAppendsTheSameLines(t *testing.T) {
	if !isolated(t) {
		return
	}
	path := filepath.Join(t.TempDir(), "log")
	want := expectRun(t, "call\nwhat\nstatus\n", exitDone, "PROBE", "headless", "--log", path)
	want += expectRun(t, "status\n", exitDone, "", "headless", "--log", path)
	if got, err := os.ReadFile(path); string(got) != want {
		t.Errorf("the log (%v):\n%s\nstandard output:\n%s", err, got, want)
	}
}

func TestUnreadOutputDelaysNoFrameAndLosesNoAnswer(t *testing.T) {
	if !isolated(t) {
		return
	}
	const unread, more = 3000, 10_000 // far more than a pipe holds; then more than the queue does
	air := sniff(t)
	h := startHandset(t)
	h.do(strings.Repeat("status\n", unread) + "press")
	air.await(announced(wire.BasicGroupCall))
	for range 5 {
		air.await(voice)
	}
	go func() {
		_, _ = io.WriteString(h.in, strings.Repeat("status\n", more))
		h.in.Close()
	}()
	// The patience is for each line, so that a slow host is not taken for a stall.
	var n int
	var err error
	for err == nil {
		var line string
		_ = h.out.SetReadDeadline(time.Now().Add(patience))
		line, err = h.lines.ReadString('\n')
		n += strings.Count(line, `"event":"status"`)
	}
	if !errors.Is(err, io.EOF) || n != unread+more {
		t.Errorf("%d answers to %d questions: %v", n, unread+more, err)
	}
	h.expectExit(exitDone)
}

func TestEveryEndReleasesTheFloor(t *testing.T) {
	if !isolated(t) {
		return
	}
	// Under nohup a child would inherit the ignoring of SIGHUP; a handler ends that.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	kill := func(s os.Signal) func(*handset) {
		return func(h *handset) { _ = h.cmd.Process.Signal(s) }
	}
	for name, c := range map[string]struct {
		end    func(*handset)
		status int
	}{
		"SIGINT":       {kill(os.Interrupt), exitDone},
		"SIGHUP":       {kill(syscall.SIGHUP), exitDone},
		"quit":         {func(h *handset) { h.do("quit") }, exitDone},
		"end of input": {func(h *handset) { h.in.Close() }, exitDone},
		"reader gone":  {func(h *handset) { h.out.Close(); h.do("status") }, exitCannotRun},
		"SIGTERM with the output stalled": {func(h *handset) {
			air := sniff(h.t)
			h.do(strings.Repeat("status\n", 500) + "upgrade peril")
			air.await(announced(wire.ImminentPerilGroupCall))
			kill(syscall.SIGTERM)(h)
		}, exitDone},
	} {
		t.Run(name, func(t *testing.T) {
			air, h := sniff(t), startHandset(t)
			h.do("press")
			air.await(voice)
			c.end(h)
			air.await(floorRelease)
			h.expectExit(c.status)
		})
	}
}
