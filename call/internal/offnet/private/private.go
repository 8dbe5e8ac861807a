// Package private is the call control state machine of an off-network private
// call (TS 24.379 11.2.2), one for each peer. It drives the call's type machine
// and media session.
package private

import (
	"net/netip"
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/location"
	"talkaround/call/internal/media"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/call/internal/offnet/privatetype"
	"talkaround/call/internal/pck"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/sdp"
)

// Clause is TS 24.379's parent of all the procedures.
const Clause = "24.379 11.2.2.4"

// because cites a procedure by its number below Clause.
func because(procedure, format string, args ...any) core.Why {
	return core.Because(clause(procedure), format, args...)
}

func clause(procedure string) string { return Clause + "." + procedure }

// byMode chooses between a procedure's numbers for the two commencement modes.
func (m *Machine) byMode(automatic, manual string) string {
	if m.Mode == wire.Automatic {
		return automatic
	}
	return manual
}

// repeated cites one procedure for the first frame and another for its repeats.
func repeated(r *core.Repeat, first, repeat string) string {
	if r.Count > 1 {
		return clause(repeat)
	}
	return first
}

// Line is what the handset lends a call.
type Line interface {
	// FreePorts finds media ports for a new call; false means busy.
	FreePorts() (media.Ports, bool)
	// Listed is the address that the profile gives for a user, if any.
	Listed(user string) netip.Addr
	// Connected says that an incoming call is established.
	Connected(*Machine)
}

// Machine is the private call with one peer.
type Machine struct {
	core.Scope
	line  Line
	Type  *privatetype.Machine
	Key   *pck.Key
	media *media.Session

	State core.State
	ID    uint16
	Mode  wire.Commencement
	// Ports are ours for this call.
	Ports       media.Ports
	PeerRinging bool

	// address is where the peer signals from.
	address netip.Addr
	// theirs is the peer's SDP of the set-up or of its last move, and ours is what we sent last.
	theirs, ours sdp.Session
	// revision is that of the latest offer that the peer made.
	revision uint64
	// previous is the identifier of the call before, and since is when State was entered.
	previous uint16
	since    time.Duration

	tfp1, tfp3, tfp4       *core.Repeat
	tfp2, tfp5, tfp7, tfp9 *core.Timer
	// awaitKey runs while an automatic answer waits for the call's key.
	awaitKey       *core.Timer
	floorAwaitsKey bool
	// move runs until the peer has confirmed our new address.
	move      *core.Timer
	movesLeft int
}

// New makes a machine in P0.
func New(env *core.Env, peer string, line Line, keys *pck.Desk) *Machine {
	s := core.Scope{Env: env, Subject: core.Subject{Peer: peer}}
	m := &Machine{Scope: s, line: line, State: core.P0}
	m.Type = privatetype.New(s, m)
	m.media = media.New(s, m)
	m.Key = keys.NewKey(s, m.media)
	m.awaitKey = s.Alarm(func() { m.answer(clause("3.2")) })
	m.move = s.Alarm(m.tellMove)
	who := core.Name(peer)
	m.tfp1 = s.Repeat(profile.TFP1, profile.CFP1, m.setupUnanswered)
	m.tfp2 = s.Timer(profile.TFP2, func() {
		m.reject(wire.ReasonFailed, because("4.2", "missed %s's call: TFP2 ran out", who))
	})
	m.tfp3 = s.Repeat(profile.TFP3, profile.CFP3, func() {
		m.end(because("5.3", "the call is over, though %s did not confirm it", who))
	})
	m.tfp4 = s.Repeat(profile.TFP4, profile.CFP4, func() {
		m.Abandon(because(m.byMode("3.5", "4.6"), "%s did not confirm our answer, so there is no call", who))
	})
	m.tfp5 = s.Timer(profile.TFP5, func() {
		m.Abandon(because("5.6", "the call with %s reached its longest duration: TFP5 ran out", who))
	})
	m.tfp7 = s.Timer(profile.TFP7, func() { m.enter(core.P0, because("5.7", "forgot call %d", m.ID)) })
	m.tfp9 = s.Timer(profile.TFP9, func() { m.Abandon(because("2.6", "%s did not answer: TFP9 ran out", who)) })
	return m
}

// Timers lists the timers of all the call's machines.
func (m *Machine) Timers() []*core.Timer {
	return slices.Concat(m.Type.Timers(), m.ownTimers(), m.media.Floor.Timers())
}

func (m *Machine) ownTimers() []*core.Timer {
	return []*core.Timer{m.tfp1.Timer, m.tfp2, m.tfp3.Timer, m.tfp4.Timer, m.tfp5, m.tfp7, m.tfp9}
}

// Session is the call's media.
func (m *Machine) Session() *media.Session { return m.media }

// Engaged reports whether the call is being set up or is running.
func (m *Machine) Engaged() bool {
	return m.State == core.P2 || m.State == core.P4 || m.State == core.P5
}

// Ringing tells the two halves of P5 apart: the user has not yet accepted.
func (m *Machine) Ringing() bool { return m.tfp2.Running() }

