// Package group is a prearranged or chat group call through a server (TS 24.379 10.1).
package group

import (
	"cmp"
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/call/internal/onnet/client"
	"talkaround/call/internal/onnet/session"
	"talkaround/call/internal/sipua"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Clauses of TS 24.379.
const (
	clauseCall   = client.ClauseCall
	clauseChat   = "24.379 10.1.2"
	ClauseRejoin = "24.379 10.1.1.2.4.1"
)

// Call is one group's call through the server. The standard names no states for
// it, so it borrows the nearest of the off-network call's.
type Call struct {
	core.Scope
	client  *client.Client
	Config  *profile.Group
	session *session.Session

	State      core.State
	Originator string
	Started    int64
	typeControl

	// identity is the session identity, to which a rejoin goes.
	identity string
	// In S2, rejoining tells which INVITE is due, and waiting that it has not gone yet.
	rejoining, waiting bool
	// crossed is true if we refused an invitation because our own INVITE was out,
	// and joinedAt is when that INVITE was answered.
	crossed  bool
	joinedAt time.Duration
	ringing  *core.Timer
}

// New makes an idle call on the profile's group of that index, and gives it to the client.
func New(c *client.Client, index int) *Call {
	g := &c.Profile.Groups[index]
	m := &Call{Scope: core.Scope{Env: c.Env, Subject: core.Subject{Group: g.ID, OnNetwork: true}}, client: c, Config: g, State: core.S1}
	m.session = session.New(c, m.Scope, clauseCall, m)
	voice, control := c.Profile.Server.Ports(index)
	m.session.Ports = media.At(c.Address, voice, control)
	m.typeControl = typeControl{TypeState: core.T0, kind: wire.BasicGroupCall}
	m.ringing = c.Timer(profile.TFG4, func() { m.decline(core.Because(clauseCall, "the call was not answered")) })
	c.Add(m)
	return m
}

// Session is the call's media.
func (m *Call) Session() *media.Session { return m.session.Media }

// Identity is the session identity of the call that we are or were last in.
func (m *Call) Identity() string { return m.identity }

// Observe shows f the server's invitations, and its requests in the call. f
// reports whether it had a use for one.
func (m *Call) Observe(f func(*sipmsg.Message, mcxml.Info) bool) { m.session.Observer = f }

// Timers lists the standard's timers of the call.
func (m *Call) Timers() []*core.Timer { return m.session.Floor.Timers() }

// Ringing reports whether the call awaits the user.
func (m *Call) Ringing() bool { return m.State == core.S4 }

// Engaged reports whether there is anything to leave.
func (m *Call) Engaged() bool { return m.State == core.S2 || m.State == core.S3 || m.State == core.S4 }

// Rejoinable reports whether the call was left or lost, and may go on without us.
func (m *Call) Rejoinable() bool { return m.State == core.S6 }

// Moved follows a change of our own address.
func (m *Call) Moved(old netip.Addr) { m.session.Moved(old) }

// Known reports whether the call's details are meaningful.
func (m *Call) Known() bool { return m.State == core.S3 || m.State == core.S4 }

// Priority sets the DSCP, as it does off-network.
func (m *Call) Priority() uint8 { return m.Config.Priority.Of(m.kind.Rank()) }

func (m *Call) enter(to core.State, why core.Why) { m.Enter(core.MachineCall, &m.State, to, why) }

// Dial joins the group's call or starts one, of at least the given type.
func (m *Call) Dial(t wire.CallType) {
	switch {
	case m.State == core.S3 && t == wire.BasicGroupCall:
		m.Refuse(core.Because(clauseCall, "already in the call"))
	case m.State == core.S3:
		m.Upgrade(t)
	case !grouptype.MayStart(m.Scope, m.Config, t, clauseCall):
		m.Dial(wire.BasicGroupCall)
	case m.State == core.S2:
		m.ask(t)
	case m.Ringing():
		m.ask(grouptype.OfNewCall(m.Scope, m.Config, t))
		m.Accept()
	default:
		m.ask(t)
		m.begin(false, core.Because(clauseCall, "calling %s through the server", m.Config.Name))
	}
}

// Rejoin goes back into the call whose session identity is stored. With none,
// an ordinary call joins whatever is running.
func (m *Call) Rejoin() {
	switch {
	case m.Ringing():
		m.Accept()
	case m.Engaged():
		m.Refuse(core.Because(ClauseRejoin, "already in the call, or on the way in"))
	case m.identity == "":
		m.begin(false, core.Because(ClauseRejoin, "no session of %s is stored: calling the group", m.Config.Name))
	default:
		m.begin(true, core.Because(ClauseRejoin, "rejoining the call on %s", m.Config.Name))
	}
}

func (m *Call) begin(rejoin bool, why core.Why) {
	if !rejoin {
		m.ask(grouptype.OfNewCall(m.Scope, m.Config, wire.BasicGroupCall))
	}
	m.rejoining, m.waiting = rejoin, true
	m.enter(core.S2, why)
	m.Proceed()
}

// Proceed sends the INVITE once the client is ready for it. A rejoin differs
// from a call only in its Request-URI.
func (m *Call) Proceed() {
	c := m.client
	if !m.waiting || !c.Ready() {
		return
	}
	m.waiting, m.crossed = false, false
	asked := max(m.wanted, wire.BasicGroupCall)
	setup := session.Setup{Target: c.URI, Occasion: media.Calling, Type: asked, Done: func(r *sipmsg.Message) { m.answered(r, asked) }}
	if m.rejoining {
		setup.Target, setup.Occasion = m.identity, media.Rejoining
	}
	m.session.Invite(setup)
}

// Title names the call in a sentence.
func (m *Call) Title() string { return "the call on " + m.Config.Name }

// Info is the mcptt-info of our INVITEs.
func (m *Call) Info() mcxml.Info {
	return mcxml.Info{SessionType: sipua.SessionType(m.Config), RequestURI: m.Config.ID, ClientID: m.client.ID}
}

func (m *Call) answered(r *sipmsg.Message, asked wire.CallType) {
	clause, action := clauseCall, "call"
	if m.rejoining {
		clause, action = ClauseRejoin, "rejoin"
	}
	if r != nil && r.Status >= 300 && m.crossed {
		// The invitation showed that a call is running, and we refused it for nothing.
		m.session.Forget()
		m.Note(core.Because(clause, "our INVITE crossed the server's, and failed: %s; joining the running call", client.Explain(r)))
		m.rejoining, m.waiting = false, true
		m.Proceed()
		return
	}
	if r == nil || r.Status >= 300 {
		cause := client.Explain(r)
		if m.rejoining && r != nil && r.Status == 404 && len(r.Warnings()) == 0 {
			cause, m.identity = "the call is over (404)", ""
		}
		m.Refuse(core.Because(clause, "could not %s %s: %s", action, m.Config.Name, cause).With(core.CueDeny))
		m.end(m.rejoining, core.Because(clause, "not in the call"))
		return
	}
	m.identity, m.joinedAt = m.session.Identity(), m.Mono
	// A response may have no mcptt-info, and then the floor tells the type.
	info, _ := mcxml.ParseInfo(r.Part(mcxml.InfoType))
	why := core.Because(clause, "started the call on %s through the server", m.Config.Name)
	m.Originator = cmp.Or(info.OriginatedBy, m.Me())
	if joined := m.rejoining || sipua.WarnExists.In(r); joined {
		why = core.Because(clause, "joined the running call on %s through the server", m.Config.Name)
		m.Originator = info.OriginatedBy
	} else if m.Config.Chat {
		why = core.Because(clauseChat, "joined the chat on %s through the server; other members hear it once they join", m.Config.Name)
	}
	if info.CallingUser == "" && asked != wire.BasicGroupCall {
		info.CallingUser = m.Me()
	}
	m.establish(why, info, asked)
}

func (m *Call) establish(why core.Why, info mcxml.Info, unlessTold wire.CallType) {
	m.Started = m.Wall.Unix()
	m.enter(core.S3, why)
	m.setType(sipua.Told(info, unlessTold), info.CallingUser)
	if m.wanted.Rank() <= m.kind.Rank() {
		m.wanted = 0
	}
	m.Pursue()
	m.session.StartFloor()
}

// Verify refreshes the session, which also shows whether the server still has it.
func (m *Call) Verify() { m.session.Verify() }

// Leave leaves the call, which can then be rejoined.
func (m *Call) Leave() {
	switch {
	case m.Ringing():
		m.Reject()
	case m.Engaged():
		m.Release()
		m.hangUp(core.Because(clauseCall, "left the call on %s", m.Config.Name))
	default:
		m.Refuse(core.Because(clauseCall, "not in a call"))
	}
}

func (m *Call) hangUp(why core.Why) {
	m.session.HangUp()
	m.end(m.State == core.S3 || m.rejoining, why)
}

// ServerGone ends the call with no word to the server.
func (m *Call) ServerGone() {
	if !m.Engaged() {
		return
	}
	if m.State == core.S2 {
		m.Refuse(core.Because(clauseCall, "the call on %s was not placed: there is no server; call again to go off-network", m.Config.Name))
	}
	m.session.Abandon()
	m.end(m.State == core.S3 || m.rejoining, core.Because(clauseCall, "lost the server's call on %s", m.Config.Name).With(core.CueDeny))
}

// Ended follows the end of the session.
func (m *Call) Ended(why core.Why, lost bool) { m.end(lost, why) }

// end leaves the call. If it may go on without us, a rejoin is offered.
func (m *Call) end(goesOn bool, why core.Why) {
	m.waiting, m.rejoining = false, false
	m.ringing.Stop()
	if goesOn && m.identity != "" {
		m.enter(core.S6, why)
	} else {
		m.enter(core.S1, why)
	}
	m.session.Close()
	m.clearType()
}

// Press puts PTT down, and calls if there is no floor to ask for yet.
func (m *Call) Press() {
	m.session.Press()
	if m.State != core.S3 {
		m.Dial(wire.BasicGroupCall)
	}
}

// Release lets PTT up.
func (m *Call) Release() { m.session.Release() }
