// Package wiretest helps tests that need an outside program or a network of
// their own. Where one is missing such a test is skipped, but with CI=true it fails.
package wiretest

import (
	"os"
	"os/exec"
	"testing"
)

// Need returns the path of a program that the test cannot do without. With
// -short it skips the test, since such programs are slow to start.
func Need(t testing.TB, program string) string {
	t.Helper()
	if testing.Short() {
		t.Skipf("-short leaves out %s", program)
	}
	path, err := exec.LookPath(program)
	Require(t, program, err)
	return path
}

// Require is Need for anything else, such as a codec. why is the error of the
// attempt to get it; with nil the test goes on.
func Require(t testing.TB, what string, why error) {
	t.Helper()
	if why == nil {
		return
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("needs %s, and CI=true forbids skipping: %v", what, why)
	}
	t.Skipf("needs %s: %v", what, why)
}
