package report

import (
	"hash/maphash"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/trace"
)

const (
	headRows    = 1000 // always shown
	contextRows = 3    // shown on each side of a finding
	// recentRows wait to be dropped, as a finding may come long after its frame.
	recentRows = 4096
	maxSummary = 400 // bytes
	// burstGap is the silence that starts a new row of voice.
	burstGap = time.Second
	// repeatGap is how long the same bytes count as a repeat.
	repeatGap = 5 * time.Second
)

// row is one frame, or the voice packets of one talk burst.
type row struct {
	Number, Last, Packets int
	At, Until             time.Duration
	// Delta is the time since the row before it, shown or not.
	Delta         time.Duration
	From, To      netip.AddrPort
	Protocol      call.Protocol
	Name, Summary string
	// Repeats is the number of the frame that first had these bytes, or 0.
	Repeats  int
	Findings []listed

	index  int
	digest uint64
	pinned bool
}

// Voice tells whether the row is a talk burst.
func (r *row) Voice() bool { return r.Protocol == call.RTP }

// Lasted is the time from the row's first packet to its last.
func (r *row) Lasted() time.Duration { return r.Until - r.At }

type stream struct{ from, to netip.AddrPort }

// ladder keeps the first rows, and those around findings.
type ladder struct {
	kept, recent []*row
	// rows counts all there were. Those before pinBelow are kept as they come.
	rows, pinBelow int
	talking        map[stream]*row
	latest         map[uint64]*row // by digest
	seed           maphash.Seed
}

func newLadder() *ladder {
	return &ladder{pinBelow: headRows, talking: map[stream]*row{}, latest: map[uint64]*row{}, seed: maphash.MakeSeed()}
}

func (l *ladder) add(f *trace.Frame) {
	s := stream{f.From, f.To}
	if r := l.talking[s]; r != nil && f.Protocol == call.RTP && f.At-r.Until < burstGap {
		r.Last, r.Until = f.Number, f.At
		r.Packets++
		return
	}
	r := &row{
		Number: f.Number, Last: f.Number, Packets: 1, At: f.At, Until: f.At, From: f.From, To: f.To,
		Protocol: f.Protocol, Name: f.Name, Summary: clip(f.Summary()), index: l.rows, pinned: l.rows < l.pinBelow,
	}
	if n := len(l.recent); n > 0 {
		r.Delta = r.At - l.recent[n-1].At
	}
	if r.Voice() {
		l.talking[s] = r
	} else {
		l.markRepeat(r, f.Data)
	}
	if f.Protocol == call.Floor { // what its sender says next is a new burst
		for s := range l.talking {
			if s.from.Addr() == f.From.Addr() {
				delete(l.talking, s)
			}
		}
	}
	l.rows++
	if l.recent = append(l.recent, r); len(l.recent) > recentRows {
		l.retire()
	}
}

func (l *ladder) markRepeat(r *row, data []byte) {
	r.digest = maphash.Bytes(l.seed, data) ^ maphash.Comparable(l.seed, stream{r.From, r.To})
	if before := l.latest[r.digest]; before != nil && r.At-before.At < repeatGap {
		if r.Repeats = before.Repeats; r.Repeats == 0 {
			r.Repeats = before.Number
		}
	}
	l.latest[r.digest] = r
}

// retire keeps or drops the oldest recent row.
func (l *ladder) retire() {
	r := l.recent[0]
	l.recent = l.recent[1:]
	if s := (stream{r.From, r.To}); l.talking[s] == r {
		delete(l.talking, s)
	}
	if l.latest[r.digest] == r {
		delete(l.latest, r.digest)
	}
	if r.pinned {
		l.kept = append(l.kept, r)
	}
}

// pin keeps a frame's row and its neighbours. It returns nil if the row is gone.
func (l *ladder) pin(frame int, from netip.Addr) *row {
	r := l.find(frame, from)
	if r == nil {
		return nil
	}
	for _, near := range l.recent {
		if near.index >= r.index-contextRows && near.index <= r.index+contextRows {
			near.pinned = true
		}
	}
	l.pinBelow = max(l.pinBelow, r.index+contextRows+1)
	return r
}

// find gives a frame's row. Where bursts overlap, the sender tells which holds it.
func (l *ladder) find(frame int, from netip.Addr) (burst *row) {
	for _, rows := range [][]*row{l.kept, l.recent} {
		for _, r := range rows {
			switch {
			case frame == r.Number || frame == r.Last:
				return r
			case r.Number < frame && frame < r.Last && (burst == nil || r.From.Addr() == from):
				burst = r
			}
		}
	}
	return burst
}

func (l *ladder) shown() []*row {
	return slices.DeleteFunc(slices.Concat(l.kept, l.recent), func(r *row) bool { return !r.pinned })
}

func clip(s string) string {
	if len(s) <= maxSummary {
		return s
	}
	return strings.ToValidUTF8(s[:maxSummary], "") + "…"
}
