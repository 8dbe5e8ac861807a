package private

import (
	"errors"
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/call/internal/pck"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

// request is a SETUP REQUEST with what its offer turned out to be.
type request struct {
	*wire.Message
	from  netip.Addr
	offer sdp.Session
	// key is nil unless the offer brings a new one.
	key *pck.Offer
	// err is why the request must be rejected.
	err error
}

// examine reads an offer, or drops its request and returns false. within is
// true for an upgrade, which need not bring the call's key again.
func (m *Machine) examine(msg *wire.Message, from netip.Addr, within bool) (request, bool) {
	r := request{Message: msg, from: from}
	protectable := m.Key.Possible() && (!within || m.Key.Protected())
	if r.offer, r.err = m.media.ReadPeer(msg.SDP, protectable); r.err == nil && protectable {
		listed := m.line.Listed(m.Peer).WithZone("") == from.WithZone("")
		r.key, r.err = m.Key.Check(msg.SDP, pck.Source{Address: from, Listed: listed, InCall: within})
	}
	if errors.Is(r.err, pck.ErrFlood) {
		m.Drop(core.Because(Clause, "%v", r.err))
		return r, false
	}
	return r, true
}

// grace is how long an automatic answer waits for the key, so that one that does
// not open can still be rejected. It ends before the caller's try does.
func (m *Machine) grace() time.Duration { return min(m.tfp1.Value*3/4, 30*time.Millisecond) }

// keyOpened goes on with whatever waited for the peer's key.
func (m *Machine) keyOpened(err error) {
	who := core.Name(m.Peer)
	switch {
	case err != nil && m.unanswered():
		m.reject(wire.ReasonSecurityFailure, because("3.1", "rejected %s's private call: %v", who, err).With(core.CueDeny))
	case err != nil:
		m.hangUp(core.Because(Clause, "hung up on %s: %v", who, err).With(core.CueDeny))
	case m.awaitKey.Running():
		m.awaitKey.Stop()
		m.answer(clause("3.2"))
	case m.floorAwaitsKey:
		m.startFloor(offfloor.Called)
	}
}

// startFloor waits for the key, without which no floor message can go or come.
func (m *Machine) startFloor(role offfloor.Role) {
	if m.floorAwaitsKey = !m.Key.Usable(); !m.floorAwaitsKey {
		m.media.StartPrivateFloor(role)
	}
}
