package server

import (
	"slices"

	"talkaround/wire/floor"
)

// claim is a request for the floor.
type claim struct {
	leg      *leg
	ssrc     uint32
	priority uint8
}

// position is a participant's place in the queue, from 1, or 0.
func (f *arbiter) position(l *leg) int {
	return 1 + slices.IndexFunc(f.queue, func(c claim) bool { return c.leg == l })
}

// obstacle is why a participant cannot wait for a floor that is taken, or 0.
func (f *arbiter) obstacle(l *leg) floor.Cause {
	switch {
	case !l.format.Queueing:
		return floor.CauseOtherHasPermission
	case f.position(l) == 0 && len(f.queue) >= f.call.queueCapacity():
		return floor.CauseQueueFull
	}
	return 0
}

// enqueue puts a claim behind those of its priority and above. A repeat keeps its place.
func (f *arbiter) enqueue(c claim) {
	if at := f.position(c.leg); at > 0 && f.queue[at-1].priority == c.priority {
		f.queue[at-1] = c
		f.tellPosition(c.leg)
		return
	}
	f.dequeue(c.leg)
	at := slices.IndexFunc(f.queue, func(o claim) bool { return o.priority < c.priority })
	if at < 0 {
		at = len(f.queue)
	}
	f.queue = slices.Insert(f.queue, at, c)
	f.call.notice(clauseFloor, "%s is queued at position %d, at priority %d", c.leg.user.id, at+1, c.priority)
	f.tellFrom(at)
}

func (f *arbiter) dequeue(l *leg) {
	if at := f.position(l); at > 0 {
		f.queue = slices.Delete(f.queue, at-1, at)
		f.tellFrom(at - 1)
	}
}

// tellFrom tells those from an index on, whose places have changed.
func (f *arbiter) tellFrom(at int) {
	for _, c := range f.queue[at:] {
		f.tellPosition(c.leg)
	}
}

func (f *arbiter) tellPosition(l *leg) {
	e := floor.Entry{Position: floor.NotQueued}
	if at := f.position(l); at > 0 {
		e.Position, e.Priority = uint8(at), f.queue[at-1].priority
	}
	f.send(l, floor.Message{Type: floor.QueuePositionInfo, Queue: []floor.Entry{e}})
}

// imply takes the request in a participant's SDP offer, if it can be granted or
// queued (TS 24.380 6.4). The participant is told once it has our answer. One
// who joins a call pre-empts nobody.
func (f *arbiter) imply(l *leg, joins bool) (taken bool) {
	c := claim{l, l.ssrc, l.format.Priority}
	wins := f.talker == nil || !joins && c.priority > f.priority
	if l.format.NoSend || l.format.FloorPort == 0 || f.talker != l && !wins && f.obstacle(l) != 0 {
		return false
	}
	f.unanswered, l.floorOwed = l, true
	switch {
	case f.talker == l:
	case wins:
		f.give(c)
		f.regrant.StartFor(repeatGap)
	default:
		f.enqueue(c)
	}
	f.unanswered = nil
	return true
}
