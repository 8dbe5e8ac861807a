package call

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"

	"talkaround/call/internal/core"
	"talkaround/call/internal/onnet/client"
	ongroup "talkaround/call/internal/onnet/group"
	onprivate "talkaround/call/internal/onnet/private"
	"talkaround/call/internal/sipua"
	"talkaround/call/internal/traffic"
	"talkaround/wire"
	"talkaround/wire/sipmsg"
)

// groupCall is a group's call in either mode, as the commands see it.
type groupCall interface {
	conversation
	Dial(wire.CallType)
	Upgrade(wire.CallType)
	Cancel(wire.CallType)
}

// network is the handset's on-network side.
type network struct {
	server netip.AddrPort
	// client is nil until it is first needed.
	client *client.Client
	// online holds each group's call through the server, once there is a client.
	online []*ongroup.Call
	// relayed holds the private calls through the server.
	relayed onprivate.Calls
	// direct keeps PTT off-network though the server is there, for as long as
	// the selected group's off-network call lasts.
	direct bool
	news
	// streams is set by AllowStreams.
	streams bool
}

// aboutServer is the subject of SIP, and of what concerns no one call through the server.
var aboutServer = core.Subject{OnNetwork: true}

// SetServer gives the server's address, for the next online command.
func (h *Handset) SetServer(address netip.AddrPort) { h.server = address }

// SetToken gives the access token for the server. While online, a new one is
// sent at once.
func (h *Handset) SetToken(now Instant, token string) Output {
	h.begin(now)
	h.needClient().SetToken(token)
	return h.finish(now)
}

// AllowStreams says that the driver can open a TCP connection to the server
// whatever the profile's transport, and will call StreamFailed when it cannot.
// A request of over 1,300 octets then has the Transport TCP (RFC 3261 18.1.1).
func (h *Handset) AllowStreams() { h.streams = true }

// StreamFailed says that a connection to the server was refused, or not made in
// time. The requests that took TCP only for their size go by UDP.
func (h *Handset) StreamFailed(now Instant) Output {
	h.begin(now)
	if h.client != nil {
		h.client.StreamFailed()
	}
	return h.finish(now)
}

// StreamLost says that the connection to the server has ended. The server may
// have no other way to us, so we register again (RFC 5626 4.5).
func (h *Handset) StreamLost(now Instant) Output {
	h.begin(now)
	if h.client != nil && h.client.State == core.Online {
		h.client.Failed(nil)
	}
	return h.finish(now)
}

// Unreachable says why no connection to the server can be made, so that the
// handset need not wait for a timeout (RFC 3261 8.1.3.1). It goes on trying.
func (h *Handset) Unreachable(now Instant, cause string) Output {
	h.begin(now)
	if h.client != nil && h.client.Usable() {
		h.client.Lost(cause)
	}
	return h.finish(now)
}

func (h *Handset) onNetwork() bool { return h.client != nil && h.client.Usable() && !h.direct }

func (h *Handset) onlineCall(g *talkgroup) *ongroup.Call { return h.online[slices.Index(h.groups, g)] }

// callOf is a group's call in the mode that PTT uses.
func (h *Handset) callOf(g *talkgroup) groupCall {
	if h.onNetwork() {
		return h.onlineCall(g)
	}
	return g
}

// otherCallOf is a group's call in the mode that PTT does not use, if we are in it.
func (h *Handset) otherCallOf(g *talkgroup) groupCall {
	switch {
	case h.onNetwork() && g.Engaged():
		return g
	case !h.onNetwork() && h.client != nil && h.onlineCall(g).Engaged():
		return h.onlineCall(g)
	}
	return nil
}

func (h *Handset) needClient() *client.Client {
	if h.client == nil {
		h.client = client.New(&h.env, h.sendSIP)
		h.client.Ring = h.desk.Ring()
		for i := range h.groups {
			h.online = append(h.online, ongroup.New(h.client, i))
		}
		h.relayed.Attach(h.client, line{h})
		h.startNews()
	}
	return h.client
}

func (h *Handset) refuseOnline(reason string) {
	core.Scope{Env: &h.env, Subject: aboutServer}.Refuse(core.Because(client.ClauseRegister, "%s", reason))
}

func (h *Handset) goOnline() {
	switch {
	case !h.server.IsValid():
		h.refuseOnline("there is no server: give its address under [server] in the profile")
	case h.server.Addr().Is4() != h.env.Address.Is4():
		h.refuseOnline("the server's address is of another IP version than ours")
	default:
		if h.streams {
			h.needClient().Connect()
		}
		h.needClient().Start(h.server)
		h.direct = false
		h.listEndpoints()
	}
}

