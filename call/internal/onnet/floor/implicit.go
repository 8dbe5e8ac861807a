package floor

import (
	"talkaround/call/internal/core"
	"talkaround/wire/floor"
)

const clauseImplicit = "24.380 6.4"

// Imply reports whether an INVITE is to ask for the floor, and if so notes that it does.
func (m *Machine) Imply() bool {
	switch m.state {
	case core.StartStop:
		m.implied = true
	case core.UNoPermission:
		m.await() // the grant may outrun the 200
	}
	return m.implied // still true for an INVITE that is tried again
}

// Implied takes the SDP answer to an INVITE that asked for the floor.
func (m *Machine) Implied(taken, granted bool) {
	switch {
	case granted:
		m.Receive(&floor.Message{Type: floor.Granted})
	case taken || !m.implied:
	case m.state == core.StartStop:
		m.implied = false
	default:
		m.listen(core.Because(clauseImplicit, "the server did not take the INVITE's request for the floor"))
	}
}

// await is request, with the INVITE standing for the first Floor Request. The
// repeats are sent only for a user who holds PTT.
func (m *Machine) await() {
	m.enter(core.UPendingRequest, core.Because(clauseImplicit, "our INVITE asks for the floor"))
	m.implied = true
	first := true
	m.t101.Begin(func() {
		if !first && m.ptt {
			m.sendRequest()
		}
		first = false
	})
}
