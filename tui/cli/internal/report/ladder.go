package report

import (
	"slices"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/tui/internal/rows"
)

const (
	headRows    = 1000 // always shown
	contextRows = 3    // shown on each side of a finding
	// recentRows wait to be dropped, as a finding may come long after its frame.
	recentRows = 4096
)

// ladder keeps the first rows, and those around findings.
type ladder struct {
	recent rows.History
	kept   []*rows.Row
	// pinned and findings go by a row's Seq.
	pinned   map[int]bool
	findings map[int][]listed
}

func newLadder() *ladder {
	l := &ladder{pinned: map[int]bool{}, findings: map[int][]listed{}}
	l.recent = rows.History{Most: recentRows, Forgotten: l.keep}
	return l
}

func (l *ladder) add(f *trace.Frame) {
	if !f.KeepAlive() {
		l.recent.Add(f, false)
	}
}

func (l *ladder) shows(r *rows.Row) bool { return r.Seq <= headRows || l.pinned[r.Seq] }

// keep drops the frame's bytes, which the page does not show.
func (l *ladder) keep(r *rows.Row) {
	if l.shows(r) {
		bare := *r
		bare.Frame.Frame = call.Frame{Packet: call.Packet{From: r.From, To: r.To}, Protocol: r.Protocol, Name: r.Name}
		bare.Group = ""
		l.kept = append(l.kept, &bare)
	}
}

func (l *ladder) all() []*rows.Row { return slices.Concat(l.kept, l.recent.Rows()) }

// pin puts a finding on its row, and keeps that and its neighbours. It returns
// the number of the row's first frame, or 0 if the row is gone.
func (l *ladder) pin(f listed) int {
	all := l.all()
	i := rows.Locate(all, f.Finding)
	if i < 0 {
		return 0
	}
	r := all[i]
	for seq := r.Seq - contextRows; seq <= r.Seq+contextRows; seq++ {
		l.pinned[seq] = true
	}
	l.findings[r.Seq] = append(l.findings[r.Seq], f)
	return r.Number
}

// shown gives the rows of the page, and counts all there were.
func (l *ladder) shown() (shown []*rows.Row, total int) {
	for _, r := range l.all() {
		if total = r.Seq; l.shows(r) {
			shown = append(shown, r)
		}
	}
	return shown, total
}
