package floor

import (
	"slices"
	"strings"

	"talkaround/wire/floor"
)

// maxQueue is the last position that the Queue Info field can carry.
const maxQueue = floor.NotQueued - 1

// queue is the users who wait for the floor, next first. At the arbitrator it
// is the queue itself. Elsewhere it is what has been overheard of it, and may
// have gaps, which is why entries keep their positions.
type queue []floor.Entry

func (q queue) index(user string) int {
	return slices.IndexFunc(q, func(e floor.Entry) bool { return e.User == user })
}

func (q queue) userOf(ssrc uint32) (user string, found bool) {
	for _, e := range q {
		if e.SSRC == ssrc {
			return e.User, true
		}
	}
	return "", false
}

// position is from 1, or 0 for a user who is not queued.
func (q queue) position(user string) uint8 {
	if i := q.index(user); i >= 0 {
		return q[i].Position
	}
	return 0
}

// load trusts the order of the entries over their positions.
func (q *queue) load(entries []floor.Entry) {
	*q = nil
	for _, e := range entries {
		if len(*q) < maxQueue && q.index(e.User) < 0 {
			e.Position = uint8(len(*q) + 1)
			*q = append(*q, e)
		}
	}
}

// enqueue places a user by priority, then by arrival.
func (q *queue) enqueue(e floor.Entry) {
	e.Position = 1
	for _, ahead := range *q {
		if ahead.Priority >= e.Priority {
			e.Position++
		}
	}
	q.place(e)
}

// place puts a user at the entry's position, and moves back those behind.
func (q *queue) place(e floor.Entry) {
	q.remove(e.User)
	if e.Position == 0 || e.Position > maxQueue || len(*q) == maxQueue {
		return
	}
	e.User = strings.Clone(e.User) // or it keeps its whole datagram alive
	i := len(*q)
	for ; i > 0 && (*q)[i-1].Position >= e.Position; i-- {
		(*q)[i-1].Position = min((*q)[i-1].Position+1, maxQueue)
	}
	*q = slices.Insert(*q, i, e)
}

func (q *queue) remove(user string) {
	i := q.index(user)
	if i < 0 {
		return
	}
	*q = slices.Delete(*q, i, i+1)
	for ; i < len(*q); i++ {
		(*q)[i].Position--
	}
}
