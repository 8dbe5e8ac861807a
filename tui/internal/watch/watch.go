// Package watch is what a monitor knows. One goroutine feeds it frames and
// never waits for the screen, which takes snapshots.
package watch

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"talkaround/call/check"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/tui/internal/rows"
)

const maxFindings = 2000

// Tally counts everything since the start, kept or not.
type Tally struct {
	Frames, Errors, Warnings int
	// Fault is why frames are being missed, and Remark what else the user must know.
	Fault, Remark string
	// Reading is true until a capture has been read to its end.
	Reading bool
	// Percent is how much of it has been read, or 0 if that is not known.
	Percent int
}

// Snapshot is one moment. Later frames do not change it.
type Snapshot struct {
	Tally
	check.View
	Rows     []*rows.Row
	Findings []check.Finding
}

// Watch is safe for concurrent use.
type Watch struct {
	// Source says in words where the frames come from.
	Source string
	Groups []profile.Group

	mu       sync.Mutex
	checker  *check.Checker
	history  rows.History
	findings []check.Finding
	tally    Tally
}

// New starts with no frames.
func New(p *profile.Profile, source string) *Watch {
	return &Watch{Source: source, Groups: p.Groups, checker: check.New(p, true)}
}

// Add takes the next frame, and keeps none of its memory.
func (w *Watch) Add(f trace.Frame) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.tally.Frames++
	found := w.checker.Add(f.Evidence())
	blamed := slices.ContainsFunc(found, func(c check.Finding) bool { return c.Frame == f.Number })
	w.history.Add(&f, blamed)
	w.keep(found)
}

// Advance lets time pass with no frame.
func (w *Watch) Advance(at time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.keep(w.checker.Advance(at))
}

// Finish takes the findings that are left when a capture has ended.
func (w *Watch) Finish() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.keep(w.checker.Finish())
}

func (w *Watch) keep(found []check.Finding) {
	for _, f := range found {
		if f.Severity == check.Error {
			w.tally.Errors++
		} else {
			w.tally.Warnings++
		}
		w.history.Blame(f)
		w.findings = append(w.findings[max(len(w.findings)-maxFindings+1, 0):], f)
	}
}

// Report changes what is said about the source.
func (w *Watch) Report(change func(*Tally)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change(&w.tally)
}

// Tally is the counts now.
func (w *Watch) Tally() Tally {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.tally
}

// User is the ID of who sends from an address, or "".
func (w *Watch) User(a netip.Addr) string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.checker.User(a)
}

// Snapshot is everything now.
func (w *Watch) Snapshot() Snapshot {
	w.mu.Lock()
	defer w.mu.Unlock()
	return Snapshot{w.tally, w.checker.View(), w.history.Rows(), slices.Clone(w.findings)}
}
