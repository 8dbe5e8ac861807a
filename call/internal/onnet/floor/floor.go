// Package floor is the on-network floor participant (TS 24.380 6.2.4).
// The server arbitrates.
package floor

import (
	"cmp"
	"net/netip"
	"time"

	anyfloor "talkaround/call/internal/floor"

	"talkaround/call/internal/core"
	"talkaround/profile"
	"talkaround/wire/floor"
)

const (
	clause = "24.380 6.2.4"
	// maxEarly bounds the messages held until the call is up.
	maxEarly = 8
)

// Link is the media session that the floor governs.
type Link interface {
	anyfloor.Link
	Terms() anyfloor.Terms
	// SendAs takes the SSRC that a grant assigns to our voice, or 0.
	SendAs(ssrc uint32)
}

// Machine is the floor of one call.
type Machine struct {
	core.Scope
	link Link
	// indicated is told each Floor Indicator of the server's.
	indicated func(floor.Indicator)

	state       core.State
	ptt, timeUp bool
	early       []floor.Message
	// implied is true while our request is one that an INVITE made.
	implied bool
	// position is our place in the queue, or 0.
	position int

	talker, alias string
	// source is the SSRC last heard. It has the floor while hearing, and its
	// packets are dropped until mutedUntil.
	source     uint32
	hearing    bool
	mutedUntil time.Duration

	t100, t101, t104 *core.Repeat
	t103, t132       *core.Timer
}

// New makes a machine in Start-stop.
func New(s core.Scope, link Link, indicated func(floor.Indicator)) *Machine {
	m := &Machine{Scope: s, link: link, indicated: indicated, state: core.StartStop}
	m.t100 = s.Repeat(profile.T100, profile.C100, func() {
		m.listen(because("the server did not confirm the release: T100 ran out"))
	})
	m.t101 = s.Repeat(profile.T101, profile.C101, func() {
		m.lose(because("the server did not answer the request: T101 ran out"))
	})
	m.t104 = s.Repeat(profile.T104, profile.C104, func() {
		m.release(core.Because(clauseQueue, "the server did not answer for the queue: T104 ran out").With(core.CueDeny))
	})
	m.t103, m.t132 = s.Timer(profile.T103, m.silent), s.Timer(profile.T132, m.missed)
	return m
}

func because(format string, args ...any) core.Why { return core.Because(clause, format, args...) }

// Timers lists the machine's timers.
func (m *Machine) Timers() []*core.Timer {
	return []*core.Timer{m.t100.Timer, m.t101.Timer, m.t103, m.t104.Timer, m.t132}
}

// Start begins floor control once the call is up.
func (m *Machine) Start() {
	if m.state != core.StartStop {
		return
	}
	if m.implied {
		m.await()
	} else {
		m.enter(core.UNoPermission, because("the server has the floor"))
	}
	early := m.early
	m.early = nil
	for i := range early {
		m.Receive(&early[i])
	}
	if m.ptt {
		m.Press()
	}
}

// Stop ends floor control. Nothing is sent.
func (m *Machine) Stop() {
	m.show("", "")
	m.ptt, m.timeUp, m.implied, m.early = false, false, false, nil
	if m.state != core.StartStop {
		m.enter(core.StartStop, because("floor control stopped"))
	}
}

func (m *Machine) enter(to core.State, why core.Why) {
	m.link.StopVoice()
	core.Stop(m.t100.Timer, m.t101.Timer, m.t104.Timer, m.t132)
	m.implied, m.position = false, 0
	m.Enter(core.MachineFloor, &m.state, to, why)
}

// listen also serves a press that came while the last release was unconfirmed.
func (m *Machine) listen(why core.Why) {
	m.enter(core.UNoPermission, why)
	if m.ptt {
		m.Press()
	}
}

func (m *Machine) lose(why core.Why) {
	m.ptt = false
	m.listen(why.With(core.CueDeny))
}

// show changes the talker, which ends the burst being heard.
func (m *Machine) show(talker, alias string) {
	if m.hearing && (talker == "" || m.talker != "" && talker != m.talker) {
		m.hearing, m.mutedUntil = false, m.Mono+anyfloor.Straggle
	}
	m.talker, m.alias = core.Shorten(talker, core.MaxID), core.Shorten(alias, core.MaxID)
	if talker == "" {
		m.t103.Stop()
	}
}

func (m *Machine) send(msg floor.Message) {
	terms := m.link.Terms()
	msg.OnNetwork, msg.SSRC, msg.Indicator = true, terms.SSRC, anyfloor.IndicatorOf(m.link.CallType())
	if terms.Queueing {
		msg.Indicator |= floor.Queueing
	}
	m.link.SendFloor(&msg, clause)
}

// Press puts PTT down. Before the call is up it is only remembered.
func (m *Machine) Press() {
	m.ptt, m.timeUp = true, false
	switch {
	case m.state == core.UNoPermission:
		m.enter(core.UPendingRequest, because("PTT pressed"))
		m.t101.Begin(m.sendRequest)
	case m.Offered():
		m.talk(core.Because(clauseQueue, "took our turn"))
	}
}

// sendRequest says that no location is provided, as the field must be there (6.2.4.3.5).
func (m *Machine) sendRequest() {
	m.send(floor.Message{Type: floor.Request, Priority: m.link.Terms().Priority, HasLocation: true})
}

