package floor

import (
	anyfloor "talkaround/call/internal/floor"

	"talkaround/call/internal/core"
	"talkaround/wire/floor"
)

func (m *Machine) request(why core.Why) {
	core.Stop(m.t230, m.t204.Timer, m.t233)
	m.explained, m.abandoned = 0, false
	m.enter(core.PendingRequest, why)
	m.repeat(m.t201, why.Clause, clauseRequestAgain, func() floor.Message {
		return floor.Message{Type: floor.Request, User: m.Me(), Priority: m.options.Priority}
	})
}

// retract takes a request back.
func (m *Machine) retract(clause string) {
	m.sendRelease(clause)
	m.retractedUntil = m.Mono + m.t201.Value
}

// contend handles another's request while ours is open (7.2.3.6.10).
func (m *Machine) contend(req *floor.Message) {
	if ours := m.options.Priority; req.Priority > ours || req.Priority == ours && req.SSRC > m.SSRC {
		m.keepAsking()
		m.Note(core.Because(clauseContention, "%s asks too and goes first, by priority or else by SSRC", core.Name(req.User)))
	}
}

// keepAsking starts the count of requests afresh, so that we do not take a
// floor that someone else is getting.
func (m *Machine) keepAsking() {
	m.t201.Count = 1
	m.t201.Start()
}

// requestUnanswered is the last expiry of T201: nobody objects (7.2.3.6.6).
func (m *Machine) requestUnanswered() {
	m.queue = nil
	m.send(floor.Message{Type: floor.Taken, User: m.Me(), Party: m.SSRC, HasParty: true}, clauseTake)
	m.talk(core.Because(clauseTake, "nobody objected: took the floor"))
}

func (m *Machine) answeredUs(msg *floor.Message) {
	asking := m.State == core.PendingRequest || m.State == core.Queued
	switch {
	case msg.Type == floor.Granted && m.Mono < m.retractedUntil:
		// Its sender is about to pass the floor on. A grant that stands is repeated.
		m.Drop(because("it crossed our Floor Release"))
	case msg.Type == floor.Granted && !asking && party(msg) == m.SSRC && !m.broadcast():
		// Or the whole call would sit out T233.
		m.Note(because("declined the floor: we are not asking for it"))
		m.sendRelease(Clause)
	case !asking:
		m.Drop(because("we are not asking for the floor"))
	case msg.Type == floor.Granted:
		m.grantedToUs(msg)
	case msg.Type == floor.Deny:
		m.denied(msg)
	case !m.Offered():
		m.adopt(msg.SSRC)
		m.queued(msg.Queue[0])
	}
}

// grantedToUs is 7.2.3.6.7 and 7.2.3.8.6.
func (m *Machine) grantedToUs(msg *floor.Message) {
	m.current, m.candidate = some(msg.SSRC), source{}
	m.queue.load(msg.Queue)
	m.ourTurn(onGrant.in(m.State))
}

// grantOurselves keeps the queue going when granter and grantee went at the
// same moment, each leaving it to the other.
func (m *Machine) grantOurselves() {
	m.queue.remove(m.Me())
	m.current, m.candidate = some(m.SSRC), source{}
	m.send(m.granted(m.self()), Clause)
	m.ourTurn(Clause)
}

func (m *Machine) ourTurn(clause string) {
	switch {
	case m.PTT:
		m.talk(core.Because(clause, "the floor was granted to us"))
	case !m.t233.Running():
		m.talker = source{}
		m.t204.Stop()
		m.t203.Start()
		m.t233.Start()
		m.Note(core.Because(clause, "our turn: press PTT within %s", m.t233.Value).With(core.CueAttention))
	}
}

// denied is 7.2.3.6.4 and 7.2.3.8.4.
func (m *Machine) denied(msg *floor.Message) {
	// If we know of no arbitrator, the next voice names it: this one may be
	// handing over to a user whom we would then not hear.
	if m.current.set {
		m.adopt(msg.SSRC)
	}
	m.PTT = false
	m.listen(core.Because(onDeny.in(m.State), "the floor was denied: %s", msg.Cause).With(core.CueDeny))
	if m.Mono < m.voiceUntil {
		m.explainWait()
	}
}

// queued is 7.2.3.6.3 and 7.2.3.8.3.
func (m *Machine) queued(e floor.Entry) {
	core.Stop(m.t201.Timer, m.t204.Timer)
	if !m.t203.Running() {
		m.t203.Start()
	}
	m.queue.place(e)
	switch clause := onPosition.in(m.State); e.Position {
	case floor.NotQueued:
		// No grant will come, so waiting on would mislead the user.
		m.PTT = false
		m.listen(core.Because(clause, "the talker says that we are not in the queue").With(core.CueDeny))
		return
	case floor.Undisclosed:
		m.enter(core.Queued, core.Because(clause, "queued; the talker does not tell the place"))
	default:
		m.enter(core.Queued, core.Because(clause, "queued in place %d", e.Position))
	}
	m.explainWait()
}

// explainWait says, once for each request and call type, why raising the call
// did not get the user the floor: the talker's call was raised too (7.2.1.2).
func (m *Machine) explainWait() {
	if t := m.link.CallType(); t.Rank() > m.explained {
		m.explained = t.Rank()
		kind := "emergency"
		if anyfloor.IndicatorOf(t) == floor.ImminentPeril {
			kind = "imminent peril"
		}
		m.Note(core.Because(clausePriority, "an %s does not cut the talker off: only a higher floor priority does", kind))
	}
}

// unqueued handles the loss of the queue that we were in. The standard asks
// again (7.2.3.8.10); with PTT up that would take the floor for nobody.
func (m *Machine) unqueued(why core.Why) {
	switch {
	case m.PTT:
		m.request(why)
		return
	case m.current.set:
		m.listen(why)
	default:
		m.idle(why)
	}
	m.Note(because("our place in the queue is gone: press PTT to ask again").With(core.CueAttention))
}

// missed is the expiry of T233 on our turn (7.2.3.8.7).
func (m *Machine) missed() {
	why := core.Because(clauseMissed, "missed our turn: T233 ran out")
	if m.arbitrating() {
		m.yield(why.With(core.CueDeny))
		return
	}
	m.lose(why)
}

// lose gives up a wish to talk; it takes a fresh press to ask again.
func (m *Machine) lose(why core.Why) {
	m.PTT = false
	m.idle(why.With(core.CueDeny))
}
