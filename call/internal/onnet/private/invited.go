package private

import (
	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// invited handles the server's INVITE to a call from the peer.
func (m *Call) invited(in *sipua.Incoming, info mcxml.Info) {
	emergency, wished := told(info, false), m.State == core.P2
	call, cue := m.who().String()+"'s private call through the server", core.CueIncoming
	if emergency {
		call, cue = m.who().String()+"'s EMERGENCY private call through the server", core.CueEmergency
	}
	ports, free := m.Ports(), true
	if !m.Engaged() {
		ports, free = m.line.FreePorts()
	}
	key, unusable := m.examine(in)
	switch {
	case wished && m.session.Placed() && m.Me() < m.Peer:
		// Each called the other. The call of the lower ID stands.
		in.Respond(486, sipua.Content{})
		if m.Drop(because("it crossed our own call to %s", m.who())); emergency && !m.Emergency {
			m.Note(because("%s was calling us in an EMERGENCY", m.who()).With(cue))
		}
		return
	case unusable != nil:
		m.session.Unacceptable(in, unusable)
		m.Note(because("rejected %s: %v", call, unusable).With(cue))
		return
	case m.session.Rings(in) && !wished && mustNotRing(in):
		in.Respond(403, sipua.Content{})
		m.Note(because("rejected %s: it must be answered automatically, and user.ack_required is true", call).With(cue))
		return
	case !free:
		in.Respond(486, sipua.Content{})
		m.Note(because("rejected %s as busy: private.max_calls is %d", call, m.Profile.Private.MaxCalls).With(cue))
		return
	case wished:
		m.session.HangUp()
		m.session.Forget()
		m.Key.Drop()
		m.session.Media.CarryKey(nil)
		if m.Emergency && !emergency {
			m.wanted = new(true)
		}
	case m.State == core.P5:
		m.session.Decline(486, 0)
		m.end(because("%s calls anew", m.who()))
	case m.Engaged():
		m.hangUp(because("%s calls anew", m.who()))
	}
	m.session.Ports, m.Caller, m.Emergency, m.Mode = ports, m.Peer, emergency, wire.Automatic
	m.session.Take(in)
	m.open(key, func() {
		if wished || !m.session.Rings(in) {
			m.Note(because("answering %s automatically", call).With(cue))
			m.answer()
			m.line.Answered(m)
			return
		}
		m.Mode = wire.Manual
		m.session.Ring()
		m.enter(core.P5, because("%s is ringing", call).With(cue))
		m.tfp2.Start()
	})
}

// mustNotRing reports whether the caller wants an automatic answer or none (RFC 5373).
func mustNotRing(in *sipua.Incoming) bool {
	_, required := sipmsg.Param(in.Get("Answer-Mode"), "require")
	return required && sipmsg.Token(in.Get("Answer-Mode")) == "auto"
}

// Accept answers a call that is Ringing.
func (m *Call) Accept() {
	m.Note(because("accepted %s's call", m.who()))
	m.answer()
}

func (m *Call) answer() {
	m.session.Answer()
	m.connect(because("in a private call with %s through the server", m.who()))
}

// Reject declines a call that is Ringing.
func (m *Call) Reject() {
	m.session.Decline(480, sipua.WarnDeclined)
	m.end(because("declined %s's call", m.who()))
}
