package rows

import (
	"cmp"
	"slices"

	"talkaround/call"
	"talkaround/call/ladder"
	"talkaround/call/trace"
)

// The history forgets its oldest rows beyond either bound.
const (
	maxRows  = 20_000
	maxBytes = 8 << 20
)

// History turns frames into rows. The zero value is empty.
type History struct {
	// Most, if set, is how many rows to keep.
	Most int
	// Forgotten, if set, is given each row that is no longer kept.
	Forgotten func(*Row)

	folder  ladder.Folder
	rows    []*Row
	seq     int
	bytes   int
	current *call.Frame // of the latest event
	at      int         // the Seq of current's row
}

// Rows is the history as it is now; later frames do not change it.
func (h *History) Rows() []*Row { return slices.Clone(h.rows) }

// Add takes a frame, and keeps none of its memory. A voice packet joins its
// burst's row unless it is to stand apart.
func (h *History) Add(f *trace.Frame, apart bool) { h.add(f, call.EventReceived, apart) }

// add returns the Seq of the frame's row.
func (h *History) add(f *trace.Frame, kind call.EventKind, apart bool) int {
	// A burst's mark is its row, and a repeat's the number of the first copy.
	run := h.folder.Add(f.At, &f.Frame)
	if i := h.index(run.Mark); run.Joins && !apart && i >= 0 {
		burst := *h.rows[i]
		burst.Last, burst.Lasted = f.Number, f.At-burst.At
		burst.Packets++
		if burst.subject == (subject{}) { // it began before the SDP that names it
			burst.subject = subjectOf(&f.Frame)
		}
		h.rows[i] = &burst
		return burst.Seq
	}
	row := &Row{
		Frame: *f, Last: f.Number, Packets: 1, Repeat: run.Repeat, Kind: kind,
		Detail: Detail(&f.Frame), Tone: ToneOf(&f.Frame), KeepAlive: f.KeepAlive(), subject: subjectOf(&f.Frame),
	}
	row.Frame.Frame = f.Clone()
	h.push(row)
	switch {
	case run.Repeat > 0:
		row.Original = run.Mark
	case f.Decoded().Voice != nil:
		run.Mark = row.Seq
	default:
		run.Mark = f.Number
	}
	return row.Seq
}

// index is negative for a row that is no longer kept.
func (h *History) index(seq int) int {
	if len(h.rows) == 0 {
		return -1
	}
	return seq - h.rows[0].Seq
}

func (h *History) push(row *Row) {
	h.seq++
	row.Seq = h.seq
	if n := len(h.rows); n > 0 {
		row.Delta = row.At - h.rows[n-1].At
	}
	h.rows = append(h.rows, row)
	h.grow(row.size())
}

func (h *History) grow(by int) {
	for h.bytes += by; len(h.rows) > cmp.Or(h.Most, maxRows) || h.bytes > maxBytes; h.rows = h.rows[1:] {
		if h.Forgotten != nil {
			h.Forgotten(h.rows[0])
		}
		h.bytes -= h.rows[0].size()
		h.rows[0] = nil
	}
}
