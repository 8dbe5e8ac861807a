package scripts

import (
	"encoding/json"
	goflag "flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var mutate = goflag.Bool("mutate", false, "break procedures one at a time and see the suite catch each")

// breakage replaces text in one file under call/internal.
type breakage struct {
	name, file, old, with string
	// caughtBy is a scenario that must fail. docs/reference/suite.md lists these.
	caughtBy string
}

var breakages = []breakage{
	{
		"probe is not answered", "offnet/group/announce.go",
		"case m.State == core.S3 && !m.owed:", "case false:",
		"7.1.3-3-probe-answered",
	},
	{
		"call is not confirmed", "offnet/group/receive.go",
		"grouptype.ClauseJoined, a.ConfirmMode)", "grouptype.ClauseJoined, false)",
		"7.1.2-1-join-and-confirm",
	},
	{
		"higher identifier wins a merge", "offnet/group/receive.go",
		"a.CallID < m.Call.ID", "a.CallID > m.Call.ID",
		"7.1.6-1-merge",
	},
	{
		"same user cannot lower the type", "offnet/grouptype/change.go",
		"case sameUser && later:", "case sameUser && later && a.CallType.Rank() > m.Type.Rank():",
		"clause-10.2.3.4.7.2-1d-same-user-to-basic",
	},
	{
		"anyone may cancel", "offnet/grouptype/rights.go",
		"allow.CancelPeril && t ==", "t ==",
		"clause-10.2.3.4.8.4-cancel-refused",
	},
	{
		"END is sent once", "offnet/grouptype/change.go",
		"l.repeat.Begin(func() { m.call.Send(end, l.cancelClause) })", "m.call.Send(end, l.cancelClause)",
		"7.1.1-title-cancel-peril",
	},
	{
		"lapse counts from joining", "offnet/grouptype/lapse.go",
		"max(m.held().ends-m.Mono, 0)", "l.limit",
		"clause-10.2.3.4.3-1-probe-finds-emergency",
	},
	{
		"priority does not pre-empt", "offnet/floor/arbitrator.go",
		"theirs == ours && req.Priority > m.options.Priority", "false",
		"7.1.1-2-floor-control",
	},
	{
		"queue is lost in a handover", "offnet/floor/arbitrator.go",
		"Queue: slices.Clone(m.queue)", "Queue: slices.Clone(m.queue[:0])",
		"field-queue-of-three",
	},
	{
		"release is not acknowledged", "offnet/private/receive.go",
		"m.send(wire.Message{Type: wire.PrivateCallReleaseAck}, why.Clause)", "",
		"7.2.5-2-caller-gives-up",
	},
	{
		"cancelled alert goes on", "offnet/alert/alert.go",
		"m.Withdraw()\n\tm.Remove(m.Ours())", "m.Withdraw()\n\tm.TFE2.Start()",
		"7.1.9-3-cancel-alert",
	},
	{
		"broadcast is not repeated", "offnet/broadcast/broadcast.go",
		"m.announce(clauseRepeat)", "m.tfb2.Start()",
		"7.1.11-2-broadcast-repeats",
	},
}

// source is the file's path, and its text with the breakage applied.
func (b breakage) source(t *testing.T) (path, broken string) {
	t.Helper()
	path, err := filepath.Abs(filepath.Join("..", "call", "internal", b.file))
	if err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	whole := strings.ReplaceAll(string(text), "\r\n", "\n")
	if n := strings.Count(whole, b.old); n != 1 {
		t.Fatalf("%s has %q %d times, want once: update the breakage %q", b.file, b.old, n, b.name)
	}
	return path, strings.Replace(whole, b.old, b.with, 1)
}

// This is quick, so a change that outdates the table shows before CI runs.
func TestBreakagesStillApply(t *testing.T) {
	for _, b := range breakages {
		b.source(t)
		builtin(t, b.caughtBy)
	}
}

func TestSuiteCatchesBreakages(t *testing.T) {
	if !*mutate {
		t.Skip("it builds the handset once for each breakage: give -mutate, as .ci/rebuilds does")
	}
	if failed := failuresWith(t, nil); len(failed) > 0 {
		t.Fatalf("with nothing broken, these fail: %v", failed)
	}
	for _, b := range breakages {
		t.Run(b.name, func(t *testing.T) {
			path, broken := b.source(t)
			failed := failuresWith(t, map[string]string{path: tempFile(t, "broken.go", []byte(broken))})
			if !slices.Contains(failed, b.caughtBy) {
				t.Fatalf("%s did not catch it; those that failed: %v", b.caughtBy, failed)
			}
			t.Logf("caught by %s and %d more", b.caughtBy, len(failed)-1)
		})
	}
}

// failuresWith builds the suite with some files replaced, plays it, and names
// the scenarios that fail. A build error or a crash is no verdict.
func failuresWith(t *testing.T, replace map[string]string) []string {
	t.Helper()
	overlay, err := json.Marshal(struct{ Replace map[string]string }{replace})
	if err != nil {
		t.Fatal(err)
	}
	program := filepath.Join(t.TempDir(), "suite.exe")
	build := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-ldflags=-s -w",
		"-overlay", tempFile(t, "overlay.json", overlay), "-o", program, "./testdata/suite")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("it does not build: %v\n%s", err, out)
	}
	var stderr strings.Builder
	run := exec.CommandContext(t.Context(), program)
	run.Stderr = &stderr
	out, err := run.Output()
	failed := strings.Fields(string(out))
	if run.ProcessState.ExitCode() != min(len(failed), 1) {
		t.Fatalf("no verdict: %v\n%s", err, &stderr)
	}
	return failed
}

func tempFile(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
