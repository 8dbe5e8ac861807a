package group

import (
	"cmp"
	"strconv"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Invited handles the server's INVITE to the group's call.
func (m *Call) Invited(in *sipua.Incoming, info mcxml.Info) {
	offer, err := m.media.ReadServer(in.Part(sipmsg.SDPType), m.client.Server().Addr())
	switch {
	case err != nil:
		in.Respond(488, sipua.Content{})
		m.Drop(core.Because(clauseCall, "its SDP is unusable: %v", err))
		return
	case m.State == core.S2:
		in.Respond(486, sipua.Content{})
		m.Drop(core.Because(clauseCall, "our own INVITE is under way, and will join that call"))
		return
	case m.Ringing():
		m.decline(core.Because(clauseCall, "the server rings for a new call"))
	case m.State == core.S3:
		m.hangUp(core.Because(clauseCall, "the server has a new call in place of ours"))
	}
	m.dialog, m.invitation, m.offer = in.Accept(), in, offer
	m.dialog.OnRequest = m.requested
	m.dialog.OnLost = func() { m.hangUp(core.Because(clauseCall, "the server did not confirm our answer").With(core.CueDeny)) }
	m.identity, m.Originator = m.dialog.Target, cmp.Or(info.OriginatedBy, info.CallingUser)
	m.kind, m.ChangeUser, m.ChangeTime = sipua.Told(info, wire.BasicGroupCall), info.CallingUser, m.Wall.Unix()
	who := as(m.Originator, info.Alias)
	if !m.Profile.User.AckRequired {
		m.answer(core.Because(clauseCall, "joined the call of %s through the server", who).With(core.CueIncoming))
		return
	}
	cue := core.CueIncoming
	if m.kind.Rank() > 0 {
		cue = core.CueEmergency
	}
	in.Respond(180, sipua.Content{}.With("Contact", m.client.Contact()))
	m.enter(core.S4, core.Because(clauseCall, "the %s call of %s is ringing", grouptype.Words(m.kind), who).With(cue))
	m.ringing.Start()
}

// as names a user with any functional alias.
func as(user, alias string) string {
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
	m.ours = media.Answer(m.Env, m.ports, uint16(m.Rand.Uint32()), m.offer)
	m.ours.Queueing, m.interval = false, sessionSeconds
	m.media.OpenRelayed(m.ports, m.offer)
	m.agree(m.invitation, m.sdpPart())
	m.invitation = nil
	m.establish(why, mcxml.Info{CallingUser: m.ChangeUser}, m.kind)
}

// agree answers 200, and takes on the session's refresh unless the server will.
func (m *Call) agree(in *sipua.Incoming, parts ...sipmsg.Part) {
	c := sipua.Content{Parts: parts}.With("Contact", m.client.Contact())
	if m.timeSession(in.Message, "uas"); m.session.Running() {
		role := ";refresher=uac"
		if m.refresher {
			role = ";refresher=uas"
		}
		c = c.With("Require", "timer").With("Session-Expires", strconv.FormatUint(m.interval, 10)+role)
	}
	in.Respond(200, c)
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
	m.invitation.Respond(480, sipua.Content{})
	m.end(true, why)
}

// requested handles the server's requests within the call.
func (m *Call) requested(in *sipua.Incoming) {
	// With no mcptt-info, or none that can be read, nothing changes.
	info, _ := mcxml.ParseInfo(in.Part(mcxml.InfoType))
	switch {
	case in.Method == "BYE" || in.Method == "CANCEL":
		in.Respond(200, sipua.Content{})
		if m.Ringing() {
			m.invitation.Respond(487, sipua.Content{})
		}
		m.end(false, core.Because(clauseCall, "the server ended the call on %s", m.Config.Name))
	case in.Method == "INFO" || in.Method == "MESSAGE" || in.Method == "OPTIONS":
		in.Respond(200, sipua.Content{})
		m.informed(info)
	case in.Method != "INVITE" && in.Method != "UPDATE":
		in.Respond(405, sipua.Content{}.With("Allow", "INVITE, ACK, CANCEL, BYE, INFO, UPDATE"))
	case m.State != core.S3 || m.dialog.Inviting():
		in.Respond(491, sipua.Content{})
	case in.Method == "UPDATE" && in.Part(sipmsg.SDPType) == nil:
		m.agree(in)
	default:
		m.follow(in.Message)
		m.agree(in, m.sdpPart())
		m.informed(info)
	}
}

func (m *Call) informed(info mcxml.Info) {
	if info.RequestType == "participant-joined" {
		m.Note(core.Because("23.379 10.6.2.3.1.1.5", "%s joined the call", as(info.CallingUser, info.Alias)).About(core.TopicJoined))
	} else if kind := sipua.Told(info, m.kind); kind != m.kind && m.State == core.S3 {
		m.setType(kind, cmp.Or(info.CallingUser, info.OriginatedBy))
	} else if m.byFloor && kind.Rank() > 0 && kind == sipua.Told(info, wire.BasicGroupCall) {
		// SIP confirms what the floor told first, so only SIP can lower it.
		m.byFloor, m.ChangeUser = false, core.Shorten(cmp.Or(info.CallingUser, info.OriginatedBy), core.MaxID)
	}
}
