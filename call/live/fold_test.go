package live

import (
	"net/netip"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/internal/core"
)

func TestAFloodIsCountedAndHidesNothingThatMattersMore(t *testing.T) {
	const frames, gap = 200_000, 50 * time.Microsecond
	junk := []call.Event{{Kind: call.EventDropped}}
	emergency := []call.Event{{Kind: call.EventReceived}, {Kind: call.EventState, Machine: "type"}}
	for senders, p := range map[int]core.Rate{1: senderPace, 60_000: totalPace} {
		var f fold
		listed, from := 0, netip.Addr{}
		for n := range frames {
			from = netip.AddrFrom4([4]byte{10, 0, byte(n % senders >> 8), byte(n % senders)})
			listed += len(f.pass(time.Duration(n)*gap, from, junk))
		}
		if listed != p.Burst+int(10*time.Second/p.Gap) || listed+f.frames != frames || len(f.senders) > maxPaced {
			t.Errorf("%d senders: %d listed, %d counted, %d remembered", senders, listed, f.frames, len(f.senders))
		}
		if len(f.pass(frames*gap, from, emergency)) != len(emergency) {
			t.Errorf("%d senders: the emergency was folded", senders)
		}
	}
}

func TestAFullQueueStillTakesAnEmergency(t *testing.T) {
	j := journal{feed: &feed{queue: newQueue()}}
	for range commandLimit {
		j.publish(call.Event{Kind: call.EventState, Machine: "floor"}, false)
	}
	lost := j.feed.queue.losses()
	if j.publish(call.Event{Kind: call.EventState, Cue: call.CueEmergency}, false); lost == 0 || j.feed.queue.losses() != lost {
		t.Errorf("%d lost before the emergency, %d after", lost, j.feed.queue.losses())
	}
}
