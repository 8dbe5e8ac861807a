package cli

import (
	"io"
	"strings"
	"testing"
	"time"
)

func TestProgressLeavesNothingOnTheTerminal(t *testing.T) {
	var screen strings.Builder
	p := &progress{terminal: &screen}
	p.show(1000, 0) // a live pipe
	p.show(25e6, 100e6)
	_, _ = io.WriteString(wiping{p, &screen}, "a finding\n")
	p.due = time.Time{}
	p.show(50e6, 0)
	p.stop()
	p.due = time.Time{}
	p.show(60e6, 0)
	wiped := func(line string) string { return "\r" + line + "\r" + strings.Repeat(" ", len(line)) + "\r" }
	if want := wiped("talkaround: read 25% of 100.0 MB") + "a finding\n" + wiped("talkaround: read 50 MB"); screen.String() != want {
		t.Errorf("got %q, want %q", screen.String(), want)
	}
}
