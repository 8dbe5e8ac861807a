package e2e

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"
)

func TestImportedProfileLoads(t *testing.T) {
	inTurn(t)
	documents, _ := filepath.Glob("../provision/testdata/*.xml")
	cmd := program(t, "profile", "import")
	for _, path := range documents {
		path, _ = filepath.Abs(path)
		cmd.Args = append(cmd.Args, path)
	}
	var printed, warned bytes.Buffer
	cmd.Stdout, cmd.Stderr = &printed, &warned
	if err := cmd.Run(); err != nil || !strings.Contains(warned.String(), "fill in: group.gmk of tug-boats") {
		t.Fatalf("%v: %s", err, &warned)
	}
	made := writeFile(t, printed.String())
	expectRun(t, "", exitDone, `is valid: sip:zoe@harbour.example, 1 group`, "profile", "check", made)
	expectRun(t, "", exitCannotRun, `profile.toml: not XML`, "profile", "import", made)
	expectRun(t, "", exitCannotRun, `name the documents`, "profile", "import")
}
