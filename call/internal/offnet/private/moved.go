package private

import (
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/wire"
)

// The standard has no procedure for a new address. Ours is a repeat of PRIVATE CALL
// ACCEPT with a new version of our SDP, which a peer in the call acknowledges.
// It is repeated slowly, since a link that has just changed may need a moment.
const (
	moveEvery = 250 * time.Millisecond
	moveTries = 20
)

// Moved follows a change of our own address.
func (m *Machine) Moved(old netip.Addr) {
	m.Ports = m.Ports.Moved(old, m.Address)
	m.ours.Origin, m.ours.Address = m.Address.WithZone(""), m.Address.WithZone("")
	m.ours.Revision++
	switch {
	case m.State == core.P4:
		m.movesLeft = moveTries
		m.tellMove()
	case m.State == core.P2 && !m.unsent(): // the answer would go to the old address
		m.hangUp(core.Because("", "our address changed while we were calling %s: call again", core.Name(m.Peer)).With(core.CueDeny))
	}
}

func (m *Machine) tellMove() {
	if m.movesLeft == 0 {
		m.hangUp(core.Because("", "%s did not confirm our new address, so the call has no voice: call again", core.Name(m.Peer)).With(core.CueDeny))
		return
	}
	m.movesLeft--
	m.sendAccept("")
	m.move.StartFor(moveEvery)
}

// peerMoved takes an ACCEPT from a new address, if its SDP is newer, names that address and keeps the ports.
func (m *Machine) peerMoved(accept *wire.Message, from netip.Addr) bool {
	d, err := m.media.ReadAnswer(accept.SDP, m.ours)
	now, was := media.PortsOf(&d), m.media.Remote()
	if err != nil || d.ID != m.theirs.ID || d.Revision <= m.theirs.Revision || now != media.At(from.WithZone(""), was.Voice.Port(), was.Floor.Port()) {
		return false
	}
	m.address, m.theirs = from, d
	m.Note(core.Because("", "%s's address is now %s", core.Name(m.Peer), from))
	m.openMedia(d)
	m.send(wire.Message{Type: wire.PrivateCallAcceptAck, Caller: accept.Caller, Callee: accept.Callee}, "")
	return true
}
