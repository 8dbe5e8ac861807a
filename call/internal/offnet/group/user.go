package group

import (
	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/wire"
)

// Dial joins the group's call or starts one, of at least the given type.
func (m *Machine) Dial(t wire.CallType) {
	if m.State == core.S3 && t != wire.BasicGroupCall {
		m.Upgrade(t)
		return
	}
	// Someone in trouble who lacks the right still gets a call.
	if !grouptype.MayStart(m.Scope, m.Config, t, grouptype.ClauseProbe) {
		t = wire.BasicGroupCall
	}
	if m.State != core.S3 {
		t = grouptype.OfNewCall(m.Scope, m.Config, t)
	}
	m.joinOnly = false
	m.seek(t)
}

// Join joins the group's call if there is one.
func (m *Machine) Join() {
	if m.State != core.S2 {
		m.joinOnly = true
	}
	m.seek(wire.BasicGroupCall)
}

func (m *Machine) seek(t wire.CallType) {
	switch {
	case m.State == core.S3:
		m.Refuse(core.Because(clauseSetup, "already in the call"))
	case m.State == core.S2:
		if t.Rank() > m.wanted.Rank() {
			m.wanted = t
			m.Type.Prepare(t)
		}
	case m.Ringing():
		m.wanted = t
		m.Accept()
	case m.State == core.S6 && m.timeLeft() > 0:
		m.wanted = t
		m.join(core.Because(clauseRelease, "rejoined call %d", m.Call.ID), grouptype.ClauseStarted, false)
	default:
		// From S6 too when the stored call is past its longest duration, where
		// a rejoin would end at once (decision 14).
		m.wanted = t
		m.Type.Prepare(t)
		m.enter(core.S2, core.Because(clauseProbe, "looking for a running call"))
		m.repeatProbe()
		m.tfg1.Start()
	}
}

// Probe sends one probe. In a call that is not the standard's: it lets a
// tester or operator hear at once what the members announce.
func (m *Machine) Probe() {
	m.Send(&wire.Message{Type: wire.GroupCallProbe, Group: m.Config.ID}, clauseProbe)
}

func (m *Machine) repeatProbe() {
	m.Probe()
	m.tfg3.Start()
}

// probeUnanswered is the expiry of TFG1.
func (m *Machine) probeUnanswered() {
	if m.State == core.S7 || m.joinOnly {
		m.forget(core.Because(clauseProbe, "nobody answered the probe: there is no call"))
		return
	}
	id := uint16(m.Rand.Uint32())
	m.store(Call{
		ID: id, Originator: m.Me(), Start: m.Wall.Unix(), Refresh: m.Config.Refresh,
		SDP: media.GroupOffer(m.Env, m.Config, id).String(),
	})
	m.wanted = wire.BasicGroupCall
	m.enterCall(core.Because(clauseSetup, "nobody answered the probe: started call %d", id))
	m.Type.Establish(grouptype.ClauseStarted)
	a := m.announcement()
	a.ConfirmMode = m.Config.ConfirmMode
	m.Send(a, clauseSetup)
	m.Media.OpenGroup(m.Config, m.Call.SDP, offfloor.Originating)
}

// Accept answers the call that rings.
func (m *Machine) Accept() {
	if !m.Ringing() {
		m.Refuse(core.Because(clauseSetup, "no call is ringing"))
		return
	}
	why := core.Because(clauseSetup, "accepted %s's call %d", core.Name(m.Call.Originator), m.Call.ID)
	m.join(why, grouptype.ClauseStarted, m.State == core.S5)
}

// Reject declines the call that rings.
func (m *Machine) Reject() {
	if !m.Ringing() {
		m.Refuse(core.Because(clauseSetup, "no call is ringing"))
		return
	}
	m.ignore(core.Because(clauseSetup, "declined %s's call %d", core.Name(m.Call.Originator), m.Call.ID))
}

// Engaged reports whether there is anything to leave.
func (m *Machine) Engaged() bool { return m.State == core.S2 || m.State == core.S3 || m.Ringing() }

// Leave leaves the call, or stops looking for one.
func (m *Machine) Leave() {
	if !m.Engaged() {
		m.Refuse(core.Because(clauseRelease, "not in a call"))
		return
	}
	m.Media.Floor.StandDown()
	m.wanted = wire.BasicGroupCall
	if m.State == core.S2 {
		m.enter(core.S7, core.Because(clauseRelease, "left while probing"))
		return
	}
	m.ignore(core.Because(clauseRelease, "left call %d", m.Call.ID))
}

// Press puts PTT down, and calls if there is no floor to ask for yet.
func (m *Machine) Press() {
	if m.State == core.S3 && m.Media.Mute() {
		m.Media.RefusePTT(clauseSetup)
		return
	}
	m.Media.Floor.Press()
	if m.State != core.S3 {
		m.Dial(wire.BasicGroupCall)
	}
}

// Release lets PTT up.
func (m *Machine) Release() { m.Media.Floor.Release() }

// Upgrade raises the call's type.
func (m *Machine) Upgrade(t wire.CallType) {
	switch m.State {
	case core.S3:
		if m.Type.Upgrade(t) {
			m.Send(m.announcement(), grouptype.ClauseUpgrade)
		}
	case core.S2:
		m.Dial(t)
	default:
		m.Refuse(core.Because(grouptype.ClauseUpgrade, `not in a call: use "call %s"`, t.Word()))
	}
}

// Cancel returns an emergency or imminent peril call to basic.
func (m *Machine) Cancel(t wire.CallType) {
	switch {
	case m.State == core.S3:
		m.Type.Cancel(t)
	case m.Known():
		m.Refuse(core.Because(grouptype.ClauseDowngrade, `not in the call: "join" it first`))
	default:
		m.Refuse(core.Because(grouptype.ClauseDowngrade, "not in a call"))
	}
}
