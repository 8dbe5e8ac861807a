package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestCannotRun(t *testing.T) {
	if !isolated(t) {
		return
	}
	for args, pattern := range map[string]string{
		"":                                `talkaround headless`,
		"hedless":                         `did you mean "headless"`,
		"--profil x":                      `unknown flag.*--help`,
		"headless now":                    `unexpected argument "now"`,
		"headless --profile /no/such":     `/no/such: no such file`,
		"headless --profile=":             `--profile.*empty`,
		"headless --interface wlan9":      `"wlan9".*lo \(127\.0\.0\.1`,
		"headless --address 300.1.1.1":    `--address`,
		"headless --address 192.0.2.1":    `no interface has`,
		"headless --address ::1":          `IP version|IPv[46]`,
		"headless --user \x1b[2J":         `^[^\x1b]*user ID[^\x1b]*$`,
		"headless --log /no/such/log":     `log.*/no/such/log`,
		"cancel":                          `peril or emergency`,
		"cancel perl":                     `did you mean "peril"`,
		"cancel peril --group fire-norht": `did you mean "fire-north"`,
		"cancel peril --group=":           `--group.*empty`,
		"profile":                         `init or check`,
		"profile check":                   `no such file`,
	} {
		expectRun(t, "", exitCannotRun, pattern, strings.Fields(args)...)
	}
	expectRun(t, "", exitDone, `^talkaround \S+ go\S+ \w+/\w+\n$`, "version")
	expectRun(t, "", exitDone, `(?s)cancel.*headless.*--profile FILE`, "--help")
}

func TestProfileIsFound(t *testing.T) {
	if !isolated(t) {
		return
	}
	expectRun(t, "", exitDone, `unit-2.*built-in`, "headless")
	expectRun(t, "", exitDone, `^wrote `, "profile", "init")
	expectRun(t, "", exitCannotRun, `exists`, "profile", "init")
	expectRun(t, "", exitDone, `is valid: sip:alice@example.org, 2 groups`, "profile", "check")
	expectRun(t, "", exitDone, `sip:alice@`, "headless")
	expectRun(t, "", exitDone, `sip:bob@`, "headless", "--profile", writeProfile(t, "bob", ""))
	expectRun(t, "", exitDone, `sip:eve@.*127\.0\.0\.77`, "--user", "sip:eve@example.org", "headless", "--address", "127.0.0.77")
	expectRun(t, "", exitCannotRun, `profile.toml:3: .*ack_required`, "profile", "check", writeProfile(t, "bob", "ack_requird = true"))

	own, _ := filepath.Glob(filepath.Join(os.Getenv("XDG_CONFIG_HOME"), "*", "*"))
	if len(own) != 1 || os.WriteFile(own[0], []byte("[user"), 0o600) != nil {
		t.Fatalf("the configuration folder holds %q", own)
	}
	expectRun(t, "", exitCannotRun, `:1: `, "headless") // a broken profile is never passed over
}
