package e2e

import (
	"encoding/json"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/wire"
)

// probeCapture holds one probe from 192.0.2.7, cut to at most size bytes.
func probeCapture(t *testing.T, port uint16, size int) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "probe.pcapng")
	probe, encodeErr := (&wire.Message{Type: wire.GroupCallProbe, Group: "sip:north@example.org"}).Append(nil)
	file, err := trace.Create(path, nil)
	if err = errors.Join(encodeErr, err); err != nil {
		t.Fatal(err)
	}
	file.Record(time.Unix(1e9, 0), call.Identify(call.Packet{
		From: netip.AddrPortFrom(netip.MustParseAddr("192.0.2.7"), port),
		To:   netip.AddrPortFrom(netip.MustParseAddr("239.255.0.1"), port),
		Data: probe[:min(size, len(probe))], TTL: 255,
	}, port))
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestCheckPassesAGoodCapture(t *testing.T) {
	inTurn(t)
	good := probeCapture(t, wire.Port, 100)
	data, _ := os.ReadFile(good)
	expectRun(t, "", exitDone, `(?s)1 MCPTT frame of.*the standard's.*Verdict: no findings`, "check", good)
	expectRun(t, string(data), exitDone, `of standard input`, "check", "-")
	expectRun(t, "", exitDone, `Judged by .*profile.toml`, "check", good, "--profile", writeProfile(t, "bob", ""))
	expectRun(t, "", exitDone, `1 MCPTT frame`, "check", probeCapture(t, 9000, 100), "--port", "9000")
}

func TestCheckBlamesTheSender(t *testing.T) {
	inTurn(t)
	page := filepath.Join(t.TempDir(), "report.html")
	out := expectVerdict(t, exitRefused, ``, "check", probeCapture(t, wire.Port, 5), "--json", "--html", page)
	type line struct {
		Time, Event, Severity, Sender string
		Frame, Frames, Errors         int
	}
	lines := json.NewDecoder(strings.NewReader(out))
	for _, want := range []line{
		{Time: "2001-09-09T01:46:40.000000Z", Event: "finding", Severity: "error", Sender: "192.0.2.7", Frame: 1},
		{Event: "summary", Frames: 1, Errors: 1},
	} {
		var got line
		if err := lines.Decode(&got); err != nil || got != want {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
	if html, err := os.ReadFile(page); !strings.Contains(string(html), "At fault: 192.0.2.7") {
		t.Errorf("the page blames nobody: %v", err)
	}
}

func TestCheckSaysWhatItDidNotJudge(t *testing.T) {
	inTurn(t)
	whole := newCapture(t)
	const unanswered = "version 1\nhandset alice bob\nsplit bob\nalice: private bob auto\nwait 2s\nalice: call\nexpect alice is S3\n"
	expectRun(t, "", exitDone, `1 passed`, "run", writeFile(t, unanswered), "--capture", whole)
	data := fileText(whole)
	cut := writeFile(t, data[:len(data)-20])
	expectVerdict(t, exitDone, `(?s)warning: .*bob.*reply-missing.*Verdict: 1 warning`, "check", whole)
	expectVerdict(t, exitRefused, `At fault: 127.0.0.3`, "check", "--strict", whole)
	expectVerdict(t, exitDone, `(?s)twice within 5 ms.*Verdict: 1 warning`, "check", whole, whole)
	expectVerdict(t, exitDone, `(?s)not whole.*Verdict: 1 warning.*Not judged: 1 packet cut off`, "check", "--strict", cut)
	expectVerdict(t, exitDone, `"not_judged":\[{"cause":"cut_off","count":1,`, "check", "--json", cut)
}

func TestCheckCannotRun(t *testing.T) {
	inTurn(t)
	good := probeCapture(t, wire.Port, 100)
	for pattern, args := range map[string][]string{
		`name a capture`:         {},
		`/no/such`:               {"/no/such"},
		`profile.toml`:           {writeFile(t, "no capture")},
		`--port must be`:         {good, "--port", "0"},
		`is not a report`:        {good, "--html", good},
		`--html: .*/no/such`:     {good, "--html", "/no/such/report.html"},
		`no MCPTT frame.*--port`: {probeCapture(t, 9000, 100)},
	} {
		expectRun(t, "", exitCannotRun, pattern, append([]string{"check"}, args...)...)
	}
}
