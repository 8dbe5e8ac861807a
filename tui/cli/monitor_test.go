package cli

import (
	"strings"
	"testing"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/profile"
)

func TestMonitorNeverWaitsForItsReader(t *testing.T) {
	var out strings.Builder
	lines := newMonitorLines(profile.Builtin(""), "on lo", true, &out)
	for n := range 2 * maxWaitingLines {
		lines.Add(trace.Frame{Number: n + 1, Frame: call.Frame{Protocol: call.RTP}})
	}
	close(lines.queue)
	if err := lines.print(); err != nil || !strings.Contains(out.String(), "lines lost") {
		t.Errorf("the loss is not reported (%v): %.300s", err, out.String())
	}
}
