package private

import (
	"errors"
	"net/netip"

	"talkaround/call/internal/core"
	"talkaround/call/internal/location"
	"talkaround/call/internal/media"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/call/internal/offnet/privatetype"
	"talkaround/call/internal/pck"
	"talkaround/wire"
)

var reasons = map[wire.Reason]string{
	wire.ReasonReject:          "the user declined",
	wire.ReasonMediaFailure:    "it cannot use our media",
	wire.ReasonBusy:            "busy",
	wire.ReasonSecurityFailure: "end-to-end security failed",
	wire.ReasonFailed:          "no answer, or a cause that it does not tell",
}

// Receive handles a private call message between the peer and us.
func (m *Machine) Receive(msg *wire.Message, from netip.Addr) {
	setup := msg.Type == wire.PrivateCallSetupRequest
	same := m.State != core.P0 && msg.CallID == m.ID
	switch {
	case setup && msg.CallType != wire.PrivateCall && msg.CallType != wire.EmergencyPrivateCall:
		m.Drop(core.Because(Clause, "%s is not a type of private call", msg.CallType))
	case setup && !same && (m.State == core.P0 || m.State == core.P1):
		if req, ok := m.examine(msg, from, false); ok {
			m.called(req)
		}
	case setup && !same && m.givesWay(msg, from):
		if req, ok := m.examine(msg, from, false); ok {
			m.giveWay(req)
		}
	case m.State == core.P0:
		m.Drop(because("6", "we have no call with %s", core.Name(m.Peer)))
	case !same:
		m.Drop(because("6", "it is for call %d, and ours with %s is %d", msg.CallID, core.Name(m.Peer), m.ID))
	case !m.handle(msg, from):
		m.Drop(because("6", "no procedure for it in %s (%s)", m.State, m.State.Meaning()))
	}
}

// givesWay reports whether the peer's new emergency call replaces the stored
// one, which the peer must have left unheard, or never had. The standard would
// discard the request until TFP5 ran out. Any call replaces one of ours that is
// not on the air yet, so that the time to seal a key lets no more calls cross.
func (m *Machine) givesWay(req *wire.Message, from netip.Addr) bool {
	switch {
	case req.CallID == m.previous || from.WithZone("") != m.address.WithZone(""):
		return false
	case m.unsent():
		return true
	case req.CallType != wire.EmergencyPrivateCall:
		return false
	case m.State == core.P3 || m.Mono >= m.since+m.Type.Straggle:
		return true
	}
	// So soon, it is a late copy or has crossed our own call. Of two crossed
	// emergencies exactly one must give way.
	return m.State == core.P2 && (!m.Type.Emergency || m.Peer < m.Me())
}

func (m *Machine) giveWay(req request) {
	who, kind := core.Name(m.Peer), "call"
	if req.CallType == wire.EmergencyPrivateCall {
		kind = "emergency call"
	}
	if errors.As(req.err, new(pck.Refusal)) {
		// Anyone could have sent it, so the call that we have stands.
		m.Note(because("3.1", "rejected %s's new %s: %v", who, kind, req.err).With(core.CueDeny))
		m.sendReject(req.CallID, req.from, wire.ReasonSecurityFailure, clause("3.1"))
		return
	}
	dialled, down, urgent := m.State == core.P2, m.media.Floor.Button().Down, m.unsent() && m.Type.Emergency
	m.end(core.Because(Clause, "dropped call %d for %s's new %s", m.ID, who, kind))
	m.called(req)
	m.Type.Wanted = urgent && m.Engaged()
	if dialled && m.Ringing() {
		m.Accept()
	}
	if dialled && down && m.Engaged() {
		m.Press()
	}
}

