package floor

import (
	"math"
	"slices"
	"time"

	anyfloor "talkaround/call/internal/floor"

	"talkaround/call/internal/core"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// talk takes the floor. No voice goes out unless PTT is down.
func (m *Machine) talk(why core.Why) {
	m.halt()
	m.current, m.candidate = some(m.SSRC), source{}
	m.queue.remove(m.Me())
	// An overheard queue has gaps, which the arbitrator's must not.
	m.queue.load(m.queue)
	if !m.PTT {
		m.enter(core.HasPermission, why)
		m.yield(because("PTT is not down"))
		return
	}
	m.enter(core.HasPermission, why.With(core.CueTalk))
	m.t206.Start()
	m.link.StartVoice()
}

// yield gives the floor to the head of the queue, or frees it.
func (m *Machine) yield(why core.Why) {
	m.PTT = false
	if len(m.queue) == 0 {
		m.sendRelease()
		m.idle(why)
		return
	}
	m.grant(m.queue[0], why)
}

func (m *Machine) grant(to floor.Entry, why core.Why) {
	m.halt()
	m.PTT = false
	m.grantWaits = len(m.queue) > 0
	m.queue.remove(to.User)
	m.current = some(to.SSRC)
	m.show(to.SSRC)
	m.enter(core.PendingGranted, why)
	m.t205.Begin(func() { m.send(m.granted(to), Clause) })
}

// granted carries the queue, which is how it passes to the next arbitrator.
func (m *Machine) granted(to floor.Entry) floor.Message {
	// The field holds 16 bits of whole seconds.
	limit := (m.t206.Value + m.t207.Value + time.Second - 1).Truncate(time.Second)
	return floor.Message{
		Type: floor.Granted, User: to.User, Party: to.SSRC, HasParty: true, Priority: to.Priority,
		Duration: min(limit, math.MaxUint16*time.Second),
		HasQueue: m.options.Capacity > 0, Queue: slices.Clone(m.queue),
	}
}

// grantUnanswered is the last expiry of T205.
func (m *Machine) grantUnanswered() {
	if m.grantWaits {
		m.t233.Start()
		return
	}
	m.idle(because("%s did not take the floor: T205 ran out", core.Name(m.Talker())))
}

// grantExpired is the expiry of T233, at either end of a grant.
func (m *Machine) grantExpired() {
	if m.State == core.Queued {
		m.lose(because("missed our turn: T233 ran out"))
		return
	}
	m.yield(because("%s did not take the floor: T233 ran out", core.Name(m.Talker())))
}

// arbitrate handles a message while we talk or hand over.
func (m *Machine) arbitrate(msg *floor.Message) {
	talking := m.State == core.HasPermission
	switch {
	case msg.Type == floor.Release:
		m.queue.remove(msg.User)
	case msg.Type == floor.Request && talking:
		m.judge(msg)
	case msg.Type == floor.Request && m.current != some(msg.SSRC):
		m.deny(msg, floor.CauseOtherHasPermission, "the floor is being handed over")
	case msg.Type == floor.QueuePositionRequest && talking:
		m.tellPosition(msg)
	case talking && (msg.Type == floor.Taken || msg.Type == floor.Granted):
		m.Drop(because("we have the floor, and the standard has no rule for two talkers"))
	default:
		m.unexpected()
	}
}

// judge answers a Floor Request while we talk.
func (m *Machine) judge(req *floor.Message) {
	who := core.Name(req.User)
	entry := entryOf(req)
	switch theirs, ours := anyfloor.TypeOf(req.Indicator).Rank(), m.link.CallType().Rank(); {
	case m.link.CallType() == wire.BroadcastGroupCall:
		m.deny(req, floor.CauseOtherHasPermission, "this is our broadcast")
	case theirs > ours:
		m.grant(entry, because("pre-empted by %s, who asks with a higher call type", who).With(core.CueDeny))
	case theirs == ours && req.Priority > m.options.Priority:
		m.grant(entry, because("pre-empted by %s: priority %d beats our %d",
			who, req.Priority, m.options.Priority).With(core.CueDeny))
	case m.options.Capacity == 0 || req.Indicator&floor.Queueing == 0:
		m.deny(req, floor.CauseOtherHasPermission, "we are talking and there is no queueing")
	case m.queue.index(req.User) >= 0:
		m.tellPosition(req)
	case len(m.queue) >= m.options.Capacity:
		m.deny(req, floor.CauseQueueFull, "the queue is full")
	default:
		m.queue.enqueue(entry)
		m.Note(because("queued %s in place %d", who, m.queue.position(req.User)))
		m.tellPosition(req)
	}
}

func entryOf(req *floor.Message) floor.Entry {
	return floor.Entry{SSRC: req.SSRC, User: req.User, Priority: req.Priority}
}

func (m *Machine) deny(req *floor.Message, cause floor.Cause, reason string) {
	m.Note(because("denied %s: %s", core.Name(req.User), reason))
	m.send(floor.Message{Type: floor.Deny, User: req.User, Cause: cause}, Clause)
}

func (m *Machine) tellPosition(req *floor.Message) {
	e := floor.Entry{SSRC: req.SSRC, User: req.User, Position: floor.NotQueued}
	if i := m.queue.index(req.User); i >= 0 {
		// A user who restarted asks with a new SSRC.
		m.queue[i].SSRC = req.SSRC
		e = m.queue[i]
	}
	m.send(floor.Message{Type: floor.QueuePositionInfo, User: m.Me(), Queue: []floor.Entry{e}}, Clause)
}
