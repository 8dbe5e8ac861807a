package e2e

import (
	"bufio"
	"bytes"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"talkaround/wire/capture"
)

func capturedPacket(port uint16, data string) []byte {
	e := capture.Entry{
		Time: time.Unix(1700000000, 5000), TTL: 255, DSCP: 40, Data: []byte(data),
		From: netip.MustParseAddrPort("10.0.0.1:4000"), To: netip.AddrPortFrom(netip.MustParseAddr("239.255.0.1"), port),
	}
	return e.Append(nil)
}

func TestDecodePrintsFields(t *testing.T) {
	inTurn(t)
	file := string(capture.AppendHeader(nil)) + string(capturedPacket(9000, "\x01\x00\x02g\x1b"))
	expectRun(t, file, exitDone, "^"+regexp.QuoteMeta(`{"frame":1,"time":"2023-11-14T22:13:20.000005Z","protocol":"monp",`+
		`"message":"GROUP CALL PROBE","source":"10.0.0.1:4000","destination":"239.255.0.1:9000",`+
		`"fields":{"type":1,"group":"g\u001b"},"hex":"010002671b","ttl":255,"dscp":40}`)+"\n$", "decode", "--json", "--port", "9000")
	expectRun(t, "", exitDone, `^Frame 1  GROUP CALL PROBE  2023.* -> 239.255.0.1:9000  TTL 255.*\n.*\n +1  MCPTT group ID +g\\x1b\n\n$`,
		"decode", "--port=9000", writeFile(t, file))
	expectRun(t, "02 12 34", exitDone, `Call identifier +4660\n  error: Call type at offset 3: cut short`, "decode", "-")
	expectRun(t, "02 12 34", exitDone, `"time":null.*"call_id":4660}.*"error":".*Call type at offset 3`, "decode", "--json")
	expectRun(t, "80630001000001400000abcdf014", exitDone, `"protocol":"rtp".*"ssrc":43981`, "decode", "--json")
	expectRun(t, "hello", exitCannotRun, `standard input.*line 1: "hello"`, "decode")
	expectRun(t, "", exitCannotRun, `/no/such: no such file`, "decode", "/no/such")
	expectRun(t, "", exitCannotRun, `is a directory`, "decode", t.TempDir())
	expectRun(t, "", exitCannotRun, `--port`, "decode", "--port", "0")
}

func TestDecodeFollowsAPipeUntilInterrupted(t *testing.T) {
	inTurn(t)
	cmd := program(t, "decode", "--json")
	var notes bytes.Buffer
	cmd.Stderr = &notes
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }).Stop()
	probe := capturedPacket(8809, "\x01\x00\x01g")
	if _, err := in.Write(bytes.Join([][]byte{capture.AppendHeader(nil), capturedPacket(53, "x"), probe, probe[:20]}, nil)); err != nil {
		t.Fatal(err)
	}
	if line, err := bufio.NewReader(out).ReadString('\n'); !strings.HasPrefix(line, `{"frame":2,`) {
		t.Fatalf("got %q, %v", line, err)
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Wait(); err != nil || !regexp.MustCompile(`\(frame 1\): UDP, but not SIP, nor to port 8809.*\n.*cut off after frame 2\n$`).Match(notes.Bytes()) {
		t.Fatalf("%v: %s", err, &notes)
	}
}
