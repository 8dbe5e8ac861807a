// Package client is the on-network MCPTT client (TS 24.379 clauses 7, 9 and
// 9A): registration, affiliation and functional alias. It is pure, like the
// off-network machines.
package client

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/profile"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Clauses of TS 24.379.
const (
	ClauseRegister = "24.379 7.2.1"
	ClauseCall     = "24.379 10.1.1.2.1"
)

const (
	// forever is the Expires that MCPTT demands of its presence requests.
	forever = 1<<32 - 1
	// settleTime is how long a call waits for the NOTIFYs of affiliation and alias.
	settleTime = time.Second
)

// Call is a group's call, as far as the standing with the server bears on it.
type Call interface {
	Engaged() bool
	Rejoinable() bool
	Leave()
	Invited(*sipua.Incoming, mcxml.Info)
	// Proceed sends an INVITE that waited for the client to be Ready.
	Proceed()
	// Verify asks whether the server still has the call.
	Verify()
	ServerGone()
	Moved(old netip.Addr)
}

// Client is the handset's standing with one server.
type Client struct {
	core.Scope
	agent  *sipua.Agent
	server sipua.Peer
	// ID is the MCPTT client ID, and URI the server's.
	ID, URI string

	State core.State
	// calls holds a call for each of the profile's groups, in their order, and last the private calls.
	calls               []Call
	onMessage, onInvite Handler
	subscriptions       []*Subscription
	// Alias is the functional alias that the user asked for.
	Alias string
	// hadAlias is true once an alias was given up, which the server may have missed.
	hadAlias bool

	registration *sipua.Dialog
	settings     *publication
	clientKey
	// parting holds removals that may still be repeating, and must not undo a later PUBLISH.
	parting  []*sipua.Dialog
	goodbyes []*goodbye
	// token is the access token or "", and accepted the last that the server took.
	token, accepted string
	// Tokens are kept out of what we read.
	Tokens sipua.Tokens
	// authorising is true while we wait to hear of the token, and wantsToken
	// once its refusal has put us offline.
	registering, authorising, wantsToken bool
	// rebind is the time before which "user unknown" is taken as final.
	rebind time.Duration
	// doubted is true from an unanswered request until a REGISTER is answered.
	doubted         bool
	expires         uint64
	groups, aliases *presence
	// quiet fires after silence from the server, and settling when its NOTIFYs
	// have had their time.
	refresh, quiet, settling *core.Timer
	// farewell runs while the de-registration is held back.
	farewell *core.Timer
}

// New makes a client that is offline. send takes each SIP message for the
// server, with the transport that it must take.
func New(env *core.Env, send func(sipua.Peer, *sipmsg.Message)) *Client {
	config := env.Profile.Server
	c := &Client{Scope: core.Scope{Env: env, Subject: core.Subject{OnNetwork: true}}, State: core.Offline, server: sipua.Peer{Stream: config.TCP}}
	c.agent = &sipua.Agent{
		Env: env, Local: netip.AddrPortFrom(env.Address, config.LocalPort), Timeout: max(config.Timeout, core.Shortest),
		Username: cmp.Or(config.Username, sipua.UserPart(env.Profile.Identity())), Password: string(config.Password),
		TLS: config.TLS, Redirects: true,
		Ring: env.Profile.Timer(profile.TFP9) + time.Second, // a private call gives up first, and says why

		Send: send, OnRequest: c.requested,
	}
	c.ID, c.URI = env.Profile.ClientID(), cmp.Or(config.URI, "sip:mcptt@"+cmp.Or(domain(env.Me()), domain(env.Profile.Identity())))
	c.settings = c.newPublication("poc-settings", "", c.settingsContent, c.settingsAnswered)
	c.farewell = env.Alarm(c.sayFarewell)
	c.groups, c.aliases = newPresence(c, false), newPresence(c, true)
	c.refresh, c.quiet, c.settling = env.Alarm(c.register), env.Alarm(c.keepAlive), env.Alarm(c.settled)
	return c
}

// Add takes the call of the profile's next group, or after those the private calls.
func (c *Client) Add(call Call) { c.calls = append(c.calls, call) }

func domain(uri string) string {
	if !strings.Contains(uri, "@") {
		return ""
	}
	return sipmsg.Host(uri)
}

// Local is our SIP address.
func (c *Client) Local() netip.AddrPort { return c.agent.Local }

// Server is the server's SIP address.
func (c *Client) Server() netip.AddrPort { return c.server.Address }

// Usable reports whether calls are to go through the server.
func (c *Client) Usable() bool { return c.State == core.Registering || c.State == core.Online }

// Contact is our Contact header, with MCPTT's feature tags.
func (c *Client) Contact() string {
	return c.agent.Contact(sipua.UserPart(c.Profile.Identity()), c.server.Stream) + sipua.FeatureTags
}

// Dial makes a dialog with the server.
func (c *Client) Dial(target, to string) *sipua.Dialog {
	return c.agent.Dial(c.server, target, c.Profile.Identity(), to)
}

