// Package private is a private call through a server (TS 24.379 11.1.1).
package private

import (
	"fmt"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	offprivate "talkaround/call/internal/offnet/private"
	"talkaround/call/internal/onnet/client"
	"talkaround/call/internal/onnet/session"
	"talkaround/call/internal/pck"
	"talkaround/call/internal/sipua"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Clause is TS 24.379's parent of all the procedures.
const Clause = "24.379 11.1.1"

// Call is one private call, from its INVITE to its end. The standard names no
// states for it, so it borrows the off-network call's: P2, P5 and P4, then P0.
type Call struct {
	core.Scope
	client  *client.Client
	session *session.Session
	line    Line
	Key     *pck.Key

	State core.State
	Mode  wire.Commencement
	// Caller placed the call, or was the last to upgrade it.
	Caller      string
	PeerRinging bool
	// unconfirmed is true if the server answered before the peer had.
	unconfirmed bool
	typeControl

	// waiting is true until our INVITE has gone.
	waiting    bool
	tfp2, tfp9 *core.Timer
}

func newCall(c *client.Client, line Line, peer string) *Call {
	m := &Call{Scope: core.Scope{Env: c.Env, Subject: core.Subject{Peer: peer, OnNetwork: true}}, client: c, line: line, State: core.P0}
	m.TypeState = core.Q0
	m.session = session.New(c, m.Scope, Clause, m)
	m.session.PreferUpdate, m.session.Final, m.session.Media.FloorOptional = true, true, true
	m.Key = line.Desk().NewKey(m.Scope, m.session.Media)
	m.tfp2 = c.Timer(profile.TFP2, func() {
		m.session.Decline(408, 0)
		m.end(because("missed %s's call through the server: TFP2 ran out", m.who()))
	})
	m.tfp9 = c.Timer(profile.TFP9, func() {
		m.Refuse(because("could not call %s through the server: there was no answer before TFP9 ran out", m.who()).With(core.CueDeny))
		m.hangUp(because("not in the call"))
	})
	return m
}

func because(format string, args ...any) core.Why { return core.Because(Clause, format, args...) }

func (m *Call) who() core.Name { return core.Name(m.Peer) }

// Session is the call's media.
func (m *Call) Session() *media.Session { return m.session.Media }

// Ports are ours for this call.
func (m *Call) Ports() media.Ports { return m.session.Ports }

// Timers lists the standard's timers of the call.
func (m *Call) Timers() []*core.Timer { return append(m.session.Floor.Timers(), m.tfp2, m.tfp9) }

// Engaged reports whether the call is being set up or is running.
func (m *Call) Engaged() bool { return m.State != core.P0 }

// Ringing reports whether the call awaits the user.
func (m *Call) Ringing() bool { return m.State == core.P5 && !m.Key.Pending() }

// Title names the call in a sentence.
func (m *Call) Title() string { return "the private call with " + m.who().String() }

// Info is the mcptt-info of our INVITEs.
func (m *Call) Info() mcxml.Info {
	return mcxml.Info{SessionType: sipua.Private, ClientID: m.client.ID}
}

func (m *Call) enter(to core.State, why core.Why) {
	core.Stop(m.tfp2, m.tfp9)
	m.PeerRinging, m.waiting = false, false
	m.Enter(core.MachinePrivate, &m.State, to, why)
}

// Dial places the call, as soon as the client is ready for it. A user who has
// keys gets a protected call or none, unless inClear.
func (m *Call) Dial(mode wire.Commencement, emergency, inClear bool) {
	mode, allowed := offprivate.MayDial(m.Scope, mode, Clause)
	if !allowed {
		return
	}
	ports, free := m.line.FreePorts()
	if !free {
		m.Refuse(because("no room for another private call: private.max_calls is %d", m.Profile.Private.MaxCalls))
		return
	}
	m.session.Ports, m.Mode, m.Caller = ports, mode, m.Me()
	m.Emergency = offprivate.StartsAsEmergency(m.Scope, emergency, Clause)
	m.enter(core.P2, because("calling %s through the server", m.Peer))
	if m.waiting = true; m.Key.Possible() && !inClear {
		m.seal()
	}
	m.proceed()
}

// proceed sends the INVITE that waits, if the client is ready for it.
func (m *Call) proceed() {
	if !m.waiting || m.Key.Pending() || !m.client.Ready() {
		return
	}
	m.waiting = false
	answerMode := "Auto"
	if m.Mode == wire.Manual {
		answerMode = "Manual"
	}
	extra := sipua.Content{Parts: []sipmsg.Part{{Type: mcxml.ResourceListType, Data: mcxml.ResourceList(m.Peer)}}}
	m.tfp9.Start()
	m.session.Invite(session.Setup{
		Target: m.client.URI, Occasion: media.Calling, Type: indicated(m.Emergency), Extra: extra.With("Answer-Mode", answerMode),
		Progress: m.progress, Done: m.answered,
	})
}

func (m *Call) progress(r *sipmsg.Message) {
	if r.Status == 180 && !m.PeerRinging {
		m.PeerRinging = true
		m.Note(because("it is ringing at %s", m.who()))
	}
}

func (m *Call) answered(r *sipmsg.Message) {
	if r == nil || r.Status >= 300 {
		m.Refuse(because("could not call %s through the server: %s", m.who(), m.explain(r)).With(core.CueDeny))
		m.end(because("not in the call"))
		return
	}
	why := because("in a private call with %s through the server", m.who())
	if m.unconfirmed = sipmsg.Token(r.Get("P-Answer-State")) == "unconfirmed"; m.unconfirmed {
		why = because("in a private call with %s through the server, unconfirmed: the server answered before %[1]s did", m.who())
	}
	info, _ := mcxml.ParseInfo(r.Part(mcxml.InfoType))
	asked := m.Emergency
	if m.Emergency = told(info, asked); asked && !m.Emergency {
		m.Refuse(because("the server connected the call, but not as an emergency").With(core.CueDeny))
	}
	m.connect(why)
}

// outcomes are the refusals that are about the callee rather than the server.
var outcomes = map[int]string{
	404: "the server does not know that user, or that user is not registered",
	408: "there was no answer",
	480: "that user is not available",
	486: "that user is busy",
	600: "that user is busy",
	603: "the call was declined",
}

func (m *Call) explain(r *sipmsg.Message) string {
	switch {
	case r == nil && m.PeerRinging:
		return outcomes[408]
	case r != nil && r.Status == 488:
		return client.Explain(r) + m.Key.Advice()
	case r != nil && outcomes[r.Status] != "" && len(r.Warnings()) == 0:
		return fmt.Sprintf("%s (%d)", outcomes[r.Status], r.Status)
	}
	return client.Explain(r)
}

func (m *Call) connect(why core.Why) {
	m.enter(core.P4, why)
	if m.Emergency {
		m.setType(true, because("an emergency private call with %s", m.who()))
	} else {
		m.setType(false, because("a normal private call"))
	}
	m.Pursue()
	m.session.StartFloor()
}

// Leave hangs up, gives up before the answer, or declines.
func (m *Call) Leave() {
	switch m.State {
	case core.P5:
		m.Reject()
	case core.P2:
		m.hangUp(because("gave up calling %s", m.who()))
	default:
		m.Release()
		m.hangUp(because("hung up on %s", m.who()))
	}
}

func (m *Call) hangUp(why core.Why) {
	m.session.HangUp()
	m.end(why)
}

// Ended follows the end of the session.
func (m *Call) Ended(why core.Why, lost bool) {
	switch {
	case m.Ringing():
		why = because("missed %s's call through the server: the caller or the server gave up", m.who())
	case !lost && m.unconfirmed && m.Session().Reception.Packets == 0:
		why = because("%s, who may never have answered", why.Text()).With(core.CueDeny)
	}
	m.end(why)
}

// serverGone ends the call, of which the server hears once it is back. A private
// call cannot be rejoined, nor moved off-network: the peer may be far away.
func (m *Call) serverGone() {
	if m.State == core.P2 {
		m.Refuse(because("the private call to %s was not placed: there is no server; call again to go off-network", m.who()))
	}
	m.session.Abandon()
	m.end(because("lost %s: there is no server; call again to go off-network", m.Title()).With(core.CueDeny))
}

func (m *Call) end(why core.Why) {
	m.enter(core.P0, why)
	m.session.Close()
	m.Key.Drop()
	m.clearType()
}

// Press puts PTT down; before the call connects that is only remembered.
func (m *Call) Press() { m.session.Press() }

// Release lets PTT up.
func (m *Call) Release() { m.session.Release() }
