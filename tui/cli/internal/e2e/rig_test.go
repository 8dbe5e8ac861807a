package e2e

import (
	"bytes"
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

// build makes the program as it is shipped, without the weight of a test binary.
func build(t *testing.T, flags ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "talkaround")
	args := append(append([]string{"build", "-buildvcs=false", "-ldflags=-s -w", "-o", path}, flags...), "talkaround")
	build := exec.CommandContext(t.Context(), "go", args...)
	build.Env = append(os.Environ(), "CGO_ENABLED=0") // as released, also when the tests need cgo for -race
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	return path
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}