// needOnline reports whether we have gone online, and refuses if not.
func (h *Handset) needOnline() bool {
	if h.client == nil || h.client.State == core.Offline {
		h.refuseOnline(`we are offline; "online" registers with the server`)
		return false
	}
	return true
}

func (h *Handset) goOffline() {
	if h.client != nil && h.client.StayOffline() {
		return
	}
	if h.needOnline() {
		h.client.Stop()
	}
}

func (h *Handset) setAlias(c Command) {
	if c.none() {
		c.operand = ""
	}
	h.needClient().SetAlias(c.operand)
}

func (h *Handset) rejoin() {
	if !h.needOnline() {
		return
	}
	if !h.client.Usable() {
		h.refuseOnline("out of coverage: the server does not answer")
		return
	}
	call := h.onlineCall(h.selected)
	call = cmp.Or(h.rejoinable(call), call)
	h.turnTo(call)
	call.Rejoin()
}

// rejoinable is a call that was left or lost, the preferred one first, or nil.
func (h *Handset) rejoinable(preferred *ongroup.Call) *ongroup.Call {
	if preferred.Rejoinable() {
		return preferred
	}
	if i := slices.IndexFunc(h.online, (*ongroup.Call).Rejoinable); i >= 0 {
		return h.online[i]
	}
	return nil
}

// followMode turns PTT to the other mode as the server comes and goes.
func (h *Handset) followMode() {
	if !h.client.Usable() {
		h.direct = true
	} else if !h.selected.Engaged() {
		h.direct = false
	}
	if _, isGroup := h.target.(groupCall); isGroup {
		h.turnTo(h.callOf(h.selected))
	}
}

func (h *Handset) sendSIP(to sipua.Peer, m *sipmsg.Message) {
	if (m.Method == "" || m.Method == "ACK") && !h.mayReply() {
		return
	}
	r := core.Route{Subject: aboutServer, To: to.Address, FromPort: h.client.Local().Port(), Priority: h.selected.Config.Priority.Basic}
	if to.Stream {
		r.Transport = wire.TCP
	}
	// A transaction may change its message before the step is told.
	h.sendMessage(r, SIP, new(*m))
}

func (h *Handset) receiveSIP(p *Packet, r *traffic.Reading) {
	scope, err := h.client.Scope, r.Err
	switch {
	case len(bytes.TrimSpace(r.Data)) == 0:
		return // blanks keep a path open too
	case p.From.Addr().WithZone("") != h.client.Server().Addr().WithZone(""):
		scope.Drop(core.Because("", "it is not from our server"))
		return
	case h.env.Profile.Server.TLS && p.Transport != wire.TCP:
		scope.Drop(core.Because("RFC 3261 26.2.1", "it did not come inside TLS, so anyone may have sent it"))
		return
	case err == nil:
		h.tellReceived(aboutServer, r.SIP)
		err = h.client.Receive(sipua.Peer{Address: p.From, Stream: p.Transport == wire.TCP}, r.SIP)
	}
	if err != nil {
		scope.Drop(core.Because("RFC 3261", "%v", err))
	}
}

// addOnline completes a snapshot with the server and the calls through it.
func (h *Handset) addOnline(s *Status, now Instant) {
	c := h.client
	if c == nil || c.State == core.Offline {
		return
	}
	s.Server = &ServerStatus{
		Address: c.Server(), State: State(c.State), Affiliated: c.Affiliated(),
		Alias: c.Alias, AliasActive: c.ActiveAlias() != "",
	}
	if left := h.rejoinable(h.onlineCall(h.selected)); left != nil && c.State == core.Online {
		s.Server.Rejoin = left.Group
	}
	for i, g := range h.groups {
		used, other := s.Groups[i], h.onlineStatus(g, now)
		if h.onNetwork() {
			used, other = other, used
		}
		if s.Groups[i] = used; g == h.selected {
			s.GroupStatus = used
		}
		if other.CallState != S1 {
			s.OtherMode = append(s.OtherMode, other)
		}
	}
}

func (h *Handset) onlineStatus(g *talkgroup, now Instant) GroupStatus {
	call := h.onlineCall(g)
	s := GroupStatus{
		Name: g.Config.Name, Group: g.Config.ID, Mode: OnNetwork,
		CallState: State(call.State), TypeState: State(call.TypeState), AlertState: State(g.alert.State),
		FloorStatus: floorStatus(call.Session()), Timers: running(append(call.Timers(), g.alert.TFE2), now),
	}
	h.addNews(&s, g)
	if s.Talker == h.env.Me() {
		s.TalkerAlias = h.client.ActiveAlias()
	}
	if call.Known() {
		s.Originator, s.StartTime = call.Originator, call.Started
		s.CallType, s.Priority = call.CallType().Word(), call.Priority()
		s.LastChangeUser, s.LastChangeTime = call.ChangeUser, call.ChangeTime
	}
	return s
}
