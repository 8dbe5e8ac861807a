package floor

import (
	"talkaround/call/internal/core"
	"talkaround/wire/floor"
)

// Press puts PTT down. Before the call is up it is only remembered.
func (m *Machine) Press() {
	m.TimeUp = false
	switch {
	case !m.active:
		m.PTT = true
	case m.State == core.PendingGranted:
		m.Refuse(core.Because(clauseBusy, "the floor is being handed to %s", core.Name(m.Talker())).With(core.CueDeny))
	case m.Offered():
		m.PTT = true
		m.talk(core.Because(clauseAccept, "took our turn"))
	case m.free(), m.State == core.NoPermission:
		m.PTT = true
		m.request(core.Because(onPress.in(m.State), "PTT pressed"))
	default:
		m.PTT = true
	}
}

// Release lets PTT up. A queued request stays queued.
func (m *Machine) Release() {
	wasDown := m.PTT
	m.PTT, m.TimeUp = false, false
	switch m.State {
	case core.Queued:
		if wasDown {
			m.Note(because(`PTT released: still queued, until our turn or "withdraw"`))
		}
	case core.HasPermission:
		m.yield(core.Because(onRelease.with(m.queue), "PTT released"))
	case core.PendingRequest:
		m.retract(clauseRetract)
		m.idle(core.Because(clauseRetract, "PTT released before the answer"))
	}
}

// StandDown gives up the floor or the wait for it before the user leaves, so
// that the others need not sit out T203 or T233.
func (m *Machine) StandDown() {
	m.Release()
	if m.State == core.Queued {
		m.Withdraw()
	}
	if m.State == core.PendingGranted {
		// This tells the grantee that the queue is now in its hands.
		m.sendRelease(Clause)
	}
}

// Withdraw leaves the queue (7.2.3.8.5).
func (m *Machine) Withdraw() {
	switch why := core.Because(clauseWithdraw, "left the queue"); {
	case !m.inQueue():
	case m.arbitrating():
		m.yield(why)
	default:
		m.PTT = false
		m.retract(clauseWithdraw)
		m.listen(why)
	}
}

// AskPosition asks the arbitrator for our place in the queue (7.2.3.8.11).
func (m *Machine) AskPosition() {
	switch {
	case !m.inQueue():
	case m.Offered():
		m.Note(because("it is our turn: press PTT"))
	default:
		m.repeat(m.t204, clauseAsk, clauseAskAgain, func() floor.Message {
			return floor.Message{Type: floor.QueuePositionRequest, User: m.Me()}
		})
	}
}

func (m *Machine) inQueue() bool {
	if m.State != core.Queued {
		m.Refuse(because("not in the queue"))
	}
	return m.State == core.Queued
}
