package e2e

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"talkaround/tui/cli"
	"talkaround/wire/wiretest"
)

// The exit statuses that the manual promises.
const (
	exitDone      = 0
	exitRefused   = 1
	exitCannotRun = 2
)

// patience only bounds a test that is failing.
const patience = 20 * time.Second

// TestMain lets the test binary stand in for the program.
func TestMain(m *testing.M) {
	if os.Getenv("TALKAROUND_TEST_MAIN") != "" {
		os.Exit(cli.Main(os.Args[1:]))
	}
	// The race detector would otherwise sleep for a second as each child exits.
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	os.Exit(m.Run())
}

// isolated runs the test in a network of its own, with an empty configuration folder.
func isolated(t *testing.T) bool {
	t.Helper()
	if !wiretest.Namespace(t) {
		return false
	}
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	return true
}

func program(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env = append(os.Environ(), "TALKAROUND_TEST_MAIN=1")
	return cmd
}

// expectRun runs the program to its end. With status 0 the pattern is for
// standard output, else for standard error; the other must be empty.
func expectRun(t *testing.T, input string, status int, pattern string, args ...string) string {
	t.Helper()
	cmd := program(t, args...)
	var said, other bytes.Buffer
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &said, &other
	if status != 0 {
		cmd.Stdout, cmd.Stderr = &other, &said
	}
	err := cmd.Run()
	if cmd.ProcessState.ExitCode() != status || other.Len() > 0 || !regexp.MustCompile(pattern).Match(said.Bytes()) {
		t.Fatalf("%q: %v; want status %d and %q, got:\n%.2000s\n%.2000s", args, err, status, pattern, &said, &other)
	}
	return said.String()
}

// writeProfile has two groups and short timers. more goes after the user's ID.
func writeProfile(t *testing.T, user, more string) string {
	t.Helper()
	return writeFile(t, fmt.Sprintf(`[user]
id = "sip:%s@example.org"
%s
[[group]]
name = "north"
id = "sip:north@example.org"
address = "239.255.0.1"
[[group]]
name = "south"
id = "sip:south@example.org"
address = "239.255.0.2"
media_port = 16388
[timers]
TFG3 = "140ms" # on a busy host, answers to repeated probes would cross the first END
TFG11 = "20ms"
TFG12 = "20ms"
`, user, more))
}

func writeFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "profile.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func absent(path string) bool {
	_, err := os.Lstat(path)
	return os.IsNotExist(err)
}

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

// handset is a process that prints events: a headless handset, or the server.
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
	h := &handset{t: t, cmd: program(t, args...)}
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

func (h *handset) await(kind string) event {
	h.t.Helper()
	for {
		if e := h.next(); e.Event == kind {
			return e
		}
	}
}

// until asks for the status until it is as wanted.
func (h *handset) until(wanted func(event) bool) event {
	h.t.Helper()
	for end := time.Now().Add(patience); ; time.Sleep(5 * time.Millisecond) {
		h.do("status")
		e := h.await("status")
		if wanted(e) {
			return e
		}
		if time.Now().After(end) {
			h.t.Fatalf("the status stays %s", e.line)
		}
	}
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
