package frameview

import (
	"cmp"
	"strings"

	"talkaround/call"
	"talkaround/tui/internal/text"
)

// TimeLayout is how the log prints the time of an event.
const TimeLayout = "15:04:05.000"

// Describe is an event's text with its reason.
func Describe(e *call.Event) string {
	s := cmp.Or(e.Text, string(e.Kind))
	if !strings.Contains(s, e.Reason) {
		s += ": " + e.Reason
	}
	return text.Safe(s)
}

// Unnamed reports whether a change of state is one that the standard has no
// names for: with the server, or of a call through it.
func Unnamed(e *call.Event) bool { return e.Mode == call.OnNetwork && e.Machine != call.MachineFloor }
