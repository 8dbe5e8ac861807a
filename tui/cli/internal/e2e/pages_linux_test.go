package e2e

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"talkaround/wire"
	"talkaround/wire/capture"
)

// checkPage writes the report on a capture, whatever its verdict.
func checkPage(t *testing.T, name, path string) string {
	t.Helper()
	page := filepath.Join(t.TempDir(), name)
	if out, err := program(t, "check", path, "--html", page).CombinedOutput(); absent(page) {
		t.Fatalf("%v: %s", err, out)
	}
	return page
}

// crowdCapture has more IPv6 hosts than the ladder has lanes. Each announces a
// call in which every name is the given one, and then sends a frame that is cut short.
func crowdCapture(t *testing.T, name string) string {
	t.Helper()
	m := fullMessage(wire.GroupCallAnnouncement)
	m.Group, m.Originator, m.LastChangeUser = name, name, name
	file, announcement := capture.AppendHeader(nil), encode(t, m)
	for i := range 20 {
		e := capture.Entry{
			Time: time.Unix(m.StartTime+int64(i), 0), TTL: 255, Data: announcement[:len(announcement)-i%2*20],
			From: netip.MustParseAddrPort(fmt.Sprintf("[2001:db8:1111:2222:3333:4444:5555:%d]:8809", 1000+i/2)),
			To:   netip.MustParseAddrPort("[ff05::1]:8809"),
		}
		file = e.Append(file)
	}
	return writeFile(t, string(file))
}

// The pages share a browser, which is slow to start.
func TestPagesInABrowser(t *testing.T) {
	useLane(t, heavy)
	if !isolated(t) {
		return
	}
	b := startBrowser(t)
	expectCheckPages(t, b)
	expectSurveyPage(t, b)
}

func expectCheckPages(t *testing.T, b *browser) {
	call := newCapture(t)
	expectRun(t, "", exitDone, `1 passed`, "run", "7.1.2-3-floor-in-emergency", "--capture", call)
	b.open(checkPage(t, "call.html", call))
	b.expectText(".verdict", "Verdict: no findings", "sip:alice@example.org")
	b.expectText("h2", "Findings", "Figures", "Timeline", "Rules", "Ladder")
	b.expectText(".ladder", "GROUP CALL ANNOUNCEMENT", "Floor Granted", "Voice")
	b.expectText(".call", "emergency", "talks")
	if flat := b.ask(`[".burst", ".rank2 rect", ".shaft"].filter(s => !(document.querySelector(s).getBoundingClientRect().width > 1))`); flat != "" {
		t.Errorf("not drawn: %s", flat)
	}

	markup := `</bdi></title><script>console.log(1)</script>"'><img src=x.png>&amp;` + "\u202e" + strings.Repeat("W", 120)
	b.open(checkPage(t, "crowd.html", crowdCapture(t, markup)))
	b.expectText(".verdict", "At fault: 2001:db8:")
	b.expectText(".finding", "cut short")
	b.expectText(".call h3", markup[:40])
	b.expectText(".ladder", wire.Printable(markup))
	if row := b.ask(`(document.querySelector(".finding a.at").click(), document.querySelector(":target").className)`); !strings.Contains(row, "error") {
		t.Errorf("the first finding leads to a row of class %q", row)
	}
}

func expectSurveyPage(t *testing.T, b *browser) {
	page := filepath.Join(t.TempDir(), "survey.html")
	expectRun(t, "", exitDone, `400 attempts`, "survey", "report", madeWalk(t, 400), "--html", page, "--require", "50")
	b.open(page)
	b.expectText(".verdict", "Passes", "240 of 396")
	b.expectText("h3", "against time", "against distance")
	b.expectText("bdi", hostileMark)
	if scale := b.ask(`document.querySelector(".scale").textContent`); scale != "500 m" {
		t.Errorf("the scale is %q", scale)
	}
	const parts = `[".good", ".poor", ".silent", ".untested", ".passing", ".failing"]`
	if flat := b.ask(parts + `.filter(s => !(document.querySelector(".drawing " + s).getBBox().width > 5))`); flat != "" {
		t.Errorf("not drawn: %s", flat)
	}
	// The walk goes south, and is silent at its far end.
	if b.ask(`document.querySelector(".drawing .silent").getBBox().y > document.querySelector(".drawing .poor").getBBox().y`) != "true" {
		t.Error("north is not up")
	}
}
