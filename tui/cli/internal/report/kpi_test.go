package report

import (
	"bytes"
	"errors"
	"net/netip"
	"testing"
	"time"

	"talkaround/call/check"
)

func TestFewSamplesDecideNothing(t *testing.T) {
	for _, c := range []struct {
		n, over, percent int
		want             standing
	}{
		{0, 0, 95, notSeen},
		{1, 0, 95, notMissed},
		{20, 1, 95, notMissed},
		{1, 1, 95, undecided},
		{1, 1, 100, undecided},
		{2, 2, 95, missed},     // 0.25%
		{20, 4, 95, undecided}, // 1.6%
		{20, 5, 95, missed},    // 0.26%
		{50, 2, 100, missed},
		{10000, 510, 95, undecided},
		{10000, 600, 95, missed},
	} {
		if got := standingOf(c.n, c.over, c.percent); got != c.want {
			t.Errorf("%d of %d over, %d%% wanted: %s, want %s", c.over, c.n, c.percent, got, c.want)
		}
	}
}

func TestAMissedKPIIsInEveryReportAndIsNoError(t *testing.T) {
	r := blank()
	slow := check.Sample{Frame: 1, Delay: 400 * time.Millisecond}
	r.Figures.KPIs = []check.KPI{{Percent: 95, Measure: check.Measure{
		Key: "kpi1_access", Name: "KPI 1 access", Target: 300 * time.Millisecond, Samples: []check.Sample{slow, slow, slow},
	}}}
	var text, json bytes.Buffer
	if err := errors.Join(Text{&text}.Summary(r), JSON{&json}.Summary(r)); err != nil || r.Errors != 0 {
		t.Fatal(err, r.Errors)
	}
	holds(t, text.String(), "0 of 3 under 300 ms (95% must be): missed", "lower bounds", "Over the limit of TS 22.179: KPI 1 access.")
	holds(t, json.String(), `"target_ms":300,"missed_target":3,"p99_ms":400,"required_percent":95,"outcome":"missed","lower_bound":true`)
	holds(t, rendered(t, r), "0 of 3 under 300 ms: missed", "lower bounds")
}

func TestTheVerdictTellsThoseOnOneAddressApart(t *testing.T) {
	r, host := New(false), netip.MustParseAddr("127.0.0.1")
	r.User = func(netip.Addr) string { return "sip:off@example.org" }
	r.AddFinding(check.Finding{Severity: check.Warning, Rule: "no-access-token", Sender: host, User: "sip:ann@example.org"})
	r.AddFinding(check.Finding{Severity: check.Error, Rule: "client-id", Sender: host, User: "sip:bob@example.org"})
	r.AddFinding(check.Finding{Severity: check.Warning, Rule: "info-missing", Sender: host, User: check.Server})
	if got, want := r.verdict(), "At fault: 127.0.0.1 (sip:bob@example.org)."; got != want || len(r.blame()) != 3 {
		t.Errorf("%d senders and %q, want 3 and %q", len(r.blame()), got, want)
	}
}
