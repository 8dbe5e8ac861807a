package rows

import (
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/tui/internal/text"
)

// Event takes a handset's event. Its frames have no numbers.
func (h *History) Event(e *call.Event) {
	if e.Kind == call.EventFinding {
		h.push(findingRow(e))
	}
	if e.Frame == nil {
		return
	}
	if e.Kind != call.EventDropped || e.Frame != h.current {
		notes := h.takeFindings(e)
		f := &trace.Frame{Time: e.Time, At: time.Duration(e.Time.UnixNano()), Frame: *e.Frame}
		h.current, h.at = e.Frame, h.add(f, e.Kind, false)
		for _, n := range slices.Backward(notes) {
			h.note(h.index(h.at), n)
		}
	}
	if e.Kind == call.EventDropped {
		h.note(h.index(h.at), Note{Text: text.Safe("dropped: " + e.Reason)})
	}
}

// findingRow stands alone unless its frame follows: it may be about an earlier
// one, or about voice.
func findingRow(e *call.Event) *Row {
	r := &Row{Frame: trace.Frame{Time: e.Time}, Kind: e.Kind, Detail: text.Safe(e.Text), Tone: Peril}
	if f := e.Finding; f != nil {
		r.From, r.seen, r.Detail = netip.AddrPortFrom(f.Sender, 0), f.Wall, Explain(*f)
		if f.Severity == check.Error {
			r.Tone = Problem
		}
	}
	return r
}

// takeFindings removes the rows of findings about e's frame, which a handset
// reports just before the frame itself. It returns them, the last first.
func (h *History) takeFindings(e *call.Event) (notes []Note) {
	for last := len(h.rows) - 1; last >= 0; last-- {
		r := h.rows[last]
		if r.Kind != call.EventFinding || !r.seen.Equal(e.Time) || r.From.Addr() != e.Frame.From.Addr() {
			break
		}
		notes = append(notes, Note{r.Detail, r.Tone == Problem})
		h.rows, h.seq, h.bytes = h.rows[:last], h.seq-1, h.bytes-r.size()
	}
	return notes
}
