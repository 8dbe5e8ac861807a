package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"talkaround/call/sound"
	"talkaround/profile"
	"talkaround/wire/amr"
)

// v1 holds files of the first release, and what that release read in them. Never
// edit or regenerate them: a format that changes gets a folder beside this one.
const v1 = "testdata/v1/"

func readKept(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func jsonObjects(t *testing.T, data []byte) (objects []map[string]any) {
	t.Helper()
	for d := json.NewDecoder(bytes.NewReader(data)); d.More(); {
		var object map[string]any
		if err := d.Decode(&object); err != nil {
			t.Fatal(err)
		}
		objects = append(objects, object)
	}
	return objects
}

// expectKept compares decoded JSON. Objects may have gained keys.
func expectKept(t *testing.T, place string, old, now any) {
	t.Helper()
	switch old := old.(type) {
	case map[string]any:
		now, _ := now.(map[string]any)
		for key, value := range old {
			expectKept(t, place+"."+key, value, now[key])
		}
		return
	case []any:
		if now, _ := now.([]any); len(now) == len(old) {
			for i := range old {
				expectKept(t, fmt.Sprintf("%s[%d]", place, i), old[i], now[i])
			}
			return
		}
	}
	if !reflect.DeepEqual(old, now) {
		t.Errorf("%s was %v, is %v", place, old, now)
	}
}

// expectKeptProfile loads a folder's profile, and compares it with what was read in it then.
func expectKeptProfile(t *testing.T, folder string) *profile.Profile {
	t.Helper()
	p, err := profile.Load(folder + "profile.toml")
	if err != nil {
		t.Fatal(err)
	}
	now, err := json.Marshal(p)
	if err != nil {
		t.Fatal(err)
	}
	expectKept(t, "profile", jsonObjects(t, readKept(t, folder+"profile.json"))[0], jsonObjects(t, now)[0])
	return p
}

// expectKeptFrames decodes a capture, and compares each frame with its line in the file kept.
func expectKeptFrames(t *testing.T, kept string, args ...string) (frames int) {
	t.Helper()
	old := jsonObjects(t, readKept(t, kept))
	out, err := program(t, append([]string{"decode", "--json"}, args...)...).Output()
	now := jsonObjects(t, out)
	if err != nil || len(old) == 0 || len(now) != len(old) {
		t.Fatalf("%d frames, were %d: %v", len(now), len(old), err)
	}
	for i := range old {
		expectKept(t, fmt.Sprint("frame ", i+1), old[i], now[i])
	}
	return len(old)
}

func TestKeptProfile(t *testing.T) {
	inTurn(t)
	if p := expectKeptProfile(t, v1); string(p.Server.Password) != "example" {
		t.Errorf("the password is %q", string(p.Server.Password))
	}
}

func TestKeptScenario(t *testing.T) {
	inTurn(t)
	expectRun(t, "", exitDone, `(?s)\(25 checked\).*1 passed, 0 failed`, "run", v1+"every.scenario")
}

func TestKeptCapture(t *testing.T) {
	inTurn(t)
	if n := expectKeptFrames(t, v1+"call.jsonl", v1+"call.pcapng"); n != 89 {
		t.Errorf("%d frames, want 89", n)
	}
	expectRun(t, "", exitDone, `(?s)120\.3 ms.*Checked 89 MCPTT frames`, "check", v1+"call.pcapng")
}

// The recording is of the talk burst in the capture.
func TestKeptRecording(t *testing.T) {
	inTurn(t)
	clip, err := sound.LoadClip(v1+"burst.awb", 2)
	if err != nil || len(clip.Frames) != 75 {
		t.Fatalf("%d frames, want 75: %v", len(clip.Frames), err)
	}
	dir := t.TempDir()
	if out, err := program(t, "decode", "--extract", dir, v1+"call.pcapng").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*.awb"))
	if len(files) != 1 {
		t.Fatalf("extracted %q", files)
	}
	if frames, err := amr.ParseFile(readKept(t, files[0])); err != nil || !reflect.DeepEqual(frames, clip.Frames) {
		t.Errorf("the recording and the capture hold different speech (%v)", err)
	}
}

func TestKeptLog(t *testing.T) {
	if !isolated(t) {
		return
	}
	old := readKept(t, v1+"handset.jsonl")
	path := writeFile(t, string(old))
	logEveryKind(t, path)
	added, ok := bytes.CutPrefix(readKept(t, path), old)
	if !ok {
		t.Fatal("the old lines did not survive")
	}
	was, is := logKeys(t, old), logKeys(t, added)
	for key := range was {
		if !is[key] {
			t.Errorf("no longer written: %s", key)
		}
	}
	for kind := range strings.FieldsSeq("ready sent received dropped refused state notice finding status") {
		if !was[kind+".text (string)"] {
			t.Errorf("the kept log has no %s event", kind)
		}
	}
}

// logKeys is the set of keys of each kind of event, with the types of their values.
func logKeys(t *testing.T, log []byte) map[string]bool {
	keys := map[string]bool{}
	for _, e := range jsonObjects(t, log) {
		for key, value := range e {
			keys[fmt.Sprintf("%s.%s (%T)", e["event"], key, value)] = true
		}
	}
	return keys
}

// logEveryKind repeats what the handset that wrote the kept log went through.
func logEveryKind(t *testing.T, path string) {
	bob := startHandset(t, "--user", "sip:bob@example.org", "--log", path)
	alice := startHandset(t, "--user", "sip:alice@example.org")
	bob.do("accept")
	bob.await("refused")
	alice.do("call emergency")
	bob.until(inCall("emergency"))
	alice.do("press")
	bob.until(func(e event) bool { return e.Talker != "" && strings.Contains(e.line, `"reception"`) })
	transmit(t, onLoopback(t, "127.0.0.50"), north, []byte("\x02\x00"))
	bob.await("finding")
	bob.do("echo on\nquit")
	bob.expectExit(exitDone)
}
