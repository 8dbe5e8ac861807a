package floor

import (
	"net/netip"
	"time"

	anyfloor "talkaround/call/internal/floor"

	"talkaround/call/internal/core"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// pause is how long a talker must have been silent before another is heard in
// its place. It outlasts the gaps of discontinuous transmission and of bundling.
const pause = 250 * time.Millisecond

// Voice handles a voice packet and reports whether it is to be played.
func (m *Machine) Voice(ssrc uint32, from netip.Addr) bool {
	if m.released == some(ssrc) && m.Mono < m.releasedUntil || !m.active || m.State == core.HasPermission {
		return false
	}
	admitted := m.admit(ssrc)
	if m.State == core.PendingRequest && (admitted || m.rival == some(ssrc)) {
		// The talker will answer; the floor is not ours for the taking.
		m.t201.Count = 1
	}
	if !admitted {
		m.strayUntil = m.Mono + pause
		return false
	}
	m.adopt(ssrc)
	m.t203.Start()
	changed := m.talker != some(ssrc)
	m.talker, m.talkerAddress, m.voiceUntil = some(ssrc), from, m.Mono+pause
	m.handover, m.abandoned = false, false
	switch m.State {
	case core.NoPermission, core.PendingRequest:
	case core.Queued:
		m.explainWait()
	default:
		m.listen(m.talking())
		return true
	}
	if changed {
		m.Note(m.talking())
	}
	return true
}

func (m *Machine) talking() core.Why {
	return core.Because(onVoice.in(m.State), "%s is talking", core.Name(m.Talker()))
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
	case m.arbitrating():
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

// admit reports whether a source may act as the arbitrator. The standard allows
// the arbitrator and its grantee, or anyone if there is neither. One lost
// message would then mute the next talker for T203, so a user who is known to
// want the floor is let in too, once the last talker has fallen silent.
func (m *Machine) admit(ssrc uint32) bool {
	s := some(ssrc)
	switch {
	case m.current == s || m.candidate == s || !m.current.set && !m.candidate.set:
		return true
	case m.Mono < m.voiceUntil:
		return false
	case m.rival == s:
		// Whoever takes the floor has no queue.
		m.forget()
		m.current = s
		if m.State == core.Queued {
			m.unqueued(because("another user took the floor, and does not know the queue"))
		}
		return true
	}
	user, queued := m.queue.userOf(ssrc)
	if !queued && m.asker != s {
		return false
	}
	// We missed the grant, and the queue went with it.
	m.queue.remove(user)
	m.current = s
	return true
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

func party(msg *floor.Message) uint32 {
	if msg.HasParty {
		return msg.Party
	}
	return msg.SSRC
}

func (m *Machine) requested(req *floor.Message) {
	m.asker = some(req.SSRC)
	switch t := m.link.CallType(); {
	case m.State == core.Silence && (t == wire.PrivateCall || t == wire.EmergencyPrivateCall):
		// With only two in the call, nobody else can object.
		m.grant(entryOf(req), because("%s asks for the free floor", core.Name(req.User)))
	case m.State == core.PendingRequest:
		m.contend(req)
	}
}

func (m *Machine) taken(msg *floor.Message) {
	ssrc := party(msg)
	why := core.Because(onTaken.in(m.State), "%s took the floor", core.Name(msg.User))
	switch m.State {
	case core.Silence, core.StartStop:
		m.current = some(ssrc)
		m.show(ssrc)
		m.listen(why)
	case core.PendingRequest:
		m.current = some(ssrc)
		m.show(ssrc)
		m.keepAsking()
		m.Note(why)
	default:
		// We missed a Floor Release, or this user cannot hear the talker.
		m.rival = some(ssrc)
	}
}

func (m *Machine) releasedBy(msg *floor.Message) {
	from, who := some(msg.SSRC), core.Name(msg.User)
	m.queue.remove(msg.User)
	m.straggle(msg.SSRC)
	if from == m.rival {
		m.rival = source{}
	}
	switch {
	case from == m.current && m.Offered():
		m.current = some(m.SSRC)
		m.Note(because("%s has gone, and left the queue to us", who))
	case from == m.current && m.candidate.set && len(m.queue) > 0:
		// With users still waiting, this can only mean that the granter has left.
		m.adopt(m.candidate.ssrc)
	case m.State == core.NoPermission && (from == m.current || from == m.candidate || !m.current.set):
		m.idle(core.Because(clauseFreed, "%s released the floor", who))
	case from == m.candidate:
		// The granter goes on to the next user.
		m.candidate, m.talker = source{}, source{}
	case from == m.current && m.State == core.Queued:
		// No grant will come, unless this message overtook it. The head of the
		// queue is the first to act on that.
		m.voiceUntil, m.abandoned = 0, true
		m.t203.StartFor(time.Duration(max(m.queue.position(m.Me()), 1)) * m.t205.Value)
	case from == m.current:
		m.forget()
	}
}

func (m *Machine) straggle(ssrc uint32) {
	m.released, m.releasedUntil = some(ssrc), m.Mono+anyfloor.Straggle
}

// answered handles what the arbitrator says, to us or to another.
func (m *Machine) answered(msg *floor.Message) {
	if !m.admit(msg.SSRC) {
		if msg.Type == floor.Granted && m.rival == some(msg.SSRC) {
			m.rival = some(party(msg))
		}
		m.Drop(because("its sender is not the arbitrator, %s", core.Name(m.Talker())))
		return
	}
	if m.State == core.PendingGranted {
		// Its voice was lost or is late.
		m.adopt(msg.SSRC)
		m.listen(because("the floor has been taken over"))
	}
	addressee := msg.User
	if msg.Type == floor.QueuePositionInfo {
		addressee = msg.Queue[0].User
	}
	switch {
	case addressee == m.Me():
		m.answeredUs(msg)
	case msg.Type == floor.Granted:
		m.grantedToOther(msg)
	case msg.Type == floor.Deny:
		m.queue.remove(msg.User)
	case !m.free():
		m.queue.place(msg.Queue[0])
	}
}

func (m *Machine) free() bool { return m.State == core.Silence || m.State == core.StartStop }

func (m *Machine) grantedToOther(msg *floor.Message) {
	grantee := party(msg)
	why := core.Because(onGrantToOther.in(m.State), "%s was granted the floor", core.Name(msg.User))
	repeat := m.talker == some(grantee)
	// The granter stays the arbitrator until the grantee is heard, so its
	// repeats and its next grant must still be accepted.
	m.current, m.candidate = some(msg.SSRC), some(grantee)
	m.handover, m.abandoned = true, false
	m.show(grantee)
	m.queue.load(msg.Queue)
	if m.State == core.PendingRequest {
		m.keepAsking()
	}
	switch {
	case m.free():
		m.listen(why)
	case m.Offered(), m.State == core.Queued && msg.HasQueue && m.queue.index(m.Me()) < 0:
		m.unqueued(because("%s was granted the floor, and we are no longer in the queue", core.Name(msg.User)))
	case !repeat:
		m.Note(why)
	}
	m.t203.Start()
	if len(m.queue) > 0 {
		// A T233 that is set longer than T203 must not break the queue up.
		m.t203.StartFor(max(m.t203.Value, time.Duration(m.t205.Limit+1)*m.t205.Value+m.t233.Value))
	}
}

// voiceEnded is the expiry of T203: the talker has vanished.
func (m *Machine) voiceEnded() {
	why := core.Because(onT203.in(m.State), "no voice for %s: T203 ran out", m.t203.Value)
	switch {
	case m.Offered():
		// The silence is ours, and T233 ends it.
		m.t203.Start()
	case m.State == core.NoPermission:
		m.idle(why)
	case m.State != core.Queued:
		m.forget()
	case m.abandoned && m.handover && m.queue.position(m.Me()) == 1:
		m.grantOurselves()
	default:
		if m.abandoned {
			why = because("the floor was released, and not granted to us")
		}
		m.forget()
		m.unqueued(why)
	}
}
