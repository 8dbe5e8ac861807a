package wiretest

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"
)

// insideVariable holds the name of the test for which a child process was started.
const insideVariable = "WIRETEST_NAMESPACE"

// Namespace runs the calling test again in a child process, inside a new
// network namespace whose only interface is lo, so that no packet can leave
// the machine. It returns true in the child. In the parent it takes on the
// child's result and returns false:
//
//	if !wiretest.Namespace(t) {
//		return
//	}
func Namespace(t *testing.T) bool {
	t.Helper()
	if name := os.Getenv(insideVariable); name != "" && strings.HasPrefix(t.Name()+"/", name+"/") {
		Require(t, "lo up in a network namespace", raiseLoopback())
		return true
	}
	child, err := rerun(t)
	Require(t, "a network namespace", err)
	out, err := child.CombinedOutput()
	var exit *exec.ExitError
	switch output := string(out); {
	case errors.As(err, &exit):
		t.Fatalf("in its network namespace: %v\n%s", err, output)
	case err != nil:
		Require(t, "a network namespace", err)
	case strings.Contains(output, "--- SKIP: "+t.Name()+" ("):
		t.Skipf("in its network namespace:\n%s", output)
	case !strings.Contains(output, "--- PASS: "+t.Name()+" ("):
		t.Fatalf("did not run in its network namespace:\n%s", output)
	case testing.Verbose():
		t.Logf("in its network namespace:\n%s", output)
	}
	return false
}

// Parallel is t.Parallel for a test that goes on to call Namespace, or whose
// subtests do. In the child it does nothing, so that t.Setenv is allowed there.
func Parallel(t *testing.T) {
	if os.Getenv(insideVariable) == "" {
		t.Parallel()
	}
}

// rerun prepares a process that runs only t, with the package's own flags.
func rerun(t *testing.T) (*exec.Cmd, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	child := exec.CommandContext(t.Context(), self, "-test.v", "-test.run="+pattern)
	if deadline, ok := t.Deadline(); ok {
		// The child times out first, so that its stacks are the ones reported.
		child.Args = append(child.Args, "-test.timeout="+(time.Until(deadline)*9/10).String())
	}
	if testing.Short() {
		child.Args = append(child.Args, "-test.short")
	}
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			child.Args = append(child.Args, "-"+f.Name+"="+f.Value.String())
		}
	})
	child.Env = append(os.Environ(), insideVariable+"="+t.Name(), "GORACE=atexit_sleep_ms=0")
	return child, isolate(child)
}