func (c *Client) enter(to core.State, why core.Why) { c.Enter(core.MachineServer, &c.State, to, why) }

// Start goes online.
func (c *Client) Start(server netip.AddrPort) {
	if c.State != core.Offline {
		c.Note(core.Because(ClauseRegister, "already %s", c.State))
		return
	}
	registrar := "sip:" + domain(c.Profile.Identity())
	for _, uri := range []string{c.Profile.Identity(), c.URI, registrar} {
		if err := sipmsg.CheckURI(uri); err != nil {
			c.Refuse(core.Because(ClauseRegister, "%.80q is no SIP URI with a domain: %v", uri, err))
			return
		}
	}
	c.farewell.Stop()
	for _, d := range append(c.parting, c.registration) {
		d.Abandon()
	}
	c.server.Address, c.server.Route, c.expires, c.parting, c.wantsToken = server, "", 3600, nil, false
	c.registration = c.Dial(registrar, c.Profile.Identity())
	c.enter(core.Registering, core.Because(ClauseRegister, "registering with the server at %s", server))
	c.register()
}

// Stop leaves every call, withdraws what was published and de-registers.
func (c *Client) Stop() {
	for _, call := range c.calls {
		if call.Engaged() {
			call.Leave()
		}
	}
	for _, s := range slices.Clone(c.subscriptions) {
		s.Stop()
	}
	c.groups.publication.leave()
	c.aliases.publication.leave()
	if c.token != "" {
		c.settings.leave() // this logs off (7.2.1A)
	}
	if c.Usable() {
		c.deregister()
	} else {
		c.registration.Abandon()
	}
	c.stopped(core.Because(ClauseRegister, "offline: calls are off-network"))
}

func (c *Client) stopped(why core.Why) {
	c.registering = false
	c.forget()
	c.enter(core.Offline, why)
}

// forget drops all that the server may no longer know of.
func (c *Client) forget() {
	core.Stop(c.refresh, c.quiet, c.settling)
	c.authorising, c.accepted = false, ""
	c.settings.reset()
	for _, s := range slices.Clone(c.subscriptions) {
		s.Abandon()
	}
	c.groups.reset()
	c.aliases.reset()
	for _, call := range c.calls {
		call.ServerGone()
	}
}

// half is when to refresh something that lasts n seconds.
func half(n uint64) time.Duration { return time.Duration(max(n, 1)) * time.Second / 2 }

// arrive sets everything up, the first time and after each loss.
func (c *Client) arrive() {
	why := core.Because(ClauseRegister, "registered with the server")
	if c.State == core.OutOfCoverage {
		why = core.Because(ClauseRegister, "back in coverage").With(core.CueAttention)
		if i := slices.IndexFunc(c.calls, Call.Rejoinable); i >= 0 {
			why = core.Because(ClauseRegister, `back in coverage: "rejoin" goes back into the call on %s`, c.Profile.Groups[i].Name).With(core.CueAttention)
		}
	}
	c.enter(core.Online, why)
	c.quiet.StartFor(c.Profile.Server.Keepalive)
	c.settling.StartFor(settleTime)
	var ids []string
	for _, g := range c.Profile.Groups {
		ids = append(ids, g.ID)
	}
	c.groups.want(ids)
	if c.Alias != "" {
		c.aliases.want([]string{c.Alias})
	} else if c.hadAlias {
		c.aliases.unpublish()
	}
}

// Receive handles a message from the server. The error says why it was ignored.
func (c *Client) Receive(from sipua.Peer, m *sipmsg.Message) error {
	// The server's address keeps its zone.
	from.Address = netip.AddrPortFrom(c.server.Address.Addr(), from.Address.Port())
	err := c.agent.ReceiveVia(from, c.server, m)
	c.followFarewell()
	if c.State == core.Online {
		c.quiet.StartFor(c.Profile.Server.Keepalive)
		c.repeatGoodbyes()
	}
	return err
}

// Connect lets requests of over 1,300 octets go by TCP. See StreamFailed.
func (c *Client) Connect() { c.agent.Connects = true }

// StreamFailed says that no TCP connection to the server could be made.
func (c *Client) StreamFailed() {
	c.agent.StreamFailed(c.server.Address)
	c.followFarewell()
}

// NeedOnline refuses, in a scope, what takes the server while we are not online.
func (c *Client) NeedOnline(s core.Scope, clause string) bool {
	if c.State != core.Online {
		s.Refuse(core.Because(clause, "it takes the server, and we are %s", c.State))
	}
	return c.State == core.Online
}

// Ready reports whether an INVITE would find our affiliation and alias in place.
func (c *Client) Ready() bool { return c.State == core.Online && !c.settling.Running() }

// settled sends the INVITEs that were waiting.
func (c *Client) settled() {
	c.settling.Stop()
	for _, call := range c.calls {
		call.Proceed()
	}
}
