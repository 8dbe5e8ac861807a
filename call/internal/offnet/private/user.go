package private

import (
	"fmt"
	"net/netip"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/call/internal/offnet/privatetype"
	"talkaround/wire"
)

// Dial places a call from P0 or P1 (11.2.2.4.2.1, 11.2.3.4.2). A user who has
// keys gets a protected call or none, unless inClear.
func (m *Machine) Dial(to netip.Addr, mode wire.Commencement, emergency, inClear bool) {
	here, who := clause("2.1"), core.Name(m.Peer)
	if m.State == core.P3 {
		m.Refuse(because("2.1", "the last call with %s is still being hung up", who))
		return
	}
	if to.WithZone("") == m.Address.WithZone("") {
		m.Refuse(core.Because("", "%s has our own address, and a private call needs two: %s", who, SecondAddress(m.Address)))
		return
	}
	mode, allowed := MayDial(m.Scope, mode, here)
	if !allowed {
		return
	}
	ports, free := m.line.FreePorts()
	if !free {
		m.Refuse(because("2.1", "no room for another private call: private.max_calls is %d", m.Profile.Private.MaxCalls))
		return
	}
	request := func() { m.tfp1.Begin(func() { m.sendSetup(mode, repeated(m.tfp1, here, "2.2")) }) }
	if m.Key.Possible() && !inClear {
		m.Key.Seal(func(err error) {
			if err != nil {
				m.Abandon(because("2.1", `cannot call %s: %v. To call without encryption, add "clear" to the private command`, who, err))
				return
			}
			request()
		})
	}
	m.Type.Outgoing = true
	m.Type.Emergency = StartsAsEmergency(m.Scope, emergency, privatetype.ClauseOutgoing)
	// The peer ignores the last call's identifier for a while.
	m.previous = m.ID
	m.ID += 1 + uint16(m.Rand.UintN(1<<16-1))
	m.address, m.Mode, m.Ports = to, mode, ports
	m.ours, m.revision = media.Offer(m.Env, ports, m.ID, true), 0
	m.enter(core.P2, because("2.1", "calling %s at %s", who, to))
	if !m.unsent() {
		request()
	}
}

// SecondAddress says how two handsets on one computer get an address each. With
// one, the system would give each unicast frame to either of them.
func SecondAddress(shared netip.Addr) string {
	if !shared.IsLoopback() || !shared.Is4() {
		return "add an address to the interface, and restart one handset with --address"
	}
	return fmt.Sprintf(`on macOS run "sudo ifconfig lo0 alias %s"; then restart one handset with --address %[1]s`, shared.Next())
}

// MayDial gives the commencement mode that the user's rights leave, or refuses.
func MayDial(s core.Scope, mode wire.Commencement, clause string) (wire.Commencement, bool) {
	allow := s.Profile.User.Allow
	if !s.Allowed(allow.Private, "private", "place a private call", clause) {
		return mode, false
	}
	// Manual commencement is taken whenever automatic is not.
	if mode == wire.Automatic && s.Allowed(allow.PrivateAuto, "private_auto", "call without ringing", clause) {
		return mode, true
	}
	return wire.Manual, s.Allowed(allow.PrivateManual, "private_manual", "place a call that rings", clause)
}

// StartsAsEmergency reports whether a new call is an emergency call. The emergency
// state is a group's, and the standard does not say which group's counts here. A
// user in trouble on any of them is in trouble.
func StartsAsEmergency(s core.Scope, asked bool, clause string) bool {
	return asked && privatetype.MayRaise(s, clause) || len(s.Alerts) > 0 && s.Profile.User.Allow.PrivateEmergency
}

// Upgrade asks the peer to make the call an emergency call.
func (m *Machine) Upgrade() { m.Type.Upgrade() }

// Cancel asks the peer to end the call's emergency.
func (m *Machine) Cancel() { m.Type.Cancel() }

// setupUnanswered is the last expiry of TFP1.
func (m *Machine) setupUnanswered() {
	if m.Mode == wire.Manual {
		m.tfp9.Start()
		if !m.PeerRinging {
			m.Note(because("2.5", "no RINGING from %s, who may be out of range; waiting for TFP9", core.Name(m.Peer)))
		}
		return
	}
	m.Abandon(because("2.4", "%s did not answer %d requests", core.Name(m.Peer), m.tfp1.Count))
}

// Accept answers a call that is Ringing.
func (m *Machine) Accept() {
	m.tfp2.Stop()
	m.Note(because("4.3", "accepted %s's call", core.Name(m.Peer)))
	m.answer(clause("4.3"))
}

func (m *Machine) answer(clause string) {
	m.ours = media.Answer(m.Env, m.Ports, m.ID, m.theirs)
	m.openMedia(m.theirs)
	// The caller's voice shows as well as its ACCEPT ACK that it has our answer.
	m.media.FirstVoice = m.confirmed
	m.tfp4.Begin(func() { m.sendAccept(repeated(m.tfp4, clause, m.byMode("3.3", "4.4"))) })
}

func (m *Machine) confirmed() {
	m.connect(offfloor.Called, because(m.byMode("3.4", "4.5"), "in a private call with %s", core.Name(m.Peer)))
	m.line.Connected(m)
}

// Reject declines a call that is Ringing.
func (m *Machine) Reject() {
	m.reject(wire.ReasonReject, because("4.7", "declined %s's call", core.Name(m.Peer)))
}

// Leave hangs up a call that is Engaged, or gives up on it before the answer.
func (m *Machine) Leave() {
	switch who := core.Name(m.Peer); {
	case m.unanswered():
		m.Reject()
	case m.unsent():
		m.end(because("2.9", "gave up calling %s before any request was sent", who))
	case m.State == core.P2:
		m.hangUp(because("2.9", "gave up calling %s", who))
	default:
		m.hangUp(because("5.1", "hung up on %s", who))
	}
}

func (m *Machine) hangUp(why core.Why) {
	m.enter(core.P3, why)
	m.closeDown()
	m.tfp3.Begin(func() { m.send(wire.Message{Type: wire.PrivateCallRelease}, repeated(m.tfp3, why.Clause, "5.2")) })
}

// Press puts PTT down; before the call connects that is only remembered.
func (m *Machine) Press() {
	if m.media.Unusable != nil {
		m.media.RefusePTT(Clause)
		return
	}
	m.media.Floor.Press()
}

// Release lets PTT up.
func (m *Machine) Release() { m.media.Floor.Release() }