// handle takes a message of the stored call, or returns false.
func (m *Machine) handle(msg *wire.Message, from netip.Addr) bool {
	who := core.Name(m.Peer)
	// Only a caller that has our answer changes the type, so that stands for a
	// lost ACCEPT ACK.
	raises := msg.Type == wire.PrivateCallSetupRequest && msg.CallType == wire.EmergencyPrivateCall
	if m.tfp4.Running() && (raises && !m.Type.Emergency || msg.Type == wire.PrivateEmergencyCallCancel) {
		m.confirmed()
	}
	calling, connected, accepted := m.State == core.P2, m.State == core.P4, m.tfp4.Running()
	switch t := msg.Type; {
	case m.unsent():
		return false
	case t == wire.PrivateCallRinging && calling:
		m.PeerRinging = true
		m.Note(because("2.3", "%s's handset is ringing", who))
	case t == wire.PrivateCallReject && calling:
		advice := ""
		if msg.Reason == wire.ReasonSecurityFailure {
			advice = m.Key.Advice()
		}
		m.Abandon(because("2.7", "%s rejected the call: %s (%s)%s", who, reasons[msg.Reason], msg.Reason, advice))
	case t == wire.PrivateCallReject && m.Type.Upgrading():
		m.Type.UpgradeRejected(reasons[msg.Reason])
	case t == wire.PrivateCallAccept && calling:
		m.address = from
		m.answered(msg)
	case t == wire.PrivateCallAccept && connected && from != m.address && m.peerMoved(msg, from):
	case t == wire.PrivateCallAccept && connected:
		m.answeredAgain(msg)
	case t == wire.PrivateCallAcceptAck && accepted:
		m.confirmed()
	case t == wire.PrivateCallAcceptAck && connected:
		// It closes an upgrade or a move, or the caller's voice got here first.
		m.move.Stop()
	case t == wire.PrivateCallRelease && !calling && m.State != core.P3:
		m.released()
	case t == wire.PrivateCallReleaseAck && m.State == core.P3:
		m.end(because("5.5", "the call with %s is over", who))
	case raises && connected:
		if req, ok := m.examine(msg, from, true); ok {
			m.upgraded(req)
		}
	case t == wire.PrivateCallSetupRequest && m.State == core.P5:
		// The caller repeats its request until it has our answer.
	case t == wire.PrivateEmergencyCallCancel && connected:
		if m.Type.PeerCancels(msg.Caller == m.Peer) {
			m.send(wire.Message{Type: wire.PrivateEmergencyCallCancelAck, Caller: msg.Caller, Callee: msg.Callee}, privatetype.ClausePeerDowngrades)
		}
	case t == wire.PrivateEmergencyCallCancelAck && connected:
		m.Type.CancelAcknowledged()
	default:
		return false
	}
	return true
}

// called handles a SETUP REQUEST for a new call.
func (m *Machine) called(req request) {
	m.previous, m.ID, m.Mode, m.address = m.ID, req.CallID, req.Commencement, req.from
	m.Type.Outgoing, m.Type.Emergency = false, req.CallType == wire.EmergencyPrivateCall
	call, cue := core.Name(m.Peer).String()+"'s private call", core.CueIncoming
	if m.Type.Emergency {
		call, cue = core.Name(m.Peer).String()+"'s EMERGENCY private call"+whence(req), core.CueEmergency
	}
	ports, free := m.line.FreePorts()
	switch {
	case req.err != nil:
		m.reject(reasonFor(req.err), because("3.1", "rejected %s%s", call, fault(req.err)).With(cue))
		return
	case !free:
		m.reject(wire.ReasonBusy, core.Because(Clause, "rejected %s as busy: private.max_calls is %d",
			call, m.Profile.Private.MaxCalls).With(cue))
		return
	}
	m.theirs, m.revision, m.Ports = req.offer, req.offer.Revision, ports
	if req.key != nil {
		m.Key.Open(req.key, m.keyOpened)
	}
	if m.Mode == wire.Automatic {
		m.enter(core.P5, because("3.2", "answering %s automatically", call).With(cue))
		if m.Key.Pending() {
			m.awaitKey.StartFor(m.grace())
		} else {
			m.answer(clause("3.2"))
		}
		return
	}
	m.enter(core.P5, because("4.1", "%s is ringing", call).With(cue))
	m.send(wire.Message{Type: wire.PrivateCallRinging}, clause("4.1"))
	m.tfp2.Start()
}

