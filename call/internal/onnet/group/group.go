// Package group is a prearranged group call through a server (TS 24.379 10.1).
package group

import (
	"cmp"
	"net/netip"
	"strconv"
	"time"

	"talkaround/call/internal/onnet/client"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/offnet/grouptype"
	onfloor "talkaround/call/internal/onnet/floor"
	"talkaround/call/internal/sipua"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/mcxml"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

// Clauses of TS 24.379.
const (
	clauseCall   = client.ClauseCall
	ClauseRejoin = "24.379 10.1.1.2.4.1"
)

const sessionSeconds = 1800

// Call is one group's call through the server. The standard names no states for
// it, so it borrows the nearest of the off-network call's.
type Call struct {
	core.Scope
	client *client.Client
	Config *profile.Group
	media  *media.Session
	floor  *onfloor.Machine
	ports  media.Ports

	State      core.State
	Originator string
	Started    int64
	typeControl

	dialog *sipua.Dialog
	// identity is the session identity, to which a rejoin goes.
	identity string
	// In S2, rejoining tells which INVITE is due, and waiting that it has not gone yet.
	rejoining, waiting bool
	// invitation and offer are the server's, while the call rings.
	invitation *sipua.Incoming
	offer      sdp.Session
	ours       sdp.Session

	// session refreshes the session, or ends one that the server failed to.
	ringing, session *core.Timer
	refresher        bool
	interval         uint64
}

// New makes an idle call on the profile's group of that index, and gives it to the client.
func New(c *client.Client, index int) *Call {
	g := &c.Profile.Groups[index]
	m := &Call{Scope: core.Scope{Env: c.Env, Subject: core.Subject{Group: g.ID, OnNetwork: true}}, client: c, Config: g, State: core.S1}
	voice, control := c.Profile.Server.Ports(index)
	m.ports = media.At(c.Address, voice, control)
	m.media = media.NewRelayed(m.Scope, m)
	m.floor = onfloor.New(m.Scope, m.media, m.indicated)
	m.media.Control = m.floor
	m.typeControl = typeControl{TypeState: core.T0, kind: wire.BasicGroupCall, retry: c.Alarm(m.pursue)}
	m.session = c.Alarm(m.sessionDue)
	m.ringing = c.Timer(profile.TFG4, func() { m.decline(core.Because(clauseCall, "the call was not answered")) })
	c.Add(m)
	return m
}

// Session is the call's media.
func (m *Call) Session() *media.Session { return m.media }

// Timers lists the standard's timers of the call.
func (m *Call) Timers() []*core.Timer { return m.floor.Timers() }

// Ringing reports whether the call awaits the user.
func (m *Call) Ringing() bool { return m.State == core.S4 }

// Engaged reports whether there is anything to leave.
func (m *Call) Engaged() bool { return m.State == core.S2 || m.State == core.S3 || m.State == core.S4 }

// Rejoinable reports whether the call was left or lost, and may go on without us.
func (m *Call) Rejoinable() bool { return m.State == core.S6 }

// Moved follows a change of our own address.
func (m *Call) Moved(old netip.Addr) { m.ports = m.ports.Moved(old, m.Address) }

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
	m.waiting = false
	target := c.URI
	if m.rejoining {
		target = m.identity
	}
	m.dialog = c.Dial(target, target)
	m.dialog.OnRequest = m.requested
	m.ours, m.interval = media.Offer(m.Env, m.ports, uint16(m.Rand.Uint32()), false), sessionSeconds
	m.media.Expect(m.ports, c.Server().Addr())
	asked := max(m.wanted, wire.BasicGroupCall)
	info := m.info()
	info.Alias = c.ActiveAlias()
	content := m.invite(info, wire.BasicGroupCall, asked).
		With("Accept-Contact", "*;+g.3gpp.mcptt;require;explicit").
		With("Accept-Contact", "*;"+client.ServiceTag+";require;explicit").
		With("P-Preferred-Service", client.Service)
	m.dialog.Request("INVITE", content, func(r *sipmsg.Message) { m.answered(r, asked) })
}

func (m *Call) info() mcxml.Info {
	return mcxml.Info{SessionType: "prearranged", RequestURI: m.Config.ID, ClientID: m.client.ID}
}

// invite is the content of an INVITE that moves the call from one type to another.
func (m *Call) invite(info mcxml.Info, from, to wire.CallType) sipua.Content {
	if from != to {
		sipua.Indicate(&info, from, to)
	}
	c := sipua.Content{Parts: []sipmsg.Part{m.sdpPart(), {Type: mcxml.InfoType, Data: info.Marshal()}}}.
		With("Contact", m.client.Contact()).With("Supported", "timer").With("Session-Expires", strconv.FormatUint(m.interval, 10))
	if from != to {
		c = c.With("Resource-Priority", resourcePriorities[to.Rank()])
	}
	return c
}

func (m *Call) sdpPart() sipmsg.Part {
	return sipmsg.Part{Type: sipmsg.SDPType, Data: []byte(m.ours.String())}
}