// unanswered reports whether the peer's request has had neither ACCEPT nor REJECT.
func (m *Machine) unanswered() bool { return m.Ringing() || m.awaitKey.Running() }

// unsent reports whether our request still waits for its key to be sealed.
func (m *Machine) unsent() bool { return m.State == core.P2 && m.Key.Pending() }

// CallType is the stored call type.
func (m *Machine) CallType() wire.CallType {
	if m.Type.Emergency {
		return wire.EmergencyPrivateCall
	}
	return wire.PrivateCall
}

// Priority is the ProSe per-packet priority of the stored type.
func (m *Machine) Priority() uint8 {
	if m.Type.Emergency {
		return m.Profile.Private.Priority.Emergency
	}
	return m.Profile.Private.Priority.Basic
}

// PeerAddress is where the peer signals from.
func (m *Machine) PeerAddress() netip.Addr { return m.address }

// Caller is the user in the caller's role.
func (m *Machine) Caller() string {
	caller, _ := m.roles()
	return caller
}

func (m *Machine) roles() (caller, callee string) {
	if m.Type.Outgoing {
		return m.Me(), m.Peer
	}
	return m.Peer, m.Me()
}

// send fills in the call identifier, and the stored roles unless it has others.
func (m *Machine) send(msg wire.Message, clause string) {
	msg.CallID = m.ID
	if msg.Caller == "" {
		msg.Caller, msg.Callee = m.roles()
	}
	m.Signal(m.address, m.Priority(), &msg, clause)
}

func (m *Machine) sendSetup(mode wire.Commencement, clause string) {
	msg := wire.Message{Type: wire.PrivateCallSetupRequest, Commencement: mode, CallType: m.CallType(), SDP: m.ours.String()}
	if m.State == core.P2 {
		msg.SDP = m.Key.Attach(msg.SDP)
	}
	if m.Type.Emergency {
		msg.Location = location.Encode(m.Location, m.Wall)
	}
	m.send(msg, clause)
}

// OfferAnew offers the same ports again, so that voice is not disturbed.
func (m *Machine) OfferAnew() {
	m.ours.Revision++
	m.ours.NoSend, m.ours.NoReceive = false, false
}

// SendUpgrade sends one emergency SETUP REQUEST.
func (m *Machine) SendUpgrade(clause string) {
	if m.move.Running() { // or the peer would answer to our old address
		m.sendAccept("")
	}
	m.sendSetup(wire.Automatic, clause)
}

// SendCancel sends one PRIVATE EMERGENCY CALL CANCEL.
func (m *Machine) SendCancel(clause string) {
	m.send(wire.Message{Type: wire.PrivateEmergencyCallCancel}, clause)
}

// sendAccept and sendReject name the peer as caller, as its request did.
func (m *Machine) sendAccept(clause string) {
	m.send(wire.Message{Type: wire.PrivateCallAccept, Caller: m.Peer, Callee: m.Me(), SDP: m.Key.Answer(m.ours.String())}, clause)
}

func (m *Machine) sendReject(id uint16, to netip.Addr, reason wire.Reason, clause string) {
	if m.Profile.Private.FailRestrict {
		reason = wire.ReasonFailed
	}
	m.Signal(to, m.Priority(), &wire.Message{Type: wire.PrivateCallReject, CallID: id, Caller: m.Peer, Callee: m.Me(), Reason: reason}, clause)
}

// enter changes state. No timer of this machine outlives its state.
func (m *Machine) enter(to core.State, why core.Why) {
	core.Stop(append(m.ownTimers(), m.awaitKey, m.move)...)
	m.PeerRinging, m.since = false, m.Mono
	m.Enter(core.MachinePrivate, &m.State, to, why)
}

func (m *Machine) openMedia(peer sdp.Session) {
	lost := m.State == core.P4 && !m.media.Open()
	m.media.OpenPrivate(m.Ports, peer, m.address, m.line.Listed(m.Peer))
	if lost {
		m.startFloor(offfloor.Terminating)
	}
}

// RestoreMedia returns to the SDP of the set-up.
func (m *Machine) RestoreMedia() {
	if !m.media.Follows(m.theirs) {
		m.openMedia(m.theirs)
	}
}

func (m *Machine) connect(role offfloor.Role, why core.Why) {
	m.enter(core.P4, why)
	m.tfp5.Start()
	m.Type.Establish()
	m.startFloor(role)
}

func (m *Machine) reject(reason wire.Reason, why core.Why) {
	m.sendReject(m.ID, m.address, reason, why.Clause)
	m.end(why)
}

// Abandon ends the call against the user's wish. Nothing is sent.
func (m *Machine) Abandon(why core.Why) { m.end(why.With(core.CueDeny)) }

// end remembers the call identifier for TFP7, so that repeats start nothing.
func (m *Machine) end(why core.Why) {
	m.enter(core.P1, why)
	m.closeDown()
	m.tfp7.Start()
}

func (m *Machine) closeDown() {
	m.media.Close()
	m.floorAwaitsKey = false
	m.Key.Drop()
	m.Type.Release()
}
