package rows

import (
	"fmt"
	"slices"

	"talkaround/call/check"
	"talkaround/tui/internal/text"
)

const maxNotes = 8

// Note is a remark on a frame, safe on a terminal.
type Note struct {
	Text  string
	Grave bool
}

// Blame puts a finding beside its frame, if that is still kept.
func (h *History) Blame(f check.Finding) {
	h.note(Locate(h.rows, f), Note{Explain(f), f.Severity == check.Error})
}

// Explain is a finding in one line.
func Explain(f check.Finding) string {
	return text.Safe(fmt.Sprintf("%s %s: saw %s; expected %s (%s)", f.Severity, f.Rule, f.Seen, f.Expected, f.Clause))
}

// Locate is the index of the row with a finding's frame, or -1. Where bursts
// overlap, the sender tells which holds it.
func Locate(rows []*Row, f check.Finding) int {
	i, found := slices.BinarySearchFunc(rows, f.Frame, func(r *Row, n int) int { return r.Number - n })
	if found {
		return i
	}
	burst := -1
	for j, r := range slices.Backward(rows[:i]) {
		switch {
		case r.Last == f.Frame, r.Last > f.Frame && r.From.Addr().WithZone("") == f.Sender:
			return j
		case r.Last > f.Frame:
			burst = j
		}
	}
	return burst
}

func (h *History) note(i int, n Note) {
	if i < 0 || len(h.rows[i].Notes) >= maxNotes {
		return
	}
	row := *h.rows[i]
	row.Notes = append(slices.Clip(row.Notes), n)
	h.rows[i] = &row
	h.grow(len(n.Text))
}