func (m *Call) answered(r *sipmsg.Message, asked wire.CallType) {
	clause, action := clauseCall, "call"
	if m.rejoining {
		clause, action = ClauseRejoin, "rejoin"
	}
	if m.client.Failed(r) {
		cause := client.Explain(r)
		if m.rejoining && r != nil && r.Status == 404 && len(r.Warnings()) == 0 {
			cause, m.identity = "the call is over (404)", ""
		}
		m.Refuse(core.Because(clause, "could not %s %s: %s", action, m.Config.Name, cause).With(core.CueDeny))
		m.end(m.rejoining, core.Because(clause, "not in the call"))
		return
	}
	m.identity = m.dialog.Target
	// A response may have no mcptt-info, and then the floor tells the type.
	info, _ := mcxml.ParseInfo(r.Part(mcxml.InfoType))
	why := core.Because(clause, "started the call on %s through the server", m.Config.Name)
	m.Originator = cmp.Or(info.OriginatedBy, m.Me())
	if joined := m.rejoining || sipua.WarnExists.In(r); joined {
		why = core.Because(clause, "joined the running call on %s through the server", m.Config.Name)
		m.Originator = info.OriginatedBy
	}
	if info.CallingUser == "" && asked != wire.BasicGroupCall {
		info.CallingUser = m.Me()
	}
	m.follow(r)
	m.timeSession(r, "uac")
	m.establish(why, info, asked)
}

func (m *Call) establish(why core.Why, info mcxml.Info, unlessTold wire.CallType) {
	m.Started = m.Wall.Unix()
	m.enter(core.S3, why)
	m.setType(sipua.Told(info, unlessTold), info.CallingUser)
	if m.wanted.Rank() <= m.kind.Rank() {
		m.wanted = 0
	}
	m.pursue()
	if m.media.Open() {
		m.floor.Start()
	}
}

// follow opens or moves the media to where the server's SDP says.
func (m *Call) follow(msg *sipmsg.Message) {
	text := msg.Part(sipmsg.SDPType)
	if text == nil && m.State == core.S3 {
		return
	}
	d, err := m.media.ReadServer(text, m.client.Server().Addr())
	if m.media.Unusable = err; err != nil {
		m.media.Close()
		m.Note(core.Because(clauseCall, "the call has no voice or floor: the server's SDP is unusable: %v", err).With(core.CueDeny))
		return
	}
	m.media.OpenRelayed(m.ports, d)
	if m.State == core.S3 {
		m.floor.Start()
	}
}

// timeSession follows RFC 4028. ours is the role that we have in the message's
// transaction.
func (m *Call) timeSession(msg *sipmsg.Message, ours string) {
	header := msg.Get("Session-Expires")
	if sipua.Seconds(header, 0) == 0 {
		m.session.Stop()
		return
	}
	role, _ := sipmsg.Param(header, "refresher")
	m.interval, m.refresher = sipua.Seconds(header, 0), role == ours || role == ""
	if m.refresher {
		m.session.StartFor(client.Half(m.interval))
	} else {
		m.session.StartFor(time.Duration(m.interval) * time.Second)
	}
}

func (m *Call) sessionDue() {
	if m.refresher {
		m.Verify()
	} else {
		m.hangUp(core.Because(clauseCall, "the server did not refresh the session").With(core.CueDeny))
	}
}

// Verify refreshes the session, which also shows whether the server still has it.
func (m *Call) Verify() {
	if m.State == core.S3 && !m.dialog.Inviting() {
		m.reinvite(m.kind)
	}
}

// Leave leaves the call, which can then be rejoined.
func (m *Call) Leave() {
	switch {
	case m.Ringing():
		m.Reject()
	case m.Engaged():
		m.floor.Release()
		m.hangUp(core.Because(clauseCall, "left the call on %s", m.Config.Name))
	default:
		m.Refuse(core.Because(clauseCall, "not in a call"))
	}
}

func (m *Call) hangUp(why core.Why) {
	if m.dialog != nil {
		m.dialog.HangUp()
	}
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
	m.dialog.Abandon()
	m.end(m.State == core.S3 || m.rejoining, core.Because(clauseCall, "lost the server's call on %s", m.Config.Name).With(core.CueDeny))
}

// end leaves the call. If it may go on without us, a rejoin is offered.
func (m *Call) end(goesOn bool, why core.Why) {
	m.dialog.Close()
	m.dialog, m.invitation, m.waiting, m.rejoining = nil, nil, false, false
	core.Stop(m.ringing, m.session, m.retry)
	if goesOn && m.identity != "" {
		m.enter(core.S6, why)
	} else {
		m.enter(core.S1, why)
	}
	m.media.Close()
	m.clearType()
}

// Press puts PTT down, and calls if there is no floor to ask for yet.
func (m *Call) Press() {
	if m.State == core.S3 && m.media.Mute() {
		m.media.RefusePTT(clauseCall)
		return
	}
	m.floor.Press()
	if m.State != core.S3 {
		m.Dial(wire.BasicGroupCall)
	}
}

// Release lets PTT up.
func (m *Call) Release() { m.floor.Release() }