// Release lets PTT up, which also gives up a place in the queue.
func (m *Machine) Release() {
	m.timeUp = false
	m.release(because("PTT released"))
}

func (m *Machine) release(why core.Why) {
	m.ptt, m.implied = false, false
	if m.state == core.UPendingRequest || m.state == core.UHasPermission || m.state == core.UQueued {
		m.enter(core.UPendingRelease, why)
		m.t100.Begin(func() { m.send(floor.Message{Type: floor.Release}) })
	}
}

// Receive handles a message from the server.
func (m *Machine) Receive(msg *floor.Message) {
	if m.state == core.StartStop {
		m.early = append(m.early[max(len(m.early)+1-maxEarly, 0):], *msg)
		return
	}
	// Neither of these is a server's to send with that bit.
	if msg.Ack && msg.Type != floor.Release && msg.Type != floor.Acknowledge {
		m.send(floor.Message{Type: floor.Acknowledge, Acked: msg.Type})
	}
	holding := m.state == core.UHasPermission || m.Offered()
	asking := !holding && (m.state == core.UPendingRequest || m.state == core.UQueued)
	placed := msg.Type == floor.QueuePositionInfo && len(msg.Queue) == 1
	switch {
	case msg.Type == floor.Taken:
		m.indicated(msg.Indicator)
		m.taken(msg)
	case msg.Type == floor.Idle:
		m.indicated(msg.Indicator)
		m.idle()
	case msg.Type == floor.Granted && asking:
		m.indicated(msg.Indicator)
		m.granted(msg)
	case msg.Type == floor.Granted && holding: // repeated until our voice arrives
	case placed && asking:
		m.placed(msg.Queue[0].Position)
	case m.state == core.UNoPermission && (msg.Type == floor.Granted || placed && msg.Queue[0].Position != floor.NotQueued):
		// A turn that we do not want would hold the floor in silence.
		m.send(floor.Message{Type: floor.Release})
	case msg.Type == floor.Deny && asking:
		m.lose(because("the floor was denied: %s", msg.Cause))
	case msg.Type == floor.Revoke && holding:
		const tooLong = 2
		m.timeUp = msg.Cause == tooLong
		m.release(because("the server took the floor away: %s", msg.Cause.Revoked()).With(core.CueDeny))
	case msg.Type != floor.Acknowledge:
		m.Drop(because("no procedure for it in %s", m.state))
	}
}

func (m *Machine) granted(msg *floor.Message) {
	m.show("", "")
	if msg.HasParty {
		m.link.SendAs(msg.Party)
	} else {
		m.link.SendAs(0)
	}
	if m.ptt {
		m.talk(because("the floor was granted to us"))
	} else {
		m.offer()
	}
}

func (m *Machine) talk(why core.Why) {
	m.enter(core.UHasPermission, why.With(core.CueTalk))
	m.link.StartVoice()
}

func (m *Machine) taken(msg *floor.Message) {
	talker := cmp.Or(msg.User, "unknown")
	why, news := because("%s is talking", core.Name(talker)), talker != m.talker || msg.Alias != m.alias
	if msg.Alias != "" {
		why = because("%s is talking as %s", core.Name(talker), core.Name(msg.Alias))
	}
	m.show(talker, msg.Alias)
	m.t103.Start() // the voice and the Floor Idle may both be lost
	if msg.HasParty && msg.Party == m.source {
		m.mutedUntil = 0 // the last talker talks again, so these are no stragglers
	}
	switch {
	case m.state == core.UPendingRelease:
		m.listen(why)
	case m.state == core.UHasPermission, m.Offered():
		m.lose(why)
	case news:
		// While we ask, the server's Deny or Granted is still to come.
		m.Note(why)
	}
}

func (m *Machine) idle() {
	why, news := because("the floor is free"), m.talker != "" || m.hearing
	switch m.state {
	case core.UHasPermission:
		// A repeat from before our grant.
	case core.UPendingRelease:
		m.show("", "")
		m.listen(why)
	case core.UQueued:
		if !m.Offered() { // or it is such a repeat too
			m.show("", "")
			m.lose(core.Because(clauseQueue, "the floor is free, and the server no longer has us in its queue"))
		}
	default:
		if m.show("", ""); news {
			m.Note(why)
		}
	}
}

// Voice plays whatever the server relays, unless we talk.
func (m *Machine) Voice(ssrc uint32, _ netip.Addr) bool {
	if m.state == core.StartStop || m.state == core.UHasPermission || ssrc == m.source && m.Mono < m.mutedUntil {
		return false
	}
	m.source, m.hearing, m.mutedUntil = ssrc, true, 0
	m.t103.Start()
	return true
}

// Hears reports whether a source still has the floor that we listen to.
func (m *Machine) Hears(ssrc uint32) bool { return m.hearing && m.source == ssrc }

// Button is the state as it bears on PTT.
func (m *Machine) Button() anyfloor.Button {
	return anyfloor.Button{
		State: m.state, Down: m.ptt, TimeUp: m.timeUp,
		Free: m.state == core.UNoPermission && m.Talker() == "", Busy: m.state == core.UPendingRelease,
	}
}

// Talker is the user who has the floor, or "".
func (m *Machine) Talker() string {
	switch {
	case m.state == core.UHasPermission:
		return m.Me()
	case m.talker == "" && m.hearing:
		return "unknown"
	}
	return m.talker
}

// Alias is the functional alias of another user who talks.
func (m *Machine) Alias() string { return m.alias }
