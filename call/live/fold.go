package live

import (
	"fmt"
	"net/netip"
	"time"

	"talkaround/call"
	"talkaround/call/internal/core"
)

// rank is how much an event matters. Each rank has its own allowance in a
// flood, so that no number of frames can crowd out what matters more.
type rank int

const (
	routineRank rank = iota
	findingRank
	changeRank
	alarmRank    // an alert, or an emergency that begins
	callTypeRank // a call's type changes
	ranks
)

func rankOf(e *call.Event) rank {
	switch {
	case e.Machine == call.MachineType, e.Machine == call.MachinePrivateType:
		return callTypeRank
	case e.Cue == call.CueEmergency, e.Machine == call.MachineAlert:
		return alarmRank
	case e.Kind == call.EventFinding:
		return findingRank
	case e.Kind == call.EventReceived, e.Kind == call.EventDropped:
		return routineRank
	}
	return changeRank
}

// The paces count events by their weight.
var (
	senderPace = core.Rate{Gap: time.Second / 10, Burst: 500}
	totalPace  = core.Rate{Gap: time.Second / 100, Burst: 2000}
)

const (
	maxPaced  = 1024 // allowances of senders
	foldEvery = time.Second
)

type pacedSender struct {
	address netip.Addr
	rank    rank
}

// fold keeps a flood readable: past their allowance, frames are still acted on
// and captured, but their events give way to a count.
type fold struct {
	senders map[pacedSender]core.Bucket
	total   [ranks]core.Bucket

	// frames have been folded and not yet told of, which is due at due.
	frames int
	due    time.Duration
	last   call.Event
	from   netip.Addr
}

// pass returns the events that one frame caused, or none of them.
func (f *fold) pass(now time.Duration, from netip.Addr, events []call.Event) []call.Event {
	if len(events) == 0 {
		return events
	}
	s, sum := pacedSender{address: from}, 0
	for i := range events {
		s.rank, sum = max(s.rank, rankOf(&events[i])), sum+weight(events[i])
	}
	if !f.senders[s].Has(senderPace, now) || !f.total[s.rank].Has(totalPace, now) {
		if f.frames++; f.frames == 1 {
			f.due = now + foldEvery
		}
		f.last, f.from = events[len(events)-1], from
		return nil
	}
	sum = min(sum, senderPace.Burst/4) // one monstrous frame must not silence the log for hours
	if f.senders == nil || len(f.senders) >= maxPaced {
		f.senders = map[pacedSender]core.Bucket{}
	}
	f.senders[s] = f.senders[s].Take(senderPace, sum, now)
	f.total[s.rank] = f.total[s.rank].Take(totalPace, sum, now)
	return events
}

// tellFolded reports the frames that were folded since it last did.
func (d *driver) tellFolded() {
	f := &d.fold
	if f.frames == 0 {
		return
	}
	text := fmt.Sprintf("flood: %d more handled but not listed; the last frame, from %s: %.160s", f.frames, f.from, f.last.Text)
	d.deliver(call.Event{Time: d.now().Wall, Kind: call.EventNotice, Text: text}, routineLimit)
	f.frames, f.last = 0, call.Event{}
}
