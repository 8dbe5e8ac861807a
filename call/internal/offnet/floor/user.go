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
		m.Refuse(because("the floor is being handed to %s", core.Name(m.Talker())).With(core.CueDeny))
	case m.Offered():
		m.PTT = true
		m.talk(because("took our turn"))
	case m.State == core.StartStop, m.State == core.Silence, m.State == core.NoPermission:
		m.PTT = true
		m.request(because("PTT pressed"))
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
		m.yield(because("PTT released"))
	case core.PendingRequest:
		m.sendRelease()
		m.idle(because("PTT released before the answer"))
	}
}

// StandDown gives up the floor or the wait for it before the user leaves, so
// that the others need not sit out T203 or T233.
func (m *Machine) StandDown() {
	m.Release()
	if m.State == core.Queued {
		m.Withdraw()
	}
}

// Withdraw leaves the queue.
func (m *Machine) Withdraw() {
	if !m.inQueue() {
		return
	}
	m.PTT = false
	m.sendRelease()
	m.listen(because("left the queue"))
}

// AskPosition asks the arbitrator for our place in the queue.
func (m *Machine) AskPosition() {
	if m.inQueue() {
		m.t204.Begin(func() { m.send(floor.Message{Type: floor.QueuePositionRequest, User: m.Me()}, Clause) })
	}
}

func (m *Machine) inQueue() bool {
	if m.State != core.Queued {
		m.Refuse(because("not in the queue"))
	}
	return m.State == core.Queued
}

func (m *Machine) request(why core.Why) {
	core.Stop(m.t230, m.t204.Timer, m.t233)
	m.enter(core.PendingRequest, why)
	m.t201.Begin(func() {
		m.send(floor.Message{Type: floor.Request, User: m.Me(), Priority: m.options.Priority}, Clause)
	})
}

// requestUnanswered is the last expiry of T201: nobody objects.
func (m *Machine) requestUnanswered() {
	m.queue = nil
	m.send(floor.Message{Type: floor.Taken, User: m.Me(), Party: m.SSRC, HasParty: true}, Clause)
	m.talk(because("nobody objected: took the floor"))
}
