package live

import (
	"strings"
	"testing"

	"talkaround/call"
)

func TestQueueTellsOfLossesInTheirPlace(t *testing.T) {
	q := newQueue()
	for range routineLimit + 7 {
		q.push(call.Event{Kind: call.EventReceived}, routineLimit)
	}
	q.push(call.Event{Kind: call.EventStatus}, commandLimit)
	q.push(call.Event{Kind: call.EventReceived}, routineLimit)
	q.close()
	var all []call.Event
	for e, ok := q.next(); ok; e, ok = q.next() {
		all = append(all, e)
	}
	tail := all[routineLimit:]
	if len(tail) != 3 || !strings.HasPrefix(tail[0].Text, "7 events lost") ||
		tail[1].Kind != call.EventStatus || !strings.HasPrefix(tail[2].Text, "1 event lost") || q.losses() != 8 {
		t.Errorf("%d lost, and the queue ends with %+v", q.losses(), tail)
	}
}

func TestQueueBoundsBytes(t *testing.T) {
	q := newQueue()
	frame := &call.Frame{Packet: call.Packet{Data: make([]byte, 65000)}}
	for range routineLimit {
		q.push(call.Event{Frame: frame}, routineLimit)
	}
	if held := len(q.events) * len(frame.Data); held == 0 || held > 3<<20 {
		t.Errorf("the queue holds %d bytes", held)
	}
}
