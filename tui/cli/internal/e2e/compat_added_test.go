package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"talkaround/profile"
)

// added is as v1, for the formats and keys that came after the first release. The
// keys in it were made for these tests.
const added = "testdata/v1-added/"

func TestKeptAdditionsToTheProfile(t *testing.T) {
	t.Parallel()
	p, err := profile.Load(added + "profile.toml")
	if err != nil {
		t.Fatal(err)
	}
	now, err := json.Marshal(p)
	if err != nil {
		t.Fatal(err)
	}
	expectKept(t, "profile", jsonObjects(t, readKept(t, added+"profile.json"))[0], jsonObjects(t, now)[0])
}

func TestKeptAdditionsToScenarios(t *testing.T) {
	t.Parallel()
	expectRun(t, "", exitDone, `1 passed, 0 failed`, "run", added+"every.scenario")
}

// The capture has a group call and a private call, which only the key folder opens.
func TestKeptKeysOpenTheKeptCapture(t *testing.T) {
	t.Parallel()
	old := jsonObjects(t, readKept(t, added+"encrypted.jsonl"))
	out, err := program(t, "decode", "--json", "--profile", added+"lab/bob.toml", added+"encrypted.pcapng").Output()
	now := jsonObjects(t, out)
	if err != nil || len(old) == 0 || len(now) != len(old) {
		t.Fatalf("%d frames, were %d: %v", len(now), len(old), err)
	}
	for i := range old {
		expectKept(t, fmt.Sprint("frame ", i+1), old[i], now[i])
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
