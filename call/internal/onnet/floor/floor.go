// Package floor is the on-network floor participant (TS 24.380 6.2.4),
// without queueing. The server arbitrates.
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

	talker, alias string
	// source is the SSRC last heard. It has the floor while hearing, and its
	// packets are dropped until mutedUntil.
	source     uint32
	hearing    bool
	mutedUntil time.Duration

	t100, t101 *core.Repeat
	t103       *core.Timer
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
	m.t103 = s.Timer(profile.T103, func() {
		m.show("", "")
		m.Note(because("no voice for %s: T103 ran out", m.t103.Value))
	})
	return m
}

func because(format string, args ...any) core.Why { return core.Because(clause, format, args...) }

// Timers lists the machine's timers.
func (m *Machine) Timers() []*core.Timer { return []*core.Timer{m.t100.Timer, m.t101.Timer, m.t103} }

// Start begins floor control once the call is up.
func (m *Machine) Start() {
	if m.state != core.StartStop {
		return
	}
	m.enter(core.UNoPermission, because("the server has the floor"))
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
	m.ptt, m.timeUp, m.early = false, false, nil
	if m.state != core.StartStop {
		m.enter(core.StartStop, because("floor control stopped"))
	}
}

func (m *Machine) enter(to core.State, why core.Why) {
	m.link.StopVoice()
	core.Stop(m.t100.Timer, m.t101.Timer)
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
	msg.OnNetwork, msg.SSRC, msg.Indicator = true, m.SSRC, anyfloor.IndicatorOf(m.link.CallType())
	m.link.SendFloor(&msg, clause)
}

// Press puts PTT down. Before the call is up it is only remembered.
func (m *Machine) Press() {
	m.ptt, m.timeUp = true, false
	if m.state == core.UNoPermission {
		m.enter(core.UPendingRequest, because("PTT pressed"))
		m.t101.Begin(func() { m.send(floor.Message{Type: floor.Request, Priority: m.Profile.User.FloorPriority}) })
	}
}

// Release lets PTT up.
func (m *Machine) Release() {
	m.timeUp = false
	m.release(because("PTT released"))
}

func (m *Machine) release(why core.Why) {
	m.ptt = false
	if m.state == core.UPendingRequest || m.state == core.UHasPermission {
		m.enter(core.UPendingRelease, why)
		m.t100.Begin(func() { m.send(floor.Message{Type: floor.Release}) })
	}
}

// AskPosition is refused, as is Withdraw: we do not offer the server queueing.
func (m *Machine) AskPosition() { m.Refuse(because("an on-network call has no queue here")) }

// Withdraw is refused.
func (m *Machine) Withdraw() { m.AskPosition() }

// Receive handles a message from the server.
func (m *Machine) Receive(msg *floor.Message) {
	if m.state == core.StartStop {
		m.early = append(m.early[max(len(m.early)+1-maxEarly, 0):], *msg)
		return
	}
	if msg.Ack {
		m.send(floor.Message{Type: floor.Acknowledge, Acked: msg.Type})
	}
	switch asking, talking := m.state == core.UPendingRequest, m.state == core.UHasPermission; {
	case msg.Type == floor.Taken:
		m.indicated(msg.Indicator)
		m.taken(msg)
	case msg.Type == floor.Idle:
		m.indicated(msg.Indicator)
		m.idle()
	case msg.Type == floor.Granted && asking:
		m.indicated(msg.Indicator)
		m.granted(msg)
	case msg.Type == floor.Granted && m.state == core.UNoPermission:
		// A grant that we did not ask for would hold the floor in silence.
		m.send(floor.Message{Type: floor.Release})
	case msg.Type == floor.Deny && asking:
		m.lose(because("the floor was denied: %s", msg.Cause))
	case msg.Type == floor.Revoke && talking:
		const tooLong = 2
		m.timeUp = msg.Cause == tooLong
		m.release(because("the server took the floor away: %s", msg.Cause.Revoked()).With(core.CueDeny))
	case msg.Type != floor.Acknowledge:
		m.Drop(because("no procedure for it in %s", m.state))
	}
}

func (m *Machine) granted(msg *floor.Message) {
	m.show("", "")
	m.link.SendAs(m.SSRC)
	if msg.HasParty {
		m.link.SendAs(msg.Party)
	}
	m.enter(core.UHasPermission, because("the floor was granted to us").With(core.CueTalk))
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
		m.mutedUntil = 0 // the last talker talks again, so these are no anyfloor.Stragglers
	}
	switch {
	case m.state == core.UPendingRelease:
		m.listen(why)
	case m.state == core.UHasPermission:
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

// Waiting is always empty: there is no queue.
func (m *Machine) Waiting() ([]string, int) { return nil, 0 }

// Offered is always false.
func (m *Machine) Offered() bool { return false }
