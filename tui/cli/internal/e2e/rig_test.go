package e2e

import (
	"bytes"
	"flag"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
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
const patience = 30 * time.Second

const (
	// mainVariable makes the test binary stand in for the program, which so runs
	// under the race detector when the tests do.
	mainVariable = "TALKAROUND_TEST_MAIN"
	// sharedVariable names a folder that lasts for the run, and that the tests'
	// child processes see too.
	sharedVariable = "TALKAROUND_TEST_SHARED"
)

func TestMain(m *testing.M) {
	if os.Getenv(mainVariable) != "" {
		os.Exit(cli.Main(os.Args[1:]))
	}
	if os.Getenv(sharedVariable) == "" {
		shared, err := os.MkdirTemp("", "talkaround-e2e")
		if err != nil {
			log.Fatal(err)
		}
		defer os.RemoveAll(shared)
		// The user's own profile and Wireshark settings must not count.
		for _, name := range []string{sharedVariable, "XDG_CONFIG_HOME", "WIRESHARK_CONFIG_DIR"} {
			os.Setenv(name, shared)
		}
	}
	// The race detector would otherwise sleep for a second as each child exits.
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	// The lanes decide how many tests run at once. A -parallel flag is read later, and wins.
	atOnce := "1000"
	if wiretest.Race() {
		atOnce = "8"
	}
	if err := flag.Set("test.parallel", atOnce); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

// A lane lets so many tests run at once. Package testing has one queue in no
// useful order, so the longest test might start last. The time that it reports
// for a test includes the wait for the lane.
type lane chan struct{}

var (
	usual = make(lane, 14)
	// long is for tests that wait ten seconds or more. It has room for them all.
	long = make(lane, 20)
	// heavy is for tests that keep a core busy.
	heavy = make(lane, 1)

	chosenLanes sync.Map
)

// useLane comes first in a test, and holds for its subtests too.
func useLane(t *testing.T, l lane) { chosenLanes.Store(t.Name(), l) }

// inTurn is t.Parallel, and then waits for room in the test's lane.
func inTurn(t *testing.T) {
	wiretest.Parallel(t)
	top, _, _ := strings.Cut(t.Name(), "/")
	chosen, _ := chosenLanes.LoadOrStore(top, usual)
	l := chosen.(lane)
	l <- struct{}{}
	t.Cleanup(func() { <-l })
}

// isolated runs the test in its turn, in a network of its own and with an
// empty configuration folder. Only where it returns true does the test go on.
func isolated(t *testing.T) bool {
	t.Helper()
	skipIfShort(t)
	if inTurn(t); !wiretest.Namespace(t) {
		return false
	}
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	return true
}

// sideBySide is t.Parallel for a test whose subtests are isolated.
func sideBySide(t *testing.T) {
	t.Helper()
	skipIfShort(t)
	wiretest.Parallel(t)
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("-short starts no process of the program")
	}
}

// isolatedCases runs each case as an isolated subtest.
func isolatedCases(t *testing.T, cases map[string]func(*testing.T)) {
	sideBySide(t)
	for name, test := range cases {
		t.Run(name, func(t *testing.T) {
			if isolated(t) {
				test(t)
			}
		})
	}
}

func program(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	skipIfShort(t)
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env = append(os.Environ(), mainVariable+"=1")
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

// expectVerdict is for a command that reports on standard output, whatever its status.
func expectVerdict(t *testing.T, status int, pattern string, args ...string) string {
	t.Helper()
	cmd := program(t, args...)
	cmd.Stderr = io.Discard
	return expectFrom(t, cmd, status, pattern)
}

// expectFrom runs a command to its end. The pattern is for standard output, and
// for standard error too unless that goes elsewhere.
func expectFrom(t *testing.T, cmd *exec.Cmd, status int, pattern string) string {
	t.Helper()
	var said strings.Builder
	if cmd.Stdout = &said; cmd.Stderr == nil {
		cmd.Stderr = &said
	}
	err := cmd.Run()
	out := said.String()
	if cmd.ProcessState.ExitCode() != status || !regexp.MustCompile(pattern).MatchString(out) {
		t.Fatalf("%q: %v; want status %d and %q, got:\n%s", cmd.Args, err, status, pattern, out[max(0, len(out)-10_000):])
	}
	return out
}

var (
	building sync.Mutex
	// usersEnvironment is from before TestMain hides the configuration folder, where go has settings too.
	usersEnvironment = os.Environ()
)

// withoutCgo is how releases are built.
const withoutCgo = "CGO_ENABLED=0"

// build makes the program as it is shipped, without the weight of a test binary,
// once in a run for each name. Call it before the test enters its namespace.
func build(t testing.TB, name string, flags ...string) string {
	t.Helper()
	return buildFor(t, name, []string{withoutCgo}, flags...)
}

// buildFor is build with the variables in target.
func buildFor(t testing.TB, name string, target []string, flags ...string) string {
	t.Helper()
	building.Lock()
	defer building.Unlock()
	path := filepath.Join(os.Getenv(sharedVariable), name+".exe")
	if !absent(path) {
		return path
	}
	cmd := exec.CommandContext(t.Context(), "go", slices.Concat([]string{"build", "-buildvcs=false", "-ldflags=-s -w", "-o", path}, flags, []string{"talkaround"})...)
	cmd.Env = slices.Concat(usersEnvironment, target)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, out)
	}
	return path
}

// comes polls until done holds, or patience runs out. The pauses grow to longest,
// so that the tests that wait do not starve those that work.
func comes(longest time.Duration, done func() bool) bool {
	for start := time.Now(); !done(); time.Sleep(min(5*time.Millisecond+time.Since(start)/2, longest)) {
		if time.Since(start) > patience {
			return false
		}
	}
	return true
}

// usualPause is well under the shortest state that a test polls for.
const usualPause = 100 * time.Millisecond

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	if !comes(usualPause, done) {
		t.Fatalf("waited in vain until %s", what)
	}
}
