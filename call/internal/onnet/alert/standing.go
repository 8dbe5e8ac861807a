package alert

import (
	"cmp"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/call/internal/onnet/group"
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/mcxml"
)

// standing is the group's own state, which an emergency keeps beyond its call.
type standing struct {
	// Kind is the type that a call on the group has or would have, and 0 while
	// the server has not told. By is who raised it.
	Kind wire.CallType
	By   string
	// ending is our request to end the emergency.
	ending request
	inCall bool
	// joined is when we last entered the call.
	joined time.Duration
}

// followCall takes the state from the call while we are in it. Once we are out
// only an emergency is sure to last.
func (m *Machine) followCall() {
	was := m.inCall
	if !was {
		m.joined = m.Mono
	}
	if m.inCall = m.call.State == core.S3; m.inCall {
		m.Kind, m.By = m.call.CallType(), m.call.ChangeUser
	} else if was && m.Kind != wire.EmergencyGroupCall {
		m.Kind, m.By = 0, ""
	}
}

// Learn takes the group's state from mcptt-info that came outside the call, and
// reports whether that told any.
func (m *Machine) Learn(info mcxml.Info) bool {
	if info.Emergency == nil && info.Peril == nil {
		return false
	}
	was, by, name := m.Kind, core.Shorten(cmp.Or(info.CallingUser, info.OriginatedBy), core.MaxID), m.list.Config.Name
	kind, who := sipua.Told(info, cmp.Or(was, wire.BasicGroupCall)), group.As(by, "")
	switch {
	case m.call.State == core.S3 && kind.Rank() < was.Rank() && m.Mono-m.joined < sipua.Patience:
		// One sent before we joined may be repeated for so long. The server tells
		// participants within the call, so that is the later word.
		m.Note(core.Because(clauseReceive, "the %s on %s stands: a MESSAGE that would lower it may be from before we joined", grouptype.Words(was), name))
		return true
	case m.call.State == core.S3 && kind != was:
		m.call.Informed(info)
	case kind.Rank() > 0 && kind == was:
		m.Note(core.Because(clauseReceive, "%s is still in the %s raised by %s", name, grouptype.Words(kind), cmp.Or(core.Name(m.By).String(), who)))
		return true
	case kind.Rank() > 0:
		m.Note(core.Because(clauseReceive, "%s is in %s, raised by %s through the server", name, grouptype.Words(kind), who).With(core.CueEmergency))
	case was.Rank() > 0 && by != "":
		m.Note(core.Because(clauseReceive, "%s ended the %s on %s", who, grouptype.Words(was), name).With(core.CueAttention))
	case was.Rank() > 0:
		m.Note(core.Because(clauseReceive, "the %s on %s is over", grouptype.Words(was), name).With(core.CueAttention))
	default:
		m.Note(core.Because(clauseReceive, "%s says that %s is not in emergency or imminent peril", cmp.Or(core.Name(by).String(), "the server"), name))
	}
	m.Kind, m.By = kind, by
	return true
}

// EndEmergency asks the server to end the group's emergency, from outside the
// call. It asks even if we know of none, since a server need not have told.
func (m *Machine) EndEmergency() {
	const emergency = wire.EmergencyGroupCall
	by := ""
	if m.Kind == emergency {
		by = m.By
	}
	if grouptype.MayCancel(m.Scope, emergency, emergency, by, clauseGroup) && m.mayAsk(&m.ending, clauseGroup) {
		m.send(&m.ending, mcxml.Info{Emergency: new(false)}, nil, func(cause string) {
			m.Refuse(core.Because(clauseGroup, "the server has not confirmed the end of the emergency on %s: %s", m.list.Config.Name, cause).With(core.CueDeny))
		})
	}
}

// Ending reports whether EndEmergency awaits the server.
func (m *Machine) Ending() bool { return m.ending.open() }

// ended takes the receipt for EndEmergency.
func (m *Machine) ended(info mcxml.Info) {
	if sipua.IsTrue(info.Emergency) {
		m.Kind = wire.EmergencyGroupCall
		m.ending.fail("its receipt says that the emergency goes on")
		return
	}
	m.ending.stop()
	if m.Kind != wire.ImminentPerilGroupCall {
		m.Kind, m.By = wire.BasicGroupCall, m.Me()
	}
	m.Note(core.Because(clauseGroup, "the server has confirmed that %s is not in emergency", m.list.Config.Name).With(core.CueAttention))
}
