package floor

import (
	"talkaround/call/internal/core"
	"talkaround/wire/floor"
)

const clauseQueue = clause + ".9"

// AskPosition asks the server for our place in the queue.
func (m *Machine) AskPosition() {
	switch {
	case !m.inQueue():
	case m.Offered():
		m.Note(core.Because(clauseQueue, "it is our turn: press PTT"))
	default:
		m.t104.Begin(func() { m.send(floor.Message{Type: floor.QueuePositionRequest}) })
	}
}

// Withdraw leaves the queue, as letting go of PTT does.
func (m *Machine) Withdraw() {
	if m.inQueue() {
		m.release(core.Because(clauseQueue, "left the queue"))
	}
}

func (m *Machine) inQueue() bool {
	if m.state != core.UQueued {
		m.Refuse(core.Because(clauseQueue, "not in the queue"))
	}
	return m.state == core.UQueued
}

// placed takes the server's word on our place.
func (m *Machine) placed(position uint8) {
	if position == floor.NotQueued {
		// While we ask, it is about an earlier request.
		if m.state == core.UQueued {
			m.lose(core.Because(clauseQueue, "the server no longer has us in its queue"))
		}
		return
	}
	why := core.Because(clauseQueue, "queued at position %d", position)
	if position == floor.Undisclosed {
		position, why = 0, core.Because(clauseQueue, "queued; the server does not tell the position")
	}
	if m.state != core.UQueued {
		m.enter(core.UQueued, why)
	} else if m.t104.Running() || int(position) != m.position {
		m.Note(why)
	}
	m.position = int(position)
	m.t104.Stop()
	m.t103.Start()
}

// silent is the expiry of T103. A queued user whose Floor Granted or Floor Idle
// was lost would wait for ever, so it asks.
func (m *Machine) silent() {
	m.show("", "")
	m.Note(because("no voice for %s: T103 ran out", m.t103.Value))
	if m.state == core.UQueued && !m.Offered() && !m.t104.Running() {
		m.AskPosition()
	}
}

// offer keeps a grant that came while PTT was up, until T132 runs out.
func (m *Machine) offer() {
	m.enter(core.UQueued, core.Because(clauseQueue, "it is our turn: press PTT").With(core.CueTalk))
	m.t132.Start()
}

func (m *Machine) missed() {
	m.send(floor.Message{Type: floor.Release})
	m.listen(core.Because(clauseQueue+".13", "missed our turn: T132 ran out"))
}

// Waiting gives our place. The server does not tell who else waits.
func (m *Machine) Waiting() ([]string, int) { return nil, m.position }

// Offered reports whether the floor is ours for a press of PTT.
func (m *Machine) Offered() bool { return m.t132.Running() }
