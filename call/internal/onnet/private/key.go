package private

import (
	"talkaround/call/internal/core"
	"talkaround/call/internal/pck"
	"talkaround/call/internal/sipua"
	"talkaround/wire/sipmsg"
)

// seal makes the call's key, and then sends the INVITE.
func (m *Call) seal() {
	m.Key.Seal(func(err error) {
		if err != nil {
			m.Refuse(because(`cannot call %s: %v. To call without encryption, add "clear" to the private command`, m.who(), err).With(core.CueDeny))
			m.end(because("not in the call"))
			return
		}
		m.session.Media.CarryKey(m.Key.Message())
		m.proceed()
	})
}

// examine gives the key that an invitation brings, if any, or why it must be refused.
func (m *Call) examine(in *sipua.Incoming) (key *pck.Offer, err error) {
	text, server := in.Part(sipmsg.SDPType), m.client.Server().Addr()
	// A user who is calling this peer in clear takes its call in clear too.
	_, keyed := core.KeyMessage(string(text))
	if m.Key.Possible() && (keyed || m.State != core.P2 || m.Key.Protected()) {
		key, err = m.Key.Check(string(text), pck.Source{Address: server, Listed: true})
	}
	if err == nil && text != nil {
		err = m.session.Media.CheckInvitation(text, server, key != nil)
	}
	return key, err
}

// open takes the caller's key, before the call rings or is answered.
func (m *Call) open(key *pck.Offer, then func()) {
	if key == nil {
		then()
		return
	}
	m.enter(core.P5, because("opening the key of %s's call", m.who()))
	m.Key.Open(key, func(err error) {
		if err != nil {
			m.session.Decline(488, sipua.WarnKeyMessage)
			m.end(because("rejected %s's private call: %v", m.who(), err).With(core.CueDeny))
			return
		}
		then()
	})
}
