package group

import (
	"cmp"

	"talkaround/call/internal/core"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clauseLateEntry = "24.379 10.1.1.4.6"
	// crossing is how long an invitation that our own INVITE overtook may still
	// be repeated: timer B of RFC 3261.
	crossing = sipua.Patience
)

// Invited handles the server's INVITE to the group's call. If it crosses our own
// INVITE, ours is the one that stands.
func (m *Call) Invited(in *sipua.Incoming, info mcxml.Info) {
	if m.session.Observer != nil {
		m.session.Observer(in.Message, info)
	}
	placed, wished := m.session.Placed(), m.State == core.S2
	switch {
	case placed && wished:
		m.crossed = true
		in.Respond(486, sipua.Content{})
		m.Drop(core.Because(clauseLateEntry, "our own INVITE is under way, and will join that call"))
		return
	case placed && m.Mono-m.joinedAt < crossing && sipmsg.URI(in.Get("Contact")) == m.identity:
		in.Respond(486, sipua.Content{})
		m.Drop(core.Because(clauseLateEntry, "our own INVITE has just joined that call"))
		return
	case !m.session.Acceptable(in):
		return
	case m.Ringing():
		m.decline(core.Because(clauseCall, "the server rings for a new call"))
	case m.State == core.S3:
		m.hangUp(core.Because(clauseCall, "the server has a new call in place of ours"))
	}
	m.session.Take(in)
	m.waiting, m.rejoining = false, false
	m.identity, m.Originator = m.session.Identity(), cmp.Or(info.OriginatedBy, info.CallingUser)
	m.kind, m.ChangeUser, m.ChangeTime = sipua.Told(info, wire.BasicGroupCall), info.CallingUser, m.Wall.Unix()
	who := As(m.Originator, info.Alias)
	if wished || !m.session.Rings(in) {
		m.answer(core.Because(clauseCall, "joined the call of %s through the server", who).With(core.CueIncoming))
		return
	}
	cue := core.CueIncoming
	if m.kind.Rank() > 0 {
		cue = core.CueEmergency
	}
	m.session.Ring()
	m.enter(core.S4, core.Because(clauseCall, "the %s call of %s is ringing", grouptype.Words(m.kind), who).With(cue))
	m.ringing.Start()
}

// As names a user with any functional alias.
func As(user, alias string) string {
	name := cmp.Or(core.Name(user).String(), "someone")
	if alias == "" {
		return name
	}
	return name + " (" + core.Name(alias).String() + ")"
}

// Accept answers a call that is Ringing.
func (m *Call) Accept() {
	if !m.Ringing() {
		m.Refuse(core.Because(clauseCall, "no call is ringing"))
		return
	}
	m.answer(core.Because(clauseCall, "accepted the call on %s", m.Config.Name))
}

func (m *Call) answer(why core.Why) {
	m.ringing.Stop()
	m.session.Answer()
	m.establish(why, mcxml.Info{CallingUser: m.ChangeUser}, m.kind)
}

// Reject declines a call that is Ringing.
func (m *Call) Reject() {
	if !m.Ringing() {
		m.Refuse(core.Because(clauseCall, "no call is ringing"))
		return
	}
	m.decline(core.Because(clauseCall, "declined the call on %s", m.Config.Name))
}

func (m *Call) decline(why core.Why) {
	m.session.Decline(480, sipua.WarnDeclined)
	m.end(true, why)
}

// Informed follows mcptt-info within the call, and reports whether it is of use.
func (m *Call) Informed(info mcxml.Info) bool {
	if kind := sipua.Told(info, m.kind); kind != m.kind && m.State == core.S3 {
		m.setType(kind, cmp.Or(info.CallingUser, info.OriginatedBy))
	} else if m.byFloor && kind.Rank() > 0 && kind == sipua.Told(info, wire.BasicGroupCall) {
		// SIP confirms what the floor told first, so only SIP can lower it.
		m.byFloor, m.ChangeUser = false, core.Shorten(cmp.Or(info.CallingUser, info.OriginatedBy), core.MaxID)
	}
	return m.State == core.S3 && (info.Emergency != nil || info.Peril != nil)
}
