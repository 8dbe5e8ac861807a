// Package rows is frames folded into the rows of a ladder, by the rule of
// ladder.Folder: their words, their tone, their call, and a bounded history.
package rows

import (
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/tui/internal/text"
	"talkaround/wire"
)

// Row is a frame or a talk burst. It never changes: the history replaces it.
type Row struct {
	// Seq counts rows from 1.
	Seq int
	// Frame is the first of a burst, which has Packets up to number Last.
	trace.Frame
	Last, Packets int
	Lasted        time.Duration
	// Delta is the time since the row before it began.
	Delta time.Duration
	// Repeat is how many copies came before it, the first as frame Original.
	Repeat, Original int
	Kind             call.EventKind
	Detail           string
	Tone             Tone
	Notes            []Note
	// KeepAlive rows show only if asked for.
	KeepAlive bool
	subject
	// seen is when the frame of a finding that stands alone was seen.
	seen time.Time
}

// subject is the call that a frame is about, as far as it tells.
type subject struct {
	Group                 string
	id                    uint16
	identified, onNetwork bool
}

func subjectOf(f *call.Frame) subject {
	d := f.Decoded()
	return subject{d.Group, d.CallID, d.HasCallID, d.Mode == call.OnNetwork}
}

// Detail is what follows a frame's name in its row, safe on a terminal.
func Detail(f *call.Frame) string { return text.Safe(strings.TrimPrefix(f.Summary(), f.Name+": ")) }

// size counts the frame's bytes twice, for what was decoded of them.
func (r *Row) size() int {
	n := 2*len(r.Data) + len(r.Detail)
	for _, note := range r.Notes {
		n += len(note.Text)
	}
	return n
}

// In reports whether the row belongs in an off-network call's ladder. For a call
// on a group that is also what else went on there meanwhile: probes, and a rival call.
func (r *Row) In(c *check.Call) bool {
	const margin = 2 * time.Second
	if r.Group != c.Group || r.onNetwork {
		return false
	}
	during := !r.Time.Add(r.Lasted).Before(c.First.Add(-margin)) && (c.Ended == "" || !r.Time.After(c.Last))
	return r.identified && r.id == c.ID || c.Group != "" && during
}

// OfAlerts reports whether the row raises, cancels or acknowledges an alert on the group.
func (r *Row) OfAlerts(group string) bool {
	if r.Protocol != call.MONP || r.Group != group {
		return false
	}
	t := r.Decoded().MONP.Type
	return t >= wire.GroupEmergencyAlert && t <= wire.GroupEmergencyAlertCancelAck
}
