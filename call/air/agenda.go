package air

import (
	"container/heap"
	"time"

	"talkaround/call"
)

// entry is a packet to spread (from), a packet to deliver (to), a node's work
// to finish, or else a node to wake.
type entry struct {
	at       time.Duration
	order    uint64
	from, to *Node
	packet   *flight
	work     *call.Work
}

// flight is the nth packet sent.
type flight struct {
	call.Packet
	nth int
	// frame is read for the first quiet handset that the packet reaches.
	frame *call.Frame
}

// agenda yields entries by time, and in the order of adding at equal times.
type agenda struct {
	entries []*entry
	added   uint64
}

func (g *agenda) add(e entry) {
	g.added++
	e.order = g.added
	heap.Push(g, &e)
}

func (g *agenda) take(limit time.Duration) (*entry, bool) {
	if len(g.entries) == 0 || g.entries[0].at > limit {
		return nil, false
	}
	return heap.Pop(g).(*entry), true
}

func (g *agenda) Len() int      { return len(g.entries) }
func (g *agenda) Swap(i, j int) { g.entries[i], g.entries[j] = g.entries[j], g.entries[i] }
func (g *agenda) Push(e any)    { g.entries = append(g.entries, e.(*entry)) }

func (g *agenda) Less(i, j int) bool {
	a, b := g.entries[i], g.entries[j]
	return a.at < b.at || a.at == b.at && a.order < b.order
}

func (g *agenda) Pop() any {
	last := len(g.entries) - 1
	e := g.entries[last]
	g.entries[last] = nil
	g.entries = g.entries[:last]
	return e
}
