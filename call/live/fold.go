package live

import (
	"fmt"
	"net/netip"
	"time"

	"talkaround/call"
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
	case e.Machine == "type", e.Machine == "private_type":
		return callTypeRank
	case e.Cue == call.CueEmergency, e.Machine == "alert":
		return alarmRank
	case e.Kind == call.EventFinding:
		return findingRank
	case e.Kind == call.EventReceived, e.Kind == call.EventDropped:
		return routineRank
	}
	return changeRank
}

// pace is a weight of events: so much at once, then so much a second.
type pace struct{ burst, perSecond int }

var senderPace, totalPace = pace{500, 10}, pace{2000, 100}

const (
	maxPaced  = 1024 // allowances of senders
	foldEvery = time.Second
)

// allowance is the time by which what has been let through is paid off.
type allowance time.Duration

func (a allowance) left(p pace, now time.Duration) bool {
	return time.Duration(a)-now < p.cost(p.burst)
}

func (a allowance) spend(p pace, weight int, now time.Duration) allowance {
	return allowance(max(time.Duration(a), now) + p.cost(weight))
}

func (p pace) cost(weight int) time.Duration {
	return time.Duration(weight) * time.Second / time.Duration(p.perSecond)
}

type pacedSender struct {
	address netip.Addr
	rank    rank
}

// fold keeps a flood readable: past their allowance, frames are still acted on
// and captured, but their events give way to a count.
type fold struct {
	senders map[pacedSender]allowance
	total   [ranks]allowance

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
	if !f.senders[s].left(senderPace, now) || !f.total[s.rank].left(totalPace, now) {
		if f.frames++; f.frames == 1 {
			f.due = now + foldEvery
		}
		f.last, f.from = events[len(events)-1], from
		return nil
	}
	sum = min(sum, senderPace.burst/4) // one monstrous frame must not silence the log for hours
	if f.senders == nil || len(f.senders) >= maxPaced {
		f.senders = map[pacedSender]allowance{}
	}
	f.senders[s] = f.senders[s].spend(senderPace, sum, now)
	f.total[s.rank] = f.total[s.rank].spend(totalPace, sum, now)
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
