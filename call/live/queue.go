package live

import (
	"context"
	"fmt"
	"sync"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
)

// Limits on a queue's weight. As a reader falls behind it misses routine
// events first, then changes of state, then emergencies. Enter holds back well
// before the events of a command could be lost.
const (
	routineLimit = 2048
	changeLimit  = 4096
	alarmLimit   = 6144
	enterLimit   = 8192
	commandLimit = 12288
)

// weight counts an event as one, plus one for each KiB of its frame, so that
// the limits bound memory too.
func weight(e call.Event) int {
	if e.Frame == nil {
		return 1
	}
	return 1 + len(e.Frame.Data)/1024
}

// queue holds events for one reader. Pushing never blocks.
type queue struct {
	wake, room signal

	mu     sync.Mutex
	events []call.Event
	weight int
	closed bool
	// gap counts the losses that no notice has told of yet; lost counts all.
	gap, lost uint64
	lastLoss  time.Time
}

func newQueue() *queue { return &queue{wake: newSignal(), room: newSignal()} }

func (q *queue) push(e call.Event, limit int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.gap > 0 && limit == routineLimit {
		limit /= 2 // one long gap reads better than a notice between all events
	}
	if q.weight >= limit {
		q.gap++
		q.lost++
		q.lastLoss = e.Time
		return
	}
	q.noteGap()
	q.add(e)
}

func (q *queue) add(e call.Event) {
	q.events = append(q.events, e)
	q.weight += weight(e)
	q.wake.raise()
}

func (q *queue) noteGap() {
	if q.gap > 0 {
		noun := "events"
		if q.gap == 1 {
			noun = "event"
		}
		text := fmt.Sprintf("%d %s lost here, unread for too long; the call was not affected", q.gap, noun)
		q.add(call.Event{Time: q.lastLoss, Kind: call.EventNotice, Text: text})
		q.gap = 0
	}
}

// next waits for an event. It reports false once the queue is closed and empty.
func (q *queue) next() (call.Event, bool) {
	for {
		e, ok, closed := q.pop()
		if ok || closed {
			return e, ok
		}
		<-q.wake
	}
}

func (q *queue) pop() (e call.Event, ok, closed bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.events) == 0 {
		q.noteGap()
	}
	if len(q.events) == 0 {
		return e, false, q.closed
	}
	e, q.events[0] = q.events[0], call.Event{}
	q.events = q.events[1:]
	q.weight -= weight(e)
	q.room.raise()
	return e, true, q.closed
}

// awaitRoom waits until the events of a command are sure to fit.
func (q *queue) awaitRoom(ctx context.Context, stopped <-chan struct{}) bool {
	for ctx.Err() == nil {
		q.mu.Lock()
		fits := q.weight < enterLimit
		q.mu.Unlock()
		if fits {
			return true
		}
		select {
		case <-q.room:
		case <-ctx.Done():
		case <-stopped:
			return false
		}
	}
	return false
}

func (q *queue) losses() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.lost
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.wake.raise()
}

// feed moves a queue's events to a channel.
type feed struct {
	queue *queue
	// events has a buffer so that a screen can take a burst in one go.
	events        chan call.Event
	abandon, done chan struct{}
}

func startFeed() *feed {
	f := &feed{
		queue:   newQueue(),
		events:  make(chan call.Event, 256),
		abandon: make(chan struct{}),
		done:    make(chan struct{}),
	}
	go f.run()
	return f
}

func (f *feed) run() {
	defer close(f.done)
	defer close(f.events)
	defer crash.Guard()
	for e, ok := f.queue.next(); ok; e, ok = f.queue.next() {
		select {
		case f.events <- e: // even when abandoned, hand over what fits
			continue
		default:
		}
		select {
		case f.events <- e:
		case <-f.abandon:
			return
		}
	}
}

// stop ends the feed, whose queue must be closed, without waiting for a reader.
func (f *feed) stop() {
	close(f.abandon)
	<-f.done
}
