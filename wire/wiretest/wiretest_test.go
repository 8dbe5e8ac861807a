package wiretest_test

import (
	"flag"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"talkaround/wire/wiretest"
)

func TestNamespaceHasOnlyLoopbackUp(t *testing.T) {
	wiretest.Parallel(t)
	t.Run("in a subtest (odd name)", func(t *testing.T) {
		if wiretest.Parallel(t); !wiretest.Namespace(t) {
			return
		}
		t.Setenv(actVariable, "") // it would panic in a parallel test
		interfaces, err := net.Interfaces()
		if err != nil || len(interfaces) == 0 {
			t.Fatalf("interfaces: %v, %v", interfaces, err)
		}
		for _, i := range interfaces {
			if up := i.Flags&net.FlagUp != 0; up != (i.Name == "lo") {
				t.Errorf("%s: %v", i.Name, i.Flags)
			}
		}
	})
}

const actVariable = "WIRETEST_ACT"

var complaint = flag.String("complaint", "", "what TestOutcomes has a child say")

// TestOutcomes runs itself in another process to watch a test skip and fail.
func TestOutcomes(t *testing.T) {
	switch os.Getenv(actVariable) {
	case "need":
		wiretest.Need(t, "no-such-program")
		return
	case "fail":
		if wiretest.Namespace(t) {
			t.Error(*complaint)
		}
		return
	}
	for _, c := range []struct {
		act, ci, want string
		fails         bool
	}{
		{"need", "", "--- SKIP", false},
		{"need", "true", "needs no-such-program, and CI=true", true},
		{"fail", "", "the child's complaint", true},
	} {
		cmd := exec.Command(os.Args[0], "-test.v", "-test.run=^TestOutcomes$", "-complaint=the child's complaint")
		cmd.Env = append(os.Environ(), actVariable+"="+c.act, "CI="+c.ci)
		out, err := cmd.CombinedOutput()
		if strings.Contains(string(out), "needs a network namespace") && os.Getenv("CI") != "true" {
			t.Skipf("%s", out)
		}
		if (err != nil) != c.fails || !strings.Contains(string(out), c.want) {
			t.Errorf("%s with CI=%s: %v\n%s", c.act, c.ci, err, out)
		}
	}
}
