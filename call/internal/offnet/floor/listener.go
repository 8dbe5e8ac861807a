package floor

import (
	"net/netip"

	anyfloor "talkaround/call/internal/floor"

	"talkaround/call/internal/core"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// Voice handles a voice packet and reports whether it is to be played.
func (m *Machine) Voice(ssrc uint32, from netip.Addr) bool {
	if m.released == some(ssrc) && m.Mono < m.releasedUntil {
		return false
	}
	if !m.active || m.State == core.HasPermission || !m.known(ssrc) {
		return false
	}
	m.adopt(ssrc)
	m.t203.Start()
	changed := m.talker != some(ssrc)
	m.talker, m.talkerAddress = some(ssrc), from
	switch m.State {
	case core.NoPermission, core.Queued:
	case core.PendingRequest:
		// The talker will answer; the floor is not ours for the taking.
		m.t201.Count = 1
	default:
		m.listen(because("%s is talking", core.Name(m.Talker())))
		return true
	}
	if changed {
		m.Note(because("%s is talking", core.Name(m.Talker())))
	}
	return true
}

// Receive handles a floor message.
func (m *Machine) Receive(msg *floor.Message) {
	switch {
	case !m.active:
		m.Drop(because("we are not in the call"))
	case msg.Type == floor.QueuePositionInfo && len(msg.Queue) == 0:
		m.Drop(because("it has no Queue Info field"))
	case msg.Type != floor.QueuePositionInfo && msg.User == "":
		m.Drop(because("it names no user, or is not an off-network message"))
	case m.State == core.HasPermission || m.State == core.PendingGranted:
		m.arbitrate(msg)
	default:
		m.participate(msg)
	}
}

func (m *Machine) participate(msg *floor.Message) {
	switch msg.Type {
	case floor.Request:
		m.requested(msg)
	case floor.Taken:
		m.taken(msg)
	case floor.Release:
		m.releasedBy(msg)
	case floor.QueuePositionRequest:
		// For the talker to answer.
	case floor.Granted, floor.Deny, floor.QueuePositionInfo:
		m.answered(msg)
	default:
		m.unexpected()
	}
}

func (m *Machine) unexpected() { m.Drop(because("no procedure for it in %s", m.State)) }

// known reports whether a source is the arbitrator or its grantee, or there is
// neither.
func (m *Machine) known(ssrc uint32) bool {
	return m.current == some(ssrc) || m.candidate == some(ssrc) || !m.current.set && !m.candidate.set
}

func (m *Machine) adopt(ssrc uint32) {
	m.current = some(ssrc)
	if m.candidate == m.current {
		m.candidate = source{}
	}
}

// show names a source as the talker ahead of its voice.
func (m *Machine) show(ssrc uint32) {
	m.talker, m.talkerAddress, m.released = some(ssrc), netip.Addr{}, source{}
}

func (m *Machine) listen(why core.Why) {
	core.Stop(m.t201.Timer, m.t204.Timer, m.t205.Timer, m.t230, m.t233)
	m.queue.remove(m.Me())
	m.t203.Start()
	m.enter(core.NoPermission, why)
}

// keepAsking starts the count of requests afresh, so that we do not take a
// floor that someone else is getting.
func (m *Machine) keepAsking() {
	m.t201.Count = 1
	m.t201.Start()
}

func party(msg *floor.Message) uint32 {
	if msg.HasParty {
		return msg.Party
	}
	return msg.SSRC
}

func (m *Machine) requested(req *floor.Message) {
	if t := m.link.CallType(); m.State == core.Silence && (t == wire.PrivateCall || t == wire.EmergencyPrivateCall) {
		// With only two in the call, nobody else can object.
		m.grant(entryOf(req), because("%s asks for the free floor", core.Name(req.User)))
		return
	}
	if m.State != core.PendingRequest {
		return
	}
	if ours := m.options.Priority; req.Priority > ours || req.Priority == ours && req.SSRC > m.SSRC {
		m.keepAsking()
		m.Note(because("%s asks too and goes first, by priority or else by SSRC", core.Name(req.User)))
	}
}

func (m *Machine) taken(msg *floor.Message) {
	ssrc, why := party(msg), because("%s took the floor", core.Name(msg.User))
	switch m.State {
	case core.NoPermission:
		// We may have missed a Floor Release: let this talker's voice in.
		m.candidate = some(ssrc)
	case core.Queued:
		m.unexpected()
	case core.PendingRequest:
		m.current = some(ssrc)
		m.show(ssrc)
		m.keepAsking()
		m.Note(why)
	default:
		m.current = some(ssrc)
		m.show(ssrc)
		m.listen(why)
	}
}

func (m *Machine) releasedBy(msg *floor.Message) {
	m.queue.remove(msg.User)
	from := some(msg.SSRC)
	if m.State == core.NoPermission && (from == m.current || from == m.candidate) {
		m.idle(because("%s released the floor", core.Name(msg.User)))
	}
	m.released, m.releasedUntil = from, m.Mono+anyfloor.Straggle
}

// answered handles what the arbitrator says, to us or to another.
func (m *Machine) answered(msg *floor.Message) {
	if !m.known(msg.SSRC) {
		m.Drop(because("its sender is not the arbitrator, %s", core.Name(m.Talker())))
		return
	}
	addressee := msg.User
	if msg.Type == floor.QueuePositionInfo {
		addressee = msg.Queue[0].User
	}
	switch {
	case addressee != m.Me():
		m.overhear(msg)
	case m.State != core.PendingRequest && m.State != core.Queued:
		m.Drop(because("we are not asking for the floor"))
	default:
		m.adopt(msg.SSRC)
		m.answeredUs(msg)
	}
}

func (m *Machine) overhear(msg *floor.Message) {
	idle := m.State == core.Silence || m.State == core.StartStop
	switch msg.Type {
	case floor.Deny:
		m.queue.remove(msg.User)
	case floor.QueuePositionInfo:
		if !idle {
			m.queue.place(msg.Queue[0])
		}
	case floor.Granted:
		// The granter stays the arbitrator until the grantee is heard, so its
		// repeats and its next grant must still be accepted.
		m.adopt(msg.SSRC)
		repeat := m.talker == some(party(msg))
		m.candidate = some(party(msg))
		m.show(party(msg))
		m.queue.load(msg.Queue)
		m.t203.Start()
		if m.State == core.PendingRequest {
			m.keepAsking()
		}
		if why := because("%s was granted the floor", core.Name(msg.User)); idle {
			m.listen(why)
		} else if !repeat {
			m.Note(why)
		}
	}
}

func (m *Machine) answeredUs(msg *floor.Message) {
	switch msg.Type {
	case floor.Deny:
		m.PTT = false
		m.listen(because("the floor was denied: %s", msg.Cause).With(core.CueDeny))
	case floor.QueuePositionInfo:
		m.queued(msg.Queue[0])
	case floor.Granted:
		m.queue.load(msg.Queue)
		switch {
		case m.PTT || m.State == core.PendingRequest:
			m.talk(because("the floor was granted to us"))
		case !m.t233.Running():
			m.talker = source{}
			m.t233.Start()
			m.Note(because("our turn: press PTT within %s", m.t233.Value).With(core.CueAttention))
		}
	}
}

func (m *Machine) queued(e floor.Entry) {
	core.Stop(m.t201.Timer, m.t204.Timer)
	if !m.t203.Running() {
		m.t203.Start()
	}
	m.queue.place(e)
	switch e.Position {
	case floor.NotQueued:
		// No grant will come, so waiting on would mislead the user.
		m.PTT = false
		m.listen(because("the talker says that we are not in the queue").With(core.CueDeny))
	case floor.Undisclosed:
		m.enter(core.Queued, because("queued; the talker does not tell the place"))
	default:
		m.enter(core.Queued, because("queued in place %d", e.Position))
	}
}

// voiceEnded is the expiry of T203: the talker has vanished.
func (m *Machine) voiceEnded() {
	why := because("no voice for %s: T203 ran out", m.t203.Value)
	if m.State == core.NoPermission {
		m.idle(why)
		return
	}
	m.current, m.candidate, m.talker, m.queue = source{}, source{}, source{}, nil
	if m.State == core.Queued {
		m.request(why)
	}
}
