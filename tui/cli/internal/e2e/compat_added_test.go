package e2e

import (
	"strings"
	"testing"
)

// added is as v1, for the formats and keys that came after the first release. The
// keys in it were made for these tests.
const added = "testdata/v1-added/"

func TestKeptAdditionsToTheProfile(t *testing.T) {
	inTurn(t)
	expectKeptProfile(t, added)
}

func TestKeptAdditionsToScenarios(t *testing.T) {
	inTurn(t)
	expectRun(t, "", exitDone, `1 passed, 0 failed`, "run", added+"every.scenario")
}

// The capture has a group call and a private call, which only the key folder opens.
// The profiles in gmk-file have the group's key in a key message, bare or in a GKTP document.
func TestKeptKeysOpenTheKeptCapture(t *testing.T) {
	inTurn(t)
	for _, name := range []string{"lab/bob.toml", "gmk-file/message.toml", "gmk-file/gktp.toml"} {
		t.Run(name, func(t *testing.T) {
			expectKeptFrames(t, added+"encrypted.jsonl", "--profile", added+name, added+"encrypted.pcapng")
		})
	}
}

func TestKeptSurvey(t *testing.T) {
	if !isolated(t) {
		return
	}
	now := expectRun(t, "", exitDone, ``, "survey", "report", "--json", added+"survey.csv")
	expectKept(t, "report", jsonObjects(t, readKept(t, added+"survey.json"))[0], jsonObjects(t, []byte(now))[0])
	old := fileText(added + "survey.csv")
	path := writeFile(t, old)
	expectRun(t, "", exitDone, `"event":"attempt"`, "survey", "--out", path, "--for", "1s")
	if expectRun(t, "", exitDone, `15 attempts`, "survey", "report", path); !strings.HasPrefix(fileText(path), old) {
		t.Error("the old rows did not survive")
	}
}
