// Package broadcast is the state machine of an off-network broadcast group call
// (TS 24.379 10.3.2). There is one for each call identifier, so that a lost END
// does not make a group deaf to its next broadcast.
package broadcast

import (
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/profile"
	"talkaround/wire"
)

// Clauses of TS 24.379.
const (
	Clause           = "24.379 10.3.2.4"
	clauseStart      = Clause + ".1"
	clauseIncoming   = Clause + ".2"
	clauseAccept     = Clause + ".3"
	clauseReject     = Clause + ".4"
	clauseMissed     = Clause + ".5"
	clauseLeave      = Clause + ".6"
	clauseEnd        = Clause + ".7"
	clauseEnded      = Clause + ".8"
	clauseRepeat     = Clause + ".9"
	clauseExpired    = Clause + ".11"
	clauseEndedEarly = Clause + ".13"
)

// longestPause is a little more than the longest TFB2 that the standard allows.
const longestPause = 12 * time.Second

// Machine is one broadcast.
type Machine struct {
	core.Scope
	Config *profile.Group
	media  *media.Session

	State      core.State
	ID         uint16
	Originator string
	sdp        string
	// from is the originator's address; zero for our own broadcast.
	from netip.Addr

	tfb1, tfb2, tfb3 *core.Timer
	// announced runs while another's broadcast is still being announced.
	announced *core.Timer
}

// New makes a machine in B1.
func New(env *core.Env, g *profile.Group) *Machine {
	s := core.Scope{Env: env, Subject: core.Subject{Group: g.ID}}
	m := &Machine{Scope: s, Config: g, State: core.B1}
	m.media = media.New(s, m)
	m.tfb1 = s.Timer(profile.TFB1, func() { m.end(core.Because(clauseExpired, "the broadcast is over: TFB1 ran out")) })
	m.tfb2 = s.Timer(profile.TFB2, func() { m.announce(clauseRepeat) })
	m.tfb3 = s.Timer(profile.TFB3, func() { m.ignore(core.Because(clauseMissed, "the broadcast was not accepted: TFB3 ran out")) })
	m.announced = s.Alarm(func() {
		if m.State == core.B2 {
			m.Note(core.Because(Clause, "%s's broadcast is no longer announced", core.Name(m.Originator)))
		}
	})
	return m
}

// Timers lists the timers of the broadcast and its floor.
func (m *Machine) Timers() []*core.Timer {
	return append([]*core.Timer{m.tfb1, m.tfb2, m.tfb3}, m.media.Floor.Timers()...)
}

// Session is the call's media.
func (m *Machine) Session() *media.Session { return m.media }

// CallType is always BROADCAST GROUP CALL.
func (m *Machine) CallType() wire.CallType { return wire.BroadcastGroupCall }

// Priority is the group's ProSe per-packet priority for a basic call.
func (m *Machine) Priority() uint8 { return m.Config.Priority.Basic }

// Ringing reports whether the broadcast awaits the user's consent.
func (m *Machine) Ringing() bool { return m.State == core.B3 }

// Engaged reports whether there is anything to leave.
func (m *Machine) Engaged() bool { return m.State == core.B2 || m.State == core.B3 }

// Ours reports whether we are broadcasting.
func (m *Machine) Ours() bool { return m.tfb2.Running() }

// Announced reports whether another's broadcast was announced lately.
func (m *Machine) Announced() bool { return m.announced.Running() }

// Faded reports whether another's broadcast is neither announced nor heard. Its
// END was probably lost, and TFB1 would keep its listener quiet for minutes.
func (m *Machine) Faded() bool {
	return !m.Ours() && !m.Announced() && m.media.Floor.Talker() == ""
}

func (m *Machine) enter(to core.State, why core.Why) {
	m.Enter(core.MachineBroadcast, &m.State, to, why)
}

// Start begins our broadcast, with PTT down.
func (m *Machine) Start() {
	m.ID, m.Originator = uint16(m.Rand.Uint32()), m.Me()
	voice, floor := m.Config.BroadcastPorts()
	m.sdp = media.Offer(m.Env, media.At(m.Config.Address, voice, floor), m.ID, false).String()
	m.enter(core.B2, core.Because(clauseStart, "started broadcast %d", m.ID))
	m.announce(clauseStart)
	m.tfb1.Start()
	m.media.Floor.Press()
	m.media.OpenGroup(m.Config, m.sdp, offfloor.Originating)
}

func (m *Machine) send(t wire.Type, clause string) {
	m.Signal(m.Config.Address, m.Priority(), &wire.Message{
		Type: t, CallID: m.ID, CallType: m.CallType(), Originator: m.Originator, Group: m.Config.ID, SDP: m.sdp,
	}, clause)
}

