package e2e

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// event is what the tests read of a JSON line.
type event struct {
	Time                 time.Time
	Event, Reason, Group string
	Talker, Mode         string
	TalkerAlias          string `json:"talker_alias"`
	CallState            string `json:"call_state"`
	CallType             string `json:"call_type"`
	LastChangeUser       string `json:"last_change_user"`
	Timers               map[string]float64
	line                 string
}

func parseEvent(t *testing.T, line string) event {
	t.Helper()
	e := event{line: line}
	if err := json.Unmarshal([]byte(line), &e); err != nil || e.Time.IsZero() || e.Event == "" {
		t.Fatalf("not an event (%v): %s", err, line)
	}
	return e
}

// handset is a process that prints events: a headless handset, a monitor, a survey or the server.
type handset struct {
	t      *testing.T
	cmd    *exec.Cmd
	in     io.WriteCloser
	out    *os.File
	lines  *bufio.Reader
	stderr bytes.Buffer
	seen   []event
	// past is how many of seen hear passes over.
	past int
}

func startHandset(t *testing.T, args ...string) *handset {
	t.Helper()
	return startProcess(t, append([]string{"headless"}, args...)...)
}

func startProcess(t *testing.T, args ...string) *handset {
	t.Helper()
	return startCommand(t, program(t, args...))
}

func startCommand(t *testing.T, cmd *exec.Cmd) *handset {
	t.Helper()
	h, args := &handset{t: t, cmd: cmd}, cmd.Args[1:]
	out, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	h.out, h.lines, h.cmd.Stdout, h.cmd.Stderr = out, bufio.NewReader(out), w, &h.stderr
	if h.in, err = h.cmd.StdinPipe(); err != nil {
		t.Fatal(err)
	}
	if err := h.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	w.Close()
	t.Cleanup(func() {
		_ = h.cmd.Wait() // the end of the test's context has killed it
		out.Close()
		if t.Failed() {
			t.Logf("stderr of %q: %s\nits last events:%s", args, &h.stderr, h.lastEvents())
		}
	})
	if e := h.next(); e.Event != "ready" {
		t.Fatalf("first event: %s", e.line)
	}
	return h
}

func (h *handset) lastEvents() string {
	var lines []string
	for _, e := range h.seen {
		if e.Event != "status" {
			lines = append(lines, fmt.Sprintf("\n%.220s", strings.TrimSpace(e.line)))
		}
	}
	return strings.Join(lines[max(0, len(lines)-20):], "")
}

func (h *handset) do(lines string) {
	h.t.Helper()
	if _, err := io.WriteString(h.in, lines+"\n"); err != nil {
		h.t.Fatal(err)
	}
}

func (h *handset) next() event {
	h.t.Helper()
	_ = h.out.SetReadDeadline(time.Now().Add(patience))
	line, err := h.lines.ReadString('\n')
	if err != nil {
		h.t.Fatalf("no more events: %v", err)
	}
	h.seen = append(h.seen, parseEvent(h.t, line))
	return h.seen[len(h.seen)-1]
}

// readUntil reads on to the next event that is wanted. Its patience is for the
// whole wait, since keep-alives and announcements never stop coming.
func (h *handset) readUntil(what string, wanted func(event) bool) event {
	h.t.Helper()
	for end := time.Now().Add(patience); time.Now().Before(end); {
		if e := h.next(); wanted(e) {
			return e
		}
	}
	h.t.Fatalf("waited in vain for %s", what)
	return event{}
}

func (h *handset) await(kind string) event {
	h.t.Helper()
	return h.awaitText(kind, "")
}

// awaitText reads on to the next event of a kind that mentions text.
func (h *handset) awaitText(kind, text string) event {
	h.t.Helper()
	return h.readUntil(fmt.Sprintf("a %s event with %q", kind, text), func(e event) bool {
		return e.Event == kind && strings.Contains(e.line, text)
	})
}

func (h *handset) awaitLine(pattern string) {
	h.t.Helper()
	re := regexp.MustCompile(pattern)
	h.readUntil(pattern, func(e event) bool { return re.MatchString(e.line) })
}

// hear reads events until one matches the pattern, unless one seen earlier does.
func (h *handset) hear(kind, pattern string) {
	h.t.Helper()
	re := regexp.MustCompile(pattern)
	wanted := func(e event) bool { return e.Event == kind && re.MatchString(e.line) }
	if !slices.ContainsFunc(h.seen[h.past:], wanted) {
		h.readUntil(pattern, wanted)
	}
}

// until asks for the status until it is as wanted.
func (h *handset) until(wanted func(event) bool) (status event) {
	h.t.Helper()
	if !comes(usualPause, func() bool {
		h.do("status")
		status = h.await("status")
		return wanted(status)
	}) {
		h.t.Fatalf("the status stays %s", status.line)
	}
	return status
}

func inCall(kind string) func(event) bool {
	return func(e event) bool { return e.CallState == "S3" && e.CallType == kind }
}

// count is the number of events seen so far of a kind that mention text.
func (h *handset) count(kind, text string) (n int) {
	for _, e := range h.seen {
		if e.Event == kind && strings.Contains(e.line, text) {
			n++
		}
	}
	return n
}

func (h *handset) expectExit(status int) {
	h.t.Helper()
	kill := time.AfterFunc(patience, func() { _ = h.cmd.Process.Kill() })
	defer kill.Stop()
	if err := h.cmd.Wait(); h.cmd.ProcessState.ExitCode() != status {
		h.t.Fatalf("ended with %v, want status %d", err, status)
	}
}

// has waits for a status line that contains all the texts.
func has(texts ...string) func(event) bool {
	return func(e event) bool {
		for _, text := range texts {
			if !strings.Contains(e.line, text) {
				return false
			}
		}
		return true
	}
}

func lacks(text string) func(event) bool {
	return func(e event) bool { return !strings.Contains(e.line, text) }
}

// stop ends the process with a signal, and reads its last events.
func (h *handset) stop() {
	h.t.Helper()
	_ = h.cmd.Process.Signal(syscall.SIGTERM)
	_ = h.out.SetReadDeadline(time.Now().Add(patience))
	for line, err := h.lines.ReadString('\n'); err == nil; line, err = h.lines.ReadString('\n') {
		h.seen = append(h.seen, parseEvent(h.t, line))
	}
	h.expectExit(0)
}
