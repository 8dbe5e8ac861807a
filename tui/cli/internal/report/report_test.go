package report

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"html"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/wire"
	"talkaround/wire/floor"
)

var (
	alice = netip.MustParseAddr("192.0.2.1")
	bob   = netip.MustParseAddr("192.0.2.2")
)

func blank() *Report {
	r := New(true)
	r.User = func(netip.Addr) string { return "" }
	return r
}

// send adds a frame to the group, 20 ms after the one before.
func send(r *Report, from netip.Addr, p call.Protocol, data []byte) {
	r.AddFrame(&trace.Frame{Number: r.Frames + 1, At: time.Duration(r.Frames) * 20 * time.Millisecond, Frame: call.Frame{
		Protocol: p, Name: string(p),
		Packet: call.Packet{From: netip.AddrPortFrom(from, 8809), To: netip.MustParseAddrPort("239.255.0.1:8809"), Data: data},
	}})
}

func rendered(t *testing.T, r *Report) string {
	t.Helper()
	data, err := r.render()
	if err != nil {
		t.Fatal(err)
	}
	page := string(data)
	for _, link := range regexp.MustCompile(`href="#((?:frame|finding)-[^"]*)"`).FindAllStringSubmatch(page, 20) {
		if !strings.Contains(page, `id="`+link[1]+`"`) {
			t.Errorf("the link to %s leads nowhere", link[1])
		}
	}
	return page
}

