// Package grouptype is the call type control state machine of an off-network
// group call (TS 24.379 10.2.3): basic, imminent peril or emergency.
// "Decision n" refers to the list in docs/reference/standard.md.
package grouptype

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/profile"
	"talkaround/wire"
)

// Clauses of TS 24.379.
const (
	ClauseProbe           = "24.379 10.2.3.4.2"
	ClauseProbeAnswered   = "24.379 10.2.3.4.3"
	ClauseRinging         = "24.379 10.2.3.4.4"
	ClauseJoined          = "24.379 10.2.3.4.5"
	ClauseStarted         = "24.379 10.2.3.4.6"
	ClauseUpgrade         = "24.379 10.2.3.4.7.1"
	clauseAnnounced       = "24.379 10.2.3.4.7.2"
	ClauseDowngrade       = "24.379 10.2.3.4.8"
	ClauseCancelEmergency = "24.379 10.2.3.4.8.1"
	clauseEmergencyEnded  = "24.379 10.2.3.4.8.3"
	clauseEmergencyLapse  = "24.379 10.2.3.4.8.8"
	ClauseCancelPeril     = "24.379 10.2.3.4.8.4"
	clauseMerge           = "24.379 10.2.3.4.9"
	clauseRelease         = "24.379 10.2.3.4.10"
)

// Call is what the machine needs of basic call control.
type Call interface {
	// Identity gives the stored call identifier and originator.
	Identity() (id uint16, originator string)
	Send(m *wire.Message, clause string)
	// Unheard is the longest that a change in the frame at hand can have gone unheard.
	Unheard() time.Duration
}

// Machine holds one group's call type.
type Machine struct {
	core.Scope
	group *profile.Group
	call  Call

	State      core.State
	Type       wire.CallType
	ChangeTime int64
	ChangeUser string

	emergency, peril level
	// ended is the last END that was sent or acted on.
	ended  change
	raises []*raise
	lapsed ownLapse
}

type change struct {
	time int64
	user string
}

// level is what differs between the two raised types.
type level struct {
	state                                  core.State
	end                                    wire.Type
	lapse                                  *core.Timer
	limit                                  time.Duration
	repeat                                 *core.Repeat
	cancelClause, endedClause, lapseClause string
}

// New makes a machine in T0.
func New(s core.Scope, g *profile.Group, call Call) *Machine {
	m := &Machine{Scope: s, group: g, call: call, State: core.T0, Type: wire.BasicGroupCall}
	m.emergency = level{
		state: core.T1, end: wire.GroupCallEmergencyEnd,
		cancelClause: ClauseCancelEmergency, endedClause: clauseEmergencyEnded, lapseClause: clauseEmergencyLapse,
		lapse: s.Timer(profile.TFG13, m.lapse), limit: g.EmergencyLapse,
		repeat: s.Repeat(profile.TFG11, profile.CFG11, nil),
	}
	m.peril = level{
		state: core.T3, end: wire.GroupCallImminentPerilEnd,
		cancelClause: ClauseCancelPeril, endedClause: ClauseDowngrade, lapseClause: ClauseDowngrade,
		lapse: s.Timer(profile.TFG14, m.lapse), limit: g.PerilLapse,
		repeat: s.Repeat(profile.TFG12, profile.CFG12, nil),
	}
	return m
}

// level is nil for a basic call.
func (m *Machine) level(t wire.CallType) *level {
	switch t {
	case wire.EmergencyGroupCall:
		return &m.emergency
	case wire.ImminentPerilGroupCall:
		return &m.peril
	}
	return nil
}

// Words names a call type in a sentence.
func Words(t wire.CallType) string {
	if t == wire.ImminentPerilGroupCall {
		return "imminent peril"
	}
	return t.Word()
}

// Timers lists the machine's timers.
func (m *Machine) Timers() []*core.Timer {
	return []*core.Timer{m.emergency.lapse, m.peril.lapse, m.emergency.repeat.Timer, m.peril.repeat.Timer}
}

// Priority is the ProSe per-packet priority of the stored type.
func (m *Machine) Priority() uint8 { return m.group.Priority.Of(m.Type.Rank()) }

// Prepare stores the type of a call that the user asks for (10.2.3.4.2).
func (m *Machine) Prepare(t wire.CallType) {
	m.set(t, change{m.Wall.Unix(), m.Me()})
}

// Store takes an announcement's type with its change time and user
// (10.2.3.4.3 to 10.2.3.4.5; decision 4).
func (m *Machine) Store(a *wire.Message) {
	if a.CallType.Rank() > 0 {
		m.stillRaised(a)
	}
	m.set(a.CallType, change{a.LastChangeTime, a.LastChangeUser})
}

func (m *Machine) set(t wire.CallType, c change) {
	m.Type, m.ChangeTime, m.ChangeUser, m.lapsed = t, c.time, c.user, ownLapse{}
}

// Ring stores the type of a call that awaits the user. The state stays T0, and
// only Release 13 runs the lapse timer already (10.2.3.4.4).
func (m *Machine) Ring(a *wire.Message) {
	m.Store(a)
	if !m.Profile.Release16 {
		m.runLapse()
	}
}

// Establish enters the state of the stored type as the call is joined or
// started.
func (m *Machine) Establish(clause string) {
	why := core.Because(clause, "the call is basic")
	if m.Type != wire.BasicGroupCall {
		why = core.Because(clause, "%s, raised by %s", Words(m.Type), core.Name(m.ChangeUser))
	}
	m.settle(why)
}

// Release returns to T0. The type stays stored, for a rejoin (decision 9).
func (m *Machine) Release() {
	core.Stop(m.Timers()...)
	if m.State != core.T0 {
		m.Enter(core.MachineType, &m.State, core.T0, core.Because(clauseRelease, "out of the call"))
	}
}

// Merge takes the type of a call that won a merge (10.2.3.4.9; decision 2).
func (m *Machine) Merge(a *wire.Message) {
	m.stopRepeats()
	m.Store(a)
	m.Establish(clauseMerge)
}

// settle makes state and timers match the stored type.
func (m *Machine) settle(why core.Why) {
	m.runLapse()
	to := core.T2
	if l := m.level(m.Type); l != nil {
		m.stopRepeats()
		to = l.state
		if to != m.State {
			why = why.With(core.CueEmergency)
		}
	}
	m.Enter(core.MachineType, &m.State, to, why)
}

func (m *Machine) stopRepeats() { core.Stop(m.emergency.repeat.Timer, m.peril.repeat.Timer) }

// latestTime is the most that the wire can carry.
const latestTime = 1<<40 - 1

// stamp records a change of our user's. Receivers need a strictly later second,
// so the time always advances (decision 6).
func (m *Machine) stamp(t wire.CallType) {
	m.set(t, change{min(m.After(m.ChangeTime), latestTime), m.Me()})
}