func (m *Machine) announce(clause string) {
	m.send(wire.GroupCallBroadcast, clause)
	m.tfb2.Start()
}

// Receive handles a BROADCAST or BROADCAST END with this call's identifier.
func (m *Machine) Receive(msg *wire.Message, from netip.Addr) {
	who := core.Name(msg.Originator)
	switch end := msg.Type == wire.GroupCallBroadcastEnd; {
	case m.Ours():
		m.Drop(core.Because(Clause, "broadcast %d is ours, and we did not send this", m.ID))
	case end && m.State == core.B1:
		m.Drop(core.Because(clauseEnded, "we know of no broadcast %d", msg.CallID))
	case end && m.Ringing():
		m.end(core.Because(clauseEndedEarly, "%s ended the broadcast", who))
	case end:
		m.end(core.Because(clauseEnded, "%s ended the broadcast", who))
	case len(msg.Originator) > core.MaxID:
		m.Drop(core.Because(clauseIncoming, "its originator's ID is longer than %d octets", core.MaxID))
	case msg.CallType != wire.BroadcastGroupCall:
		m.Drop(core.Because(clauseIncoming, "%s is not a broadcast's call type", msg.CallType))
	default:
		m.announced.StartFor(max(longestPause, 2*m.tfb2.Value))
		if m.State == core.B1 {
			m.incoming(msg, from)
		} else if !m.Ringing() {
			m.tfb1.Start() // 10.3.2.4.10 and .12
		}
	}
}

func (m *Machine) incoming(msg *wire.Message, from netip.Addr) {
	m.ID, m.Originator, m.sdp, m.from = msg.CallID, msg.Originator, msg.SDP, from
	who := core.Name(m.Originator)
	if !m.Profile.User.BroadcastAckRequired {
		m.listen(core.Because(clauseIncoming, "listening to %s's broadcast", who).With(core.CueIncoming))
		return
	}
	m.enter(core.B3, core.Because(clauseIncoming, "%s's broadcast is ringing", who).With(core.CueIncoming))
	m.tfb3.Start()
}

func (m *Machine) listen(why core.Why) {
	m.tfb3.Stop()
	m.tfb1.Start()
	m.enter(core.B2, why)
	m.media.Sender = m.from
	m.media.OpenGroup(m.Config, m.sdp, offfloor.Listening)
}

// Accept listens to a broadcast that is Ringing, or that was left.
func (m *Machine) Accept() {
	m.listen(core.Because(clauseAccept, "accepted %s's broadcast", core.Name(m.Originator)))
}

// Reject declines a broadcast that is Ringing.
func (m *Machine) Reject() {
	m.ignore(core.Because(clauseReject, "declined %s's broadcast", core.Name(m.Originator)))
}

// Leave ends our own broadcast, or stops listening to another's.
func (m *Machine) Leave() {
	switch {
	case m.Ours():
		m.end(core.Because(clauseEnd, "ended our broadcast"))
	case m.Ringing():
		m.Reject()
	default:
		m.ignore(core.Because(clauseLeave, "left %s's broadcast", core.Name(m.Originator)))
	}
}

// Press puts PTT down, which only the originator may.
func (m *Machine) Press() {
	if m.Ours() {
		m.media.Floor.Press()
		return
	}
	unheard := ""
	if !m.media.Open() && m.media.Unusable != nil {
		unheard = ", and we cannot hear it: its SDP is unusable: " + m.media.Unusable.Error()
	}
	m.Refuse(core.Because(offfloor.ClauseListening, "this is %s's broadcast: only its originator may talk%s",
		core.Name(m.Originator), unheard).With(core.CueDeny))
}

// Release lets PTT up, and with that our broadcast is over.
func (m *Machine) Release() {
	if m.Ours() {
		m.Leave()
	}
}

// Forget drops a broadcast to make room for a newer one.
func (m *Machine) Forget() {
	m.end(core.Because(Clause, "forgot broadcast %d: there are too many", m.ID))
}

func (m *Machine) ignore(why core.Why) {
	m.tfb3.Stop()
	if !m.tfb1.Running() {
		m.tfb1.Start()
	}
	m.enter(core.B4, why)
	m.media.Close()
}

// end is the only way back to B1, so our own broadcast never stops without END.
func (m *Machine) end(why core.Why) {
	if m.Ours() {
		m.media.Floor.StandDown()
		m.send(wire.GroupCallBroadcastEnd, why.Clause)
	}
	core.Stop(m.tfb1, m.tfb2, m.tfb3, m.announced)
	m.enter(core.B1, why)
	m.media.Close()
}
