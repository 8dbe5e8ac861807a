package group

import (
	"time"

	anyfloor "talkaround/call/internal/floor"
	"talkaround/call/internal/onnet/client"
	"talkaround/call/internal/onnet/session"
	"talkaround/call/internal/sipua"

	"talkaround/call/internal/core"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// typeControl is a call's type. The server decides it: ours changes only when
// the server has agreed.
type typeControl struct {
	TypeState  core.State
	ChangeUser string
	ChangeTime int64
	kind       wire.CallType
	// wanted is the type that the user asked for and the server has yet to hear of.
	// If it is basic, cancelling is the type that the user meant to end.
	wanted, cancelling wire.CallType
	// byFloor is true if only a Floor Indicator told the type, and loweredAt is
	// when SIP last lowered it.
	byFloor   bool
	loweredAt time.Duration
}

var typeStates = map[wire.CallType]core.State{
	wire.BasicGroupCall: core.T2, wire.EmergencyGroupCall: core.T1, wire.ImminentPerilGroupCall: core.T3,
}

// CallType is the call's type.
func (m *Call) CallType() wire.CallType { return m.kind }

func (m *Call) setType(kind wire.CallType, by string) {
	why := core.Because(clauseCall, "the call is basic")
	switch {
	case kind.Rank() > 0 && by != "":
		why = core.Because(clauseCall, "%s, raised by %s", grouptype.Words(kind), core.Name(by)).With(core.CueEmergency)
	case kind.Rank() > 0:
		why = core.Because(clauseCall, "the server says that this is an %s call", grouptype.Words(kind)).With(core.CueEmergency)
	case m.TypeState != core.T0:
		why = core.Because(clauseCall, "%s cancelled the %s", As(by, ""), grouptype.Words(m.kind))
	}
	if kind.Rank() < m.kind.Rank() {
		m.loweredAt = m.Mono
	}
	m.kind, m.ChangeUser, m.ChangeTime, m.byFloor = kind, core.Shorten(by, core.MaxID), m.Wall.Unix(), false
	m.Enter(core.MachineType, &m.TypeState, typeStates[kind], why)
}

func (m *Call) clearType() {
	m.kind, m.wanted, m.loweredAt = wire.BasicGroupCall, 0, 0
	if m.TypeState != core.T0 {
		m.Enter(core.MachineType, &m.TypeState, core.T0, core.Because(clauseCall, "out of the call"))
	}
}

// Indicated follows the Floor Indicator. A message without one reads as normal,
// so it lowers only what an indicator raised; and one that was under way
// during a cancel must not raise the call again.
func (m *Call) Indicated(i floor.Indicator) {
	kind := anyfloor.TypeOf(i)
	stale := m.loweredAt != 0 && m.Mono-m.loweredAt < time.Second
	if kind.Rank() > m.kind.Rank() && !stale && !m.session.Inviting() || kind.Rank() < m.kind.Rank() && m.byFloor {
		m.setType(kind, "")
		m.byFloor = true
	}
}

func (m *Call) mayUpgrade(t wire.CallType) bool {
	return grouptype.MayUpgrade(m.Scope, m.Config, t, clauseCall)
}

func (m *Call) ask(t wire.CallType) {
	if t.Rank() > m.wanted.Rank() {
		m.wanted = t
	}
}

// Upgrade asks the server to raise the call's type.
func (m *Call) Upgrade(t wire.CallType) {
	switch {
	case m.State == core.S2:
		m.Dial(t)
	case m.State != core.S3:
		m.Refuse(core.Because(clauseCall, `not in a call: use "call %s"`, t.Word()))
	case t.Rank() <= m.kind.Rank() && !m.session.Inviting():
		m.Refuse(core.Because(clauseCall, "the call is already an %s call", grouptype.Words(m.kind)))
	case m.mayUpgrade(t):
		m.ask(t)
		m.Pursue()
	}
}

// Cancel asks the server to return the call to basic.
func (m *Call) Cancel(t wire.CallType) {
	switch {
	case m.State != core.S3:
		m.Refuse(core.Because(clauseCall, "not in a call"))
	case grouptype.MayCancel(m.Scope, t, m.kind, m.ChangeUser, clauseCall):
		m.wanted, m.cancelling = wire.BasicGroupCall, t
		m.Pursue()
	}
}

// Pursue sends the re-INVITE for what the user wants, one at a time.
func (m *Call) Pursue() {
	if m.wanted == 0 || m.session.Busy() {
		return
	}
	wanted := m.wanted
	m.wanted = 0
	// While a cancel waited, another user may have raised the call anew.
	if wanted.Rank() > m.kind.Rank() && m.mayUpgrade(wanted) || wanted == wire.BasicGroupCall && m.kind != wanted &&
		grouptype.MayCancel(m.Scope, m.cancelling, m.kind, m.ChangeUser, clauseCall) {
		m.reinvite(wanted)
	}
}

func (m *Call) reinvite(to wire.CallType) {
	m.session.Change(m.kind, to, func(outcome session.Outcome, r *sipmsg.Message) {
		switch outcome {
		case session.Granted:
			// With warning 149 an INFO will tell how much was granted.
			info, _ := mcxml.ParseInfo(r.Part(mcxml.InfoType))
			if kind := sipua.Told(info, to); kind != to {
				m.Informed(info) // another user's change came first
			} else if kind != m.kind && !sipua.WarnInfoPending.In(r) {
				m.setType(kind, m.Me())
			}
		case session.Collided:
			if m.wanted == 0 {
				m.wanted = to
			}
		case session.Refused:
			m.Refuse(core.Because(clauseCall, "the call stays %s: %s", grouptype.Words(m.kind), client.Explain(r)).With(core.CueDeny))
		}
	})
}
