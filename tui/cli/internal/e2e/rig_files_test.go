package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"talkaround/wire/wiretest"
)

// patientTimers give a peer on a busy host a second or more to answer, where the
// standard gives it 120 ms. Each try at a call has one probe, since an answer to
// a repeat could cross the END that follows.
const patientTimers = `[timers]
TFG1 = "1s"
TFG3 = "2s"
TFP1 = "1s"
TFP3 = "1s"
TFP4 = "1s"
TFP6 = "1s"
T201 = "350ms"
T205 = "350ms"
TFG11 = "20ms" # ENDs wait for no answer
TFG12 = "20ms"
`

// writeProfile has two groups and patientTimers. more goes after the user's ID.
func writeProfile(t *testing.T, user, more string) string {
	t.Helper()
	return writeFile(t, fmt.Sprintf(`[user]
id = "sip:%s@example.org"
%s
[[group]]
name = "north"
id = "sip:north@example.org"
address = "239.255.0.1"
[[group]]
name = "south"
id = "sip:south@example.org"
address = "239.255.0.2"
media_port = 16388
%s`, user, more, patientTimers))
}

func writeFile(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "profile.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func absent(path string) bool {
	_, err := os.Lstat(path)
	return os.IsNotExist(err)
}

func fileText(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

func newCapture(t *testing.T) string { return filepath.Join(t.TempDir(), "a.pcapng") }

// captured gives each packet's fields and comment as tshark reads them, which
// must find nothing to complain of.
func captured(t *testing.T, path string, fields ...string) (rows [][]string) {
	t.Helper()
	args := []string{"-r", path, "-o", "ip.check_checksum:true", "-o", "udp.check_checksum:true", "-T", "fields",
		"-o", "amr.encoding.version:RFC 3267 BW-efficient"} // tshark does not take the layout from the SDP
	for _, f := range append(fields, "frame.comment", "_ws.expert.severity") {
		args = append(args, "-e", f)
	}
	out, err := exec.Command(wiretest.Need(t, "tshark"), args...).Output()
	if err != nil {
		t.Fatalf("tshark: %v", err)
	}
	// tshark's two lowest levels are no complaint. It chats of a "possible
	// traceroute" when the system happens to give a socket a port near 33434.
	const comment, chat = "1048576", "2097152"
	complaint := func(level string) bool { return level != "" && level != comment && level != chat }
	for line := range strings.Lines(string(out)) {
		row := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		if last := len(row) - 1; row[last-1] == "" || slices.ContainsFunc(strings.Split(row[last], ","), complaint) {
			t.Fatalf("no comment, or a complaint: %s", line)
		}
		rows = append(rows, row[:len(row)-1])
	}
	return rows
}
