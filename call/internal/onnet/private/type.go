package private

import (
	"cmp"

	"talkaround/call/internal/core"
	"talkaround/call/internal/offnet/privatetype"
	"talkaround/call/internal/onnet/client"
	"talkaround/call/internal/onnet/session"
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Clauses of TS 24.379.
const (
	clauseCancel  = "24.379 11.1.1.2.1.4"
	clauseUpgrade = "24.379 11.1.1.2.1.5"
)

// typeControl is a call's type. Once the call is up, it changes only when the
// server has agreed.
type typeControl struct {
	TypeState core.State
	Emergency bool
	// wanted, if set, is the user's wish that the server has yet to hear of.
	wanted *bool
}

// indicated is the group call's type that has the same indicators and priority.
func indicated(emergency bool) wire.CallType {
	if emergency {
		return wire.EmergencyGroupCall
	}
	return wire.BasicGroupCall
}

// told is whether a call is an emergency after this mcptt-info.
func told(info mcxml.Info, present bool) bool { return *cmp.Or(info.Emergency, &present) }

// CallType is the call's type.
func (m *Call) CallType() wire.CallType {
	if m.Emergency {
		return wire.EmergencyPrivateCall
	}
	return wire.PrivateCall
}

// Priority sets the DSCP, as it does off-network.
func (m *Call) Priority() uint8 {
	if m.Emergency {
		return m.Profile.Private.Priority.Emergency
	}
	return m.Profile.Private.Priority.Basic
}

func (m *Call) setType(emergency bool, why core.Why) {
	to := core.Q1
	if m.Emergency = emergency; emergency {
		to, why = core.Q2, why.With(core.CueEmergency)
	}
	m.Enter(core.MachinePrivateType, &m.TypeState, to, why)
}

func (m *Call) clearType() {
	if m.Emergency, m.wanted = false, nil; m.TypeState != core.Q0 {
		m.Enter(core.MachinePrivateType, &m.TypeState, core.Q0, because("out of the call"))
	}
}

// Upgrade asks the server to make the call an emergency call, once it is up.
func (m *Call) Upgrade() {
	switch {
	case m.Emergency && !m.changing():
		m.Refuse(core.Because(clauseUpgrade, "the call is already an emergency call"))
	case !privatetype.MayRaise(m.Scope, clauseUpgrade):
	case m.waiting:
		m.Emergency = true
	default:
		if m.wanted = new(true); m.State == core.P2 {
			m.Note(core.Because(clauseUpgrade, "the call becomes an emergency call once %s has answered", m.who()))
		}
		m.Pursue()
	}
}

// Cancel asks the server to end the call's emergency.
func (m *Call) Cancel() {
	switch {
	case m.State != core.P4:
		m.Refuse(core.Because(clauseCancel, "the private call is not connected yet"))
	case !m.Emergency && !m.changing():
		m.Refuse(core.Because(clauseCancel, "the private call has no emergency to cancel"))
	case privatetype.MayCancel(m.Scope, m.Caller == m.Me() || !m.Emergency, clauseCancel):
		m.wanted = new(false)
		m.Pursue()
	}
}

func (m *Call) changing() bool {
	return m.State == core.P4 && (m.wanted != nil || m.session.Inviting())
}

// Pursue sends the re-INVITE for what the user wants, one at a time.
func (m *Call) Pursue() {
	if m.wanted == nil || m.State != core.P4 || m.session.Busy() {
		return
	}
	to := *m.wanted
	if m.wanted = nil; to == m.Emergency {
		return
	}
	m.session.Change(indicated(!to), indicated(to), func(outcome session.Outcome, r *sipmsg.Message) {
		switch outcome {
		case session.Granted:
			m.granted(to, r)
		case session.Collided:
			m.wanted = cmp.Or(m.wanted, &to)
		case session.Refused:
			m.stays(client.Explain(r))
		}
	})
}

func (m *Call) granted(emergency bool, r *sipmsg.Message) {
	switch info, _ := mcxml.ParseInfo(r.Part(mcxml.InfoType)); {
	case sipua.WarnInfoPending.In(r): // an INFO will tell how much was granted
	case told(info, emergency) != emergency:
		m.stays("the server's answer says so")
	case emergency == m.Emergency:
	case emergency:
		m.Caller = m.Me()
		m.setType(true, core.Because(clauseUpgrade, "we upgraded the private call to emergency"))
	default:
		m.setType(false, core.Because(clauseCancel, "we cancelled the private call's emergency"))
	}
}

func (m *Call) stays(cause string) {
	kind := "a normal call"
	if m.Emergency {
		kind = "an emergency call"
	}
	m.Refuse(because("the private call stays %s: %s", kind, cause).With(core.CueDeny))
}

// Informed follows mcptt-info within the call, and reports whether it is of use.
func (m *Call) Informed(info mcxml.Info) bool {
	by := core.Shorten(cmp.Or(info.CallingUser, m.Peer), core.MaxID)
	switch emergency := told(info, m.Emergency); {
	case emergency == m.Emergency || m.State != core.P4:
	case emergency:
		m.Caller = by
		m.setType(true, core.Because(clauseUpgrade, "%s upgraded the private call to emergency", core.Name(by)))
	default:
		m.setType(false, core.Because(clauseCancel, "%s cancelled the private call's emergency", core.Name(by)))
	}
	return info.Emergency != nil && m.State == core.P4
}

// Indicated leaves the type alone: both users are told of each change by SIP.
func (m *Call) Indicated(floor.Indicator) {}
