package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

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

	decode := func(args ...string) string {
		out, err := program(t, append([]string{"decode", "--json", capture}, args...)...).Output()
		if err != nil {
			t.Fatal(err)
		}
		return string(out)
	}
	opened, closed := decode("--profile", bob), decode()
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
