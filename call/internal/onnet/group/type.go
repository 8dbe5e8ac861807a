package group

import (
	"time"

	anyfloor "talkaround/call/internal/floor"
	"talkaround/call/internal/onnet/client"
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
	retry              *core.Timer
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

// resourcePriorities are by a call type's rank. The values are configuration;
// these are openMCX's.
var resourcePriorities = [...]string{"mcpttp.0", "mcpttp.10", "mcpttp.15"}

func (m *Call) setType(kind wire.CallType, by string) {
	why := core.Because(clauseCall, "the call is basic")
	switch {
	case kind.Rank() > 0 && by != "":
		why = core.Because(clauseCall, "%s, raised by %s", grouptype.Words(kind), core.Name(by)).With(core.CueEmergency)
	case kind.Rank() > 0:
		why = core.Because(clauseCall, "the server says that this is an %s call", grouptype.Words(kind)).With(core.CueEmergency)
	case m.TypeState != core.T0:
		why = core.Because(clauseCall, "%s cancelled the %s", as(by, ""), grouptype.Words(m.kind))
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

// indicated follows the Floor Indicator. A message without one reads as normal,
// so it lowers only what an indicator raised; and one that was under way
// during a cancel must not raise the call again.
func (m *Call) indicated(i floor.Indicator) {
	kind := anyfloor.TypeOf(i)
	stale := m.loweredAt != 0 && m.Mono-m.loweredAt < time.Second
	if kind.Rank() > m.kind.Rank() && !stale && !m.dialog.Inviting() || kind.Rank() < m.kind.Rank() && m.byFloor {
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
	case t.Rank() <= m.kind.Rank() && !m.dialog.Inviting():
		m.Refuse(core.Because(clauseCall, "the call is already an %s call", grouptype.Words(m.kind)))
	case m.mayUpgrade(t):
		m.ask(t)
		m.pursue()
	}
}

// Cancel asks the server to return the call to basic.
func (m *Call) Cancel(t wire.CallType) {
	switch {
	case m.State != core.S3:
		m.Refuse(core.Because(clauseCall, "not in a call"))
	case grouptype.MayCancel(m.Scope, t, m.kind, m.ChangeUser, clauseCall):
		m.wanted, m.cancelling = wire.BasicGroupCall, t
		m.pursue()
	}
}

// pursue sends the re-INVITE for what the user wants, one at a time.
func (m *Call) pursue() {
	if m.wanted == 0 || m.dialog.Inviting() || m.retry.Running() {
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

// reinvite changes the type or, with the present one, refreshes the session.
func (m *Call) reinvite(to wire.CallType) {
	from := m.kind
	m.dialog.Request("INVITE", m.invite(m.info(), from, to), func(r *sipmsg.Message) {
		switch {
		case !m.client.Failed(r):
			m.follow(r)
			m.timeSession(r, "uac")
			// With warning 149 an INFO will tell how much was granted.
			info, _ := mcxml.ParseInfo(r.Part(mcxml.InfoType))
			if kind := sipua.Told(info, to); from == to {
				m.informed(info)
			} else if kind != to {
				m.informed(info) // another user's change came first
			} else if kind != m.kind && !sipua.WarnInfoPending.In(r) {
				m.setType(kind, m.Me())
			}
		case r != nil && r.Status == 491:
			// Both sides invited at once (RFC 3261 14.1).
			if from != to && m.wanted == 0 {
				m.wanted = to
			}
			wait := time.Duration(m.Rand.Int64N(int64(2 * time.Second)))
			m.retry.StartFor(wait)
			m.session.StartFor(wait + time.Second)
		default:
			m.reinviteFailed(r, from, to)
		}
		if m.State == core.S3 {
			m.pursue()
		}
	})
}

// reinviteFailed leaves the call up, unless the server has lost it.
func (m *Call) reinviteFailed(r *sipmsg.Message, from, to wire.CallType) {
	if from != to {
		m.Refuse(core.Because(clauseCall, "the call stays %s: %s", grouptype.Words(m.kind), client.Explain(r)).With(core.CueDeny))
	}
	if r == nil || r.Status == 408 || r.Status == 481 {
		m.hangUp(core.Because(clauseCall, "lost the call on %s: %s", m.Config.Name, client.Explain(r)).With(core.CueDeny))
	} else if m.refresher && !m.session.Running() {
		m.session.StartFor(client.Half(m.interval) / 2)
	}
}
