package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"talkaround/call/keys"
	"talkaround/profile"
)

func TestKeysInitKeepsNamesAsTextAndOverwritesNothing(t *testing.T) {
	inTurn(t)
	lab := filepath.Join(t.TempDir(), "my lab")
	users := map[string]string{"alice": "sip:alice@example.org", "Alice-2": "sip:Alice@other.org", "x": `sip:../<x>"&\@a`, "user": "sip:..@b"}
	expectRun(t, "", 0, `--profile ['"].*my lab.alice.toml`, "keys", "init", lab, "alice", users["Alice-2"], users["x"], users["user"])
	for name, id := range users {
		p, err := profile.Load(filepath.Join(lab, name+".toml"))
		if err != nil {
			t.Fatal(err)
		}
		if ring, err := keys.Load(p); err != nil || p.User.ID != id || !ring.Has(id) || len(p.Contacts) != 3 || p.Groups[0].Key == nil {
			t.Errorf("%s: %v, with the profile %+v", name, err, p)
		}
	}
	files, _ := filepath.Glob(filepath.Join(lab, "*"))
	for _, file := range append(files, lab) {
		if info, err := os.Stat(file); err != nil || info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s is not private: %v", file, err)
		}
	}
	before := fileText(files[0])
	expectRun(t, "", 2, "nothing is overwritten", "keys", "init", lab, "bob")
	if len(files) != 9 || fileText(files[0]) != before {
		t.Errorf("files are missing or changed: %q", files)
	}

	other := filepath.Join(t.TempDir(), "other")
	expectRun(t, "", 2, "at least one user", "keys", "init", other)
	expectRun(t, "", 2, "named twice", "keys", "init", other, "bob", "sip:bob@example.org")
	expectRun(t, "", 2, "user 2: .*space", "keys", "init", other, "bob", "a b")
	if !absent(other) {
		t.Error("a refused command made its folder")
	}
}

func TestDoctorChecksKeys(t *testing.T) {
	if !isolated(t) {
		return
	}
	lab := t.TempDir()
	expectRun(t, "", 0, "last until", "keys", "init", lab, "alice")
	alice, keyprov := filepath.Join(lab, "alice.toml"), filepath.Join(lab, "alice-keyprov.xml")
	expectDiagnosis(t, 0, `valid, for .*\nok +keys +fire-north is encrypted with GMK 0.*\nok +keys .*valid until.*\nok +interface`, "--profile", alice)
	for _, file := range []string{alice, keyprov} {
		if err := os.Chmod(file, 0o640); err != nil {
			t.Fatal(err)
		}
	}
	expectDiagnosis(t, 0, `(?s)warn +keys +\S*alice.toml holds a key but is not private.*warn +keys +\S*keyprov.xml holds`, "--profile", alice)
	if err := os.WriteFile(alice, []byte(strings.Replace(fileText(alice), "sip:alice", "sip:bob", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	expectAilment(t, `keys +no keys: .*sip:bob`, "--profile", alice)
}

func TestLabKeysToEncryptedCallsAndTheirCapture(t *testing.T) {
	if !isolated(t) {
		return
	}
	lab, capture := filepath.Join(t.TempDir(), "lab"), newCapture(t)
	expectRun(t, "", 0, "alice.toml", "keys", "init", lab, "alice", "bob")
	alice, bob := filepath.Join(lab, "alice.toml"), filepath.Join(lab, "bob.toml")
	a, b := startHandset(t, "--profile", alice, "--capture", capture), startHandset(t, "--profile", bob)

	a.do("press")
	b.until(has(`"protected":true,"talker":"sip:alice@example.org"`, `"reception"`))
	a.do("release\nprivate bob")
	b.until(has(`"ringing":true`))
	b.do("accept")
	b.until(has(`"call_state":"P4"`))
	b.do("press")
	a.until(has(`"protected":true,"talker":"sip:bob@example.org"`, `"reception"`))
	a.do("quit")
	a.expectExit(0)

	opened := expectVerdict(t, exitDone, `"opened":true`, "decode", "--json", capture, "--profile", bob)
	closed := expectVerdict(t, exitDone, `"opened":false`, "decode", "--json", capture)
	for _, to := range []string{`239\.255\.0\.1`, `127\.0\.0\.101`} {
		floor := regexp.MustCompile(`"destination":"` + to + `:.*"user_id":"sip:`)
		if !floor.MatchString(opened) || floor.MatchString(closed) {
			t.Errorf("floor control to %s must be read with the keys, and only with them:\n%.1500s", to, opened)
		}
	}
	if strings.Contains(opened, `"opened":false`) || strings.Contains(closed, `"opened":true`) {
		t.Error("every packet must be encrypted, and open with the keys")
	}

	if err := os.WriteFile(filepath.Join(lab, "bob-keyprov.xml"), []byte("<KmsKeySet>"), 0o600); err != nil {
		t.Fatal(err)
	}
	expectRun(t, "", 2, "bob-keyprov.xml", "headless", "--profile", bob)
	expectRun(t, "", 2, "bob-keyprov.xml", "cancel", "peril", "--profile", bob)
}