func holds(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, w := range wanted {
		if !strings.Contains(text, w) {
			t.Errorf("%q is not in:\n%.1500s", w, text)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const evil = "</title><script>x</script>\"'><img src=x>&amp;\u202e\u2066\x1b[2J\u009b\t\n\xff"
	r, start := blank(), time.Unix(1e9, 0)
	r.Capture, r.JudgedBy, r.Version, r.Notes = evil, evil, evil, []string{evil}
	r.User = func(netip.Addr) string { return evil }
	r.Rules = []check.Rule{{Name: evil, Clause: evil, Checks: evil}}
	r.Figures = check.Report{
		Start: start, End: start,
		Measures: []check.Measure{{Key: evil, Name: evil, Method: evil, Target: 1, Samples: []check.Sample{{Who: evil}}}},
		Talkers:  []check.Talker{{Who: evil}},
		Timeline: []check.Span{{Call: evil, Type: 99, Start: start, End: start}, {Call: evil, Talker: evil, Start: start, End: start}},
	}
	probe, err := (&wire.Message{Type: wire.GroupCallProbe, Group: strings.ToValidUTF8(evil, "")}).Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	send(r, alice, call.MONP, probe)
	send(r, netip.MustParseAddr("fe80::1").WithZone(evil), call.MONP, probe)
	f := check.Finding{Severity: check.Error, Rule: evil, Sender: alice, User: evil, Frame: 1, Clause: evil, Expected: evil, Seen: evil}
	r.AddFinding(f)

	var text, lines bytes.Buffer
	for _, p := range []Printer{Text{&text}, JSON{&lines}} {
		if err := errors.Join(p.Finding(f), p.Summary(r)); err != nil {
			t.Fatal(err)
		}
	}
	page := rendered(t, r)
	for _, out := range []string{text.String(), lines.String(), page} {
		if i := strings.IndexFunc(out, func(c rune) bool { return c != '\n' && !unicode.IsGraphic(c) }); i >= 0 {
			t.Errorf("a control character at %.60q", out[i:])
		}
	}
	if found := regexp.MustCompile(`<script|<img|href="[^#]|url\(|@import|NaN|ZgotmplZ| style=`).FindString(page); found != "" {
		t.Errorf("the page holds %q", found)
	}
	holds(t, html.UnescapeString(page), "<dd><bdi>"+wire.Printable(evil))
	var back check.Finding
	if err := json.NewDecoder(&lines).Decode(&back); err != nil || back.Seen != strings.ToValidUTF8(evil, "\ufffd") {
		t.Errorf("the JSON gives back %q, %v", back.Seen, err)
	}
}

func TestPolicyAllowsTheStyle(t *testing.T) {
	page := rendered(t, blank())
	hash := sha256.Sum256([]byte(regexp.MustCompile(`(?s)<style>(.*)</style>`).FindStringSubmatch(page)[1]))
	holds(t, html.UnescapeString(page), "default-src 'none'; style-src 'sha256-"+base64.StdEncoding.EncodeToString(hash[:])+"'")
}

func TestPercentilesByNearestRank(t *testing.T) {
	m := check.Measure{Target: 300 * time.Millisecond}
	for i := 40; i > 0; i-- {
		m.Samples = append(m.Samples, check.Sample{Frame: i, Delay: time.Duration(i) * 10 * time.Millisecond})
	}
	got := sumUp(m)
	if ms(got.Median) != "200.0 ms" || ms(got.P95) != "380.0 ms" || got.Worst.Frame != 40 || got.Against() != "29 of 40 under 300 ms" {
		t.Errorf("got %v, %v, %v, %q", got.Median, got.P95, got.Worst, got.Against())
	}
}

func TestOnlyErrorsAreBlamed(t *testing.T) {
	r := blank()
	r.AddFinding(check.Finding{Severity: check.Warning, Sender: alice})
	holds(t, r.verdict(), "No fault is proven")
	r.AddFinding(check.Finding{Severity: check.Error, Sender: bob, User: "sip:bob@example.org"})
	holds(t, r.verdict(), "At fault: 192.0.2.2 (sip:bob@example.org).")
}

func TestBurstsFoldAndRepeatsAreMarked(t *testing.T) {
	r := blank()
	send(r, alice, call.MONP, []byte{1})
	send(r, bob, call.MONP, []byte{1})
	send(r, alice, call.MONP, []byte{1})
	voice := []byte{0x80, 96, 0, 1, 0, 0, 0, 0, 0, 0, 0, 7, 0}
	for range 10 {
		send(r, alice, call.RTP, voice)
		send(r, bob, call.RTP, voice)
	}
	release, err := (&floor.Message{Type: floor.Release, User: "sip:alice@example.org", Indicator: floor.Normal}).Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	send(r, alice, call.Floor, release)
	send(r, alice, call.RTP, voice)
	r.AddFinding(check.Finding{Severity: check.Error, Sender: bob, Frame: 9})
	page := rendered(t, r)
	holds(t, page, "10 packets in 0.360 s, to frame 22", "to frame 23", "</b> 1 packet\n", "repeat of 1", `href="#frame-5">frame 9`)
	if n := strings.Count(page, "repeat of"); n != 1 {
		t.Errorf("%d repeats, want 1", n)
	}
}

func TestLongCaptureIsBounded(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	r := blank()
	for i := range 12000 {
		send(r, netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)}), call.MONP, nil)
		if i < 2*maxListed {
			r.AddFinding(check.Finding{Severity: check.Warning, Frame: 1})
		}
		if r.Frames == 6000 {
			r.AddFinding(check.Finding{Severity: check.Error, Sender: bob, Frame: 5000})
			r.AddFinding(check.Finding{Severity: check.Error, Sender: bob, Frame: 6000})
			r.AddFinding(check.Finding{Severity: check.Error, Sender: bob, Frame: 1500})
		}
	}
	holds(t, rendered(t, r), `id="frame-4997"`, `id="frame-5003"`, `id="frame-6003"`, "frame 1500, not in the ladder",
		"3996 rows left out", "5997 rows left out", "Left out: 10986 rows", "500 later findings", "At fault: 192.0.2.2.")
	if l := r.ladder; len(l.recent.Rows()) > recentRows || len(l.kept) != 1014 || len(r.senders) > maxSenders+2 {
		t.Errorf("kept %d, %d and %d", len(l.recent.Rows()), len(l.kept), len(r.senders))
	}
}

func TestSaveReplacesOnlyAReport(t *testing.T) {
	r, dir := blank(), t.TempDir()
	path := filepath.Join(dir, "report.html")
	for _, r.Capture = range []string{"first.pcap", "second.pcap"} {
		if err := r.Save(path); err != nil {
			t.Fatal(err)
		}
		page, _ := os.ReadFile(path)
		holds(t, string(page), r.Capture)
	}
	for _, text := range []string{"", "<!DOCTYPE html>" + strings.Repeat("mine ", 50)} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		err := r.Save(path)
		if after, _ := os.ReadFile(path); err == nil || string(after) != text {
			t.Errorf("over %.20q: %v", text, err)
		}
	}
	if Page("check").CanSave(dir) == nil || Page("check").CanSave(filepath.Join(dir, "no", "report.html")) == nil {
		t.Error("a folder, or a name in no folder, was accepted")
	}
	if left, _ := os.ReadDir(dir); len(left) != 1 {
		t.Errorf("the folder holds %v", left)
	}
}
