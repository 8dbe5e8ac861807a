package floor

import (
	"math"
	"slices"
	"time"

	anyfloor "talkaround/call/internal/floor"

	"talkaround/call/internal/core"
	"talkaround/wire/floor"
)

// talk takes the floor. No voice goes out unless PTT is down.
func (m *Machine) talk(why core.Why) {
	m.halt()
	m.current, m.candidate, m.rival, m.asker = some(m.SSRC), source{}, source{}, source{}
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
		m.sendRelease(why.Clause)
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
	m.await(to)
	m.enter(core.PendingGranted, why)
	m.repeat(m.t205, why.Clause, clauseGrantAgain, func() floor.Message { return m.granted(m.grantee) })
}

func (m *Machine) await(grantee floor.Entry) {
	m.grantee, m.current, m.candidate = grantee, some(grantee.SSRC), source{}
	m.show(grantee.SSRC)
}

// grantAgain answers a grantee that has not heard its grant (7.2.3.7.10).
func (m *Machine) grantAgain(req *floor.Message) {
	// A user who restarted asks with a new SSRC.
	m.grantee.SSRC = req.SSRC
	m.await(m.grantee)
	m.send(m.granted(m.grantee), clauseHandingOver)
	m.t233.Stop()
	m.t205.Count++
	m.t205.Start()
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

// grantUnanswered is the last expiry of T205 (7.2.3.7.4, 7.2.3.7.5).
func (m *Machine) grantUnanswered() {
	if m.grantWaits {
		m.t233.Start()
		return
	}
	m.idle(core.Because(clauseGrantUnused, "%s did not take the floor: T205 ran out", core.Name(m.Talker())))
}

// grantExpired is the expiry of T233, at either end of a grant.
func (m *Machine) grantExpired() {
	switch {
	case m.State == core.Queued:
		m.missed()
	case m.Mono < m.strayUntil:
		// We missed a change of talker, and would be deaf to it for the whole queue.
		m.idle(because("T233 ran out, and another user is talking"))
	default:
		m.yield(core.Because(onT233.with(m.queue), "%s did not take the floor: T233 ran out", core.Name(m.Talker())))
	}
}

// arbitrating reports whether it falls to us to answer requests: while we talk
// or hand over, and during our turn if the granter has left.
func (m *Machine) arbitrating() bool {
	return m.State == core.HasPermission || m.State == core.PendingGranted || m.State == core.Queued && m.current == some(m.SSRC)
}

func (m *Machine) arbitrate(msg *floor.Message) {
	talking := m.State == core.HasPermission
	grantee := m.State == core.PendingGranted && msg.User == m.grantee.User
	switch t := msg.Type; {
	case t == floor.Release && grantee:
		// The standard would sit out T233 for a user who has gone.
		m.yield(because("%s gave up the floor", core.Name(msg.User)))
		m.straggle(msg.SSRC)
	case t == floor.Release: // 7.2.3.5.3, 7.2.3.7.9
		m.queue.remove(msg.User)
	case t == floor.Request && talking:
		m.judge(msg)
	case (t == floor.Request || t == floor.QueuePositionRequest) && grantee:
		m.grantAgain(msg)
	case t == floor.QueuePositionRequest && talking:
		m.tellPosition(msg, clausePosition)
	case t == floor.QueuePositionRequest, t == floor.Request && m.queue.index(msg.User) >= 0:
		// Silence or a Floor Deny would cost the user its place.
		m.tellPosition(msg, Clause)
	case t == floor.Request:
		m.deny(msg, floor.CauseOtherHasPermission, clauseHandingOver, "the floor is being handed over")
	case !talking:
		m.participate(msg)
	case t == floor.Granted && msg.User == m.Me():
		m.Drop(because("we have the floor already"))
	case t == floor.Taken || t == floor.Granted:
		m.Drop(because("we have the floor, and the standard has no rule for two talkers"))
	default:
		m.unexpected()
	}
}

// judge answers a Floor Request while we talk (7.2.1.2, 7.2.3.5.4, 7.2.3.5.7).
func (m *Machine) judge(req *floor.Message) {
	who := core.Name(req.User)
	entry := entryOf(req)
	switch theirs, ours := anyfloor.TypeOf(req.Indicator).Rank(), m.link.CallType().Rank(); {
	case m.broadcast():
		m.deny(req, floor.CauseOtherHasPermission, Clause, "this is our broadcast")
	case theirs > ours:
		m.grant(entry, core.Because(clausePreempt, "pre-empted by %s, who asks with a higher call type", who).With(core.CueDeny))
	case theirs == ours && req.Priority > m.options.Priority:
		m.grant(entry, core.Because(clausePreempt, "pre-empted by %s: priority %d beats our %d",
			who, req.Priority, m.options.Priority).With(core.CueDeny))
	case m.options.Capacity == 0 || req.Indicator&floor.Queueing == 0:
		m.deny(req, floor.CauseOtherHasPermission, clauseJudge, "we are talking and there is no queueing")
	case m.queue.index(req.User) >= 0:
		m.tellPosition(req, clauseJudge)
	case len(m.queue) >= m.options.Capacity:
		m.deny(req, floor.CauseQueueFull, clauseJudge, "the queue is full")
	default:
		m.queue.enqueue(entry)
		m.Note(core.Because(clauseJudge, "queued %s in place %d", who, m.queue.position(req.User)))
		m.tellPosition(req, clauseJudge)
	}
}

func entryOf(req *floor.Message) floor.Entry {
	return floor.Entry{SSRC: req.SSRC, User: req.User, Priority: req.Priority}
}

func (m *Machine) deny(req *floor.Message, cause floor.Cause, clause, reason string) {
	m.Note(core.Because(clause, "denied %s: %s", core.Name(req.User), reason))
	m.send(floor.Message{Type: floor.Deny, User: req.User, Cause: cause}, clause)
}

func (m *Machine) tellPosition(req *floor.Message, clause string) {
	e := floor.Entry{SSRC: req.SSRC, User: req.User, Position: floor.NotQueued}
	if i := m.queue.index(req.User); i >= 0 {
		// A user who restarted asks with a new SSRC.
		m.queue[i].SSRC = req.SSRC
		e = m.queue[i]
	}
	m.send(floor.Message{Type: floor.QueuePositionInfo, User: m.Me(), Queue: []floor.Entry{e}}, clause)
}
