package logpane

import (
	"fmt"
	"strings"
	"testing"

	"talkaround/call"
	"talkaround/tui/internal/theme"
)

func TestLogIsBounded(t *testing.T) {
	var l Log
	for range 2 * maxEvents {
		l.Add(call.Event{Text: "small"})
	}
	if len(l.events) != maxEvents {
		t.Errorf("kept %d small events", len(l.events))
	}
	big := &call.Frame{Packet: call.Packet{Data: make([]byte, 1<<16)}}
	for range maxEvents {
		l.Add(call.Event{Frame: big})
	}
	if want := maxBytes >> 16; len(l.events) != want {
		t.Errorf("kept %d large frames, want %d", len(l.events), want)
	}
}

func TestSelectionStaysInSightThroughAFlood(t *testing.T) {
	var l Log
	for i := range 30 {
		l.Add(call.Event{Text: fmt.Sprintf("<%d>%s", i, strings.Repeat(" word", i))})
	}
	l.Pause()
	for range 2 * maxEvents {
		l.Add(call.Event{Text: "flood"})
	}
	at := 29
	for _, step := range []int{-1, -1, -9, -99, 1, 1, 1, 7, 99} {
		l.Move(step)
		at = min(max(at+step, 0), 29)
		view := strings.Join(l.View(&theme.Theme{}, 80, 6), "\n")
		if !strings.Contains(view, fmt.Sprintf("<%d>", at)) || strings.Contains(view, "flood") {
			t.Fatalf("event %d should be in sight, and nothing new:\n%s", at, view)
		}
	}
}

func TestAnEmergencyOutlivesAFlood(t *testing.T) {
	var l Log
	l.Add(call.Event{Text: "help", Cue: call.CueEmergency})
	for range 2 * maxEvents {
		l.Add(call.Event{Text: "flood"})
	}
	if l.events[0].Text != "help" || len(l.events) != maxEvents {
		t.Errorf("%d events, the first %q", len(l.events), l.events[0].Text)
	}
}

func TestAShortClauseBelongsToOneSpecification(t *testing.T) {
	for clause, want := range map[string]string{
		"24.379 10.2.2.4": "10.2.2.4", "24.379 12.2.3": "12.2.3", "24.380 6.2.4": "6.2.4", "24.380 7.2.3": "7.2.3",
		"24.379 6.2.8": "24.379 6.2.8", "24.379 7.2.1": "24.379 7.2.1", "24.380 12.1": "24.380 12.1",
	} {
		if got := abridged.Replace(clause); got != want {
			t.Errorf("%s is shown as %s, want %s", clause, got, want)
		}
	}
}