func whence(req request) string {
	if req.Location == "" {
		return ""
	}
	return " from " + location.Describe(req.Location)
}

// fault follows "rejected the call".
func fault(err error) string {
	if errors.As(err, new(pck.Refusal)) {
		return ": " + err.Error()
	}
	return " for its SDP: " + err.Error()
}

func reasonFor(err error) wire.Reason {
	if errors.Is(err, media.ErrSecurity) || errors.As(err, new(pck.Refusal)) {
		return wire.ReasonSecurityFailure
	}
	return wire.ReasonMediaFailure
}

// answered handles the ACCEPT of our call (11.2.2.4.2.8).
func (m *Machine) answered(accept *wire.Message) {
	answer, err := m.media.ReadAnswer(accept.SDP, m.ours)
	if err != nil {
		m.Note(because("2.8", "%s's SDP answer is unusable: %v", core.Name(m.Peer), err).With(core.CueDeny))
		m.Leave()
		return
	}
	m.send(wire.Message{Type: wire.PrivateCallAcceptAck}, clause("2.8"))
	m.theirs = answer
	m.openMedia(answer)
	m.connect(offfloor.Originating, because("2.8", "%s answered", core.Name(m.Peer)))
}

// answeredAgain acknowledges each ACCEPT in the call: it answers our upgrade,
// or our last ACCEPT ACK was lost.
func (m *Machine) answeredAgain(accept *wire.Message) {
	if !m.Type.Upgrading() {
		m.send(wire.Message{Type: wire.PrivateCallAcceptAck}, clause("2.8"))
		return
	}
	m.send(wire.Message{Type: wire.PrivateCallAcceptAck}, privatetype.ClauseUpgradeAccepted)
	m.Type.UpgradeAccepted()
	if answer, err := m.media.ReadAnswer(accept.SDP, m.ours); err == nil {
		m.openMedia(answer)
	} else if m.media.Open() {
		m.media.GoWithout(privatetype.ClauseUpgradeAccepted, err)
	}
}

// upgraded handles an emergency SETUP REQUEST within the call.
func (m *Machine) upgraded(req request) {
	const here = privatetype.ClausePeerUpgrades
	if req.err != nil {
		m.Note(core.Because(here, "rejected %s's upgrade to EMERGENCY%s", core.Name(m.Peer), fault(req.err)).With(core.CueEmergency))
		m.sendReject(m.ID, m.address, reasonFor(req.err), here)
		return
	}
	if req.key != nil {
		m.Key.Open(req.key, m.keyOpened)
	}
	offer := req.offer
	if m.Type.State == core.Q1 && req.Location != "" {
		m.Note(core.Because(here, "%s calls%s", core.Name(m.Peer), whence(req)))
	}
	m.Type.PeerUpgrades(offer.Revision <= m.revision)
	m.revision = max(m.revision, offer.Revision)
	answer := media.Answer(m.Env, m.Ports, m.ID, offer)
	if answer.Revision = m.ours.Revision; answer != m.ours {
		answer.Revision++ // RFC 3264 8
	}
	m.ours = answer
	m.openMedia(offer)
	m.sendAccept(here)
}

// released handles a RELEASE. In P1 it is a repeat: our ACK was lost.
func (m *Machine) released() {
	why := because("5.4", "%s hung up", core.Name(m.Peer))
	if m.State != core.P4 {
		why = because("4.8", "%s gave up before the call was connected", core.Name(m.Peer))
	}
	m.send(wire.Message{Type: wire.PrivateCallReleaseAck}, why.Clause)
	if m.State != core.P1 {
		m.end(why)
	}
}
