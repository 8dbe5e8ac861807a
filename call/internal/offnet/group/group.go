// Package group is the basic call control state machine of an off-network
// group call (TS 24.379 10.2.2). It drives the group's call type machine and
// media session. "Decision n" refers to the list in docs/reference/standard.md.
package group

import (
	"math"
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/profile"
	"talkaround/wire"
)

// Clauses of TS 24.379.
const (
	clauseProbe    = "24.379 10.2.2.4.2"
	clauseSetup    = "24.379 10.2.2.4.3"
	clausePeriodic = "24.379 10.2.2.4.4"
	clauseRelease  = "24.379 10.2.2.4.5"
	clauseMerge    = "24.379 10.2.2.4.6.1"
	clauseError    = "24.379 10.2.2.4.7"
)

// never is longer than any timer.
const never = time.Duration(math.MaxInt64)

// Call is what is stored of a group call.
type Call struct {
	ID         uint16
	Originator string
	Start      int64
	Refresh    time.Duration
	SDP        string
}

// Machine is one group's call.
type Machine struct {
	core.Scope
	Config *profile.Group
	Type   *grouptype.Machine
	Media  *media.Session

	State core.State
	// Call is meaningful while Known.
	Call Call

	// wanted is the type that the user asked for while the call is being found.
	wanted wire.CallType
	// joinOnly is set while probing for a call that we must not start.
	joinOnly bool
	// owed is set while a probe awaits our answer.
	owed bool
	// asked counts the probes that have gone before our next announcement.
	asked int
	// heardAt is when another member last announced the stored call, and probedAt
	// when another handset last probed. unheard is for the frame at hand.
	heardAt, probedAt, unheard time.Duration
	// endsAt is when the stored call reaches its longest duration.
	endsAt time.Duration

	tfg1, tfg2, tfg3, tfg4, tfg5, tfg6 *core.Timer
}

// New makes a machine in S1.
func New(env *core.Env, g *profile.Group) *Machine {
	s := core.Scope{Env: env, Subject: core.Subject{Group: g.ID}}
	m := &Machine{Scope: s, Config: g, State: core.S1, probedAt: -never / 2}
	m.Type = grouptype.New(s, g, m)
	m.Media = media.New(s, m)
	m.tfg1 = s.Timer(profile.TFG1, m.probeUnanswered)
	m.tfg2 = s.Timer(profile.TFG2, m.announcePeriodically)
	m.tfg3 = s.Timer(profile.TFG3, m.repeatProbe)
	m.tfg4 = s.Timer(profile.TFG4, func() {
		m.ignore(core.Because(clauseSetup, "the call was not answered: TFG4 ran out"))
	})
	m.tfg5 = s.Timer(profile.TFG5, func() {
		m.forget(core.Because(clauseRelease, "the call is no longer announced: TFG5 ran out"))
	})
	m.tfg6 = s.Timer(profile.TFG6, func() {
		m.ignore(core.Because(clauseRelease, "the call reached its longest duration: TFG6 ran out"))
	})
	return m
}

// Timers lists the timers of all the group's machines.
func (m *Machine) Timers() []*core.Timer {
	return slices.Concat(m.Type.Timers(), m.ownTimers(), m.Media.Floor.Timers())
}

func (m *Machine) ownTimers() []*core.Timer {
	return []*core.Timer{m.tfg1, m.tfg2, m.tfg3, m.tfg4, m.tfg5, m.tfg6}
}

// Ringing reports whether a call awaits the user.
func (m *Machine) Ringing() bool { return m.State == core.S4 || m.State == core.S5 }

// Known reports whether a call is stored.
func (m *Machine) Known() bool { return m.State == core.S3 || m.State == core.S6 || m.Ringing() }

// Session is the call's media.
func (m *Machine) Session() *media.Session { return m.Media }

// Identity gives the stored call identifier and originator.
func (m *Machine) Identity() (uint16, string) { return m.Call.ID, m.Call.Originator }

// CallType is the stored call type.
func (m *Machine) CallType() wire.CallType { return m.Type.Type }

// Priority is the stored ProSe per-packet priority.
func (m *Machine) Priority() uint8 { return m.Type.Priority() }

// Send sends a message to the group (10.2.1.1.1).
func (m *Machine) Send(msg *wire.Message, clause string) {
	m.Signal(m.Config.Address, m.Priority(), msg, clause)
}

// enter changes state. No timer of this machine outlives the state it was
// started in, except TFG1, which runs on from S2 into S7.
func (m *Machine) enter(to core.State, why core.Why) {
	for _, t := range m.ownTimers() {
		if t != m.tfg1 || to != core.S7 {
			t.Stop()
		}
	}
	m.owed, m.asked = false, 0
	m.Enter(core.MachineCall, &m.State, to, why)
}

// store keeps a call. One that is announced past its longest duration was
// started on another clock than ours, and is timed from now (decision 17).
func (m *Machine) store(c Call) {
	if c.ID != m.Call.ID || c.Originator != m.Call.Originator || c.Start != m.Call.Start {
		limit := m.Config.MaxDuration
		age := m.Age(c.Start, limit)
		if age-time.Second > limit {
			age = 0
		}
		m.endsAt = m.Mono + limit - max(age, 0)
	}
	m.Call, m.heardAt = c, m.Mono
}

func callOf(a *wire.Message) Call {
	return Call{ID: a.CallID, Originator: a.Originator, Start: a.StartTime, Refresh: a.Refresh, SDP: a.SDP}
}

// Unheard is the longest that a change in the frame at hand can have gone unheard.
func (m *Machine) Unheard() time.Duration { return m.unheard }

// join takes part in the stored call as a terminating participant.
func (m *Machine) join(why core.Why, typeClause string, confirm bool) {
	m.enterCall(why)
	m.Type.Establish(typeClause)
	if confirm {
		m.Send(&wire.Message{
			Type: wire.GroupCallAccept, CallID: m.Call.ID, CallType: m.CallType(),
			Group: m.Config.ID, Sender: m.Me(),
		}, clauseSetup)
	}
	// Decision 5: who asked for more than the running call has upgrades it.
	if m.wanted.Rank() > m.CallType().Rank() {
		m.Upgrade(m.wanted)
	}
	m.wanted = wire.BasicGroupCall
	m.Media.OpenGroup(m.Config, m.Call.SDP, offfloor.Terminating)
}

func (m *Machine) enterCall(why core.Why) {
	m.enter(core.S3, why)
	m.tfg6.Resume(m.timeLeft(), m.Config.MaxDuration)
	m.scheduleAnnouncement()
}

func (m *Machine) timeLeft() time.Duration { return max(m.endsAt-m.Mono, 0) }

// ignore leaves the call but remembers it, so that its announcements do not
// pull us back in.
func (m *Machine) ignore(why core.Why) {
	m.enter(core.S6, why)
	m.Media.Close()
	m.Type.Release()
	m.tfg5.Start()
}

func (m *Machine) forget(why core.Why) {
	m.enter(core.S1, why)
	m.Media.Close()
	m.Call, m.wanted = Call{}, wire.BasicGroupCall
}
