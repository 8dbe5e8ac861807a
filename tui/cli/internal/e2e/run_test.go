package e2e

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRunPrintedScenarioAndSeeds(t *testing.T) {
	inTurn(t)
	const name = "field-operator-cancels-peril"
	expectRun(t, "", 0, `(?s)`+name+` +An operator.*crowd-500`, "run", "--list")
	file := writeFile(t, expectRun(t, "", 0, "^version 1\n", "run", "--print", name))
	play := func(seed string) string {
		return expectRun(t, "", 0, `(?s)^\[1/1\] PASS .*\n1 passed, 0 failed\n$`, "run", "--transcript", "--seed", seed, file)
	}
	if first := play("7"); first != play("7") || first == play("8") {
		t.Error("the seed does not decide the transcript")
	}
}

func TestRunReportsMistakesBeforeAnythingPlays(t *testing.T) {
	inTurn(t)
	bad := writeFile(t, "version 1\nhandset alice\nalice: cal\n")
	expectRun(t, "", 2, `profile.toml:3: .*did you mean "call"`, "run", "field-operator-cancels-peril", bad)
	expectRun(t, "", 2, `did you mean "crowd-500"`, "run", "crowd-50")
	expectRun(t, "", 2, `--junit: .* exists`, "run", "--junit", bad, "field-operator-cancels-peril")
}

func TestRunFailureAndJUnit(t *testing.T) {
	inTurn(t)
	failing := writeFile(t, "version 1\nhandset alice\nalice: call\nexpect alice says \"<a> & ]]>\"\n")
	empty := writeFile(t, "version 1\nhandset alice\n")
	junit := filepath.Join(t.TempDir(), "report.xml")
	expectVerdict(t, exitRefused, `(?s)\[1/3\] FAIL.*:4: with seed 1.*GROUP CALL PROBE.*nothing was checked.*\[3/3\] PASS.*1 passed, 2 failed`,
		"run", "--junit", junit, failing, empty, "field-operator-cancels-peril")
	var report struct {
		Tests    int      `xml:"tests,attr"`
		Failures []string `xml:"testcase>failure"`
	}
	text, err := os.ReadFile(junit)
	if err == nil {
		err = xml.Unmarshal(text, &report)
	}
	if err != nil || report.Tests != 3 || len(report.Failures) != 2 || !strings.Contains(report.Failures[0], "<a> & ]]>") {
		t.Errorf("%v:\n%s", err, text)
	}
}
