// Package client is the on-network MCPTT client (TS 24.379 clauses 7, 9 and
// 9A): registration, affiliation and functional alias. It is pure, like the
// off-network machines.
package client

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Clauses of TS 24.379.
const (
	ClauseRegister = "24.379 7.2.1"
	ClauseCall     = "24.379 10.1.1.2.1"
	clauseSettings = "24.379 7.2.3"
)

const (
	Service     = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	ServiceTag  = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	featureTags = ";+g.3gpp.mcptt;" + ServiceTag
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
	// calls holds a call for each of the profile's groups, in their order.
	calls               []Call
	onMessage, onInvite []Handler
	subscriptions       []*Subscription
	// token is the access token, or "".
	token string
	// Alias is the functional alias that the user asked for.
	Alias string
	// hadAlias is true once an alias was given up, which the server may have missed.
	hadAlias bool

	registration, settings *sipua.Dialog
	registering            bool
	// doubted is true from an unanswered request until a REGISTER is answered.
	doubted         bool
	expires         uint64
	groups, aliases *presence
	// quiet fires after silence from the server, and settling when its NOTIFYs
	// have had their time.
	refresh, quiet, settling *core.Timer
}

// New makes a client that is offline. send takes each SIP message for the
// server, with the transport that it must take.
func New(env *core.Env, send func(sipua.Peer, *sipmsg.Message)) *Client {
	config := env.Profile.Server
	c := &Client{Scope: core.Scope{Env: env, Subject: core.Subject{OnNetwork: true}}, State: core.Offline, server: sipua.Peer{Stream: config.TCP}}
	c.agent = &sipua.Agent{
		Env: env, Local: netip.AddrPortFrom(env.Address, config.LocalPort), Timeout: max(config.Timeout, core.Shortest),
		Username: cmp.Or(config.Username, sipua.UserPart(env.Me())), Password: string(config.Password),
		Send: send, OnRequest: c.requested,
	}
	t := c.agent.Token() + c.agent.Token()
	c.ID = fmt.Sprintf("urn:uuid:%s-%s-4%s-8%s-%s", t[:8], t[8:12], t[13:16], t[17:20], t[20:])
	c.URI = cmp.Or(config.URI, "sip:mcptt@"+c.domain())
	c.groups, c.aliases = newPresence(c, false), newPresence(c, true)
	c.refresh, c.quiet, c.settling = env.Alarm(c.register), env.Alarm(c.keepAlive), env.Alarm(c.settled)
	return c
}

// Add takes the call of the profile's next group.
func (c *Client) Add(call Call) { c.calls = append(c.calls, call) }

func (c *Client) domain() string {
	_, domain, _ := strings.Cut(c.Me(), "@")
	return domain
}

// Local is our SIP address.
func (c *Client) Local() netip.AddrPort { return c.agent.Local }

// Server is the server's SIP address.
func (c *Client) Server() netip.AddrPort { return c.server.Address }

// Usable reports whether calls are to go through the server.
func (c *Client) Usable() bool { return c.State == core.Registering || c.State == core.Online }

// Contact is our Contact header, with MCPTT's feature tags.
func (c *Client) Contact() string {
	return c.agent.Contact(sipua.UserPart(c.Me()), c.server.Stream) + featureTags
}

// Dial makes a dialog with the server.
func (c *Client) Dial(target, to string) *sipua.Dialog {
	return c.agent.Dial(c.server, target, c.Me(), to)
}

func (c *Client) enter(to core.State, why core.Why) { c.Enter(core.MachineServer, &c.State, to, why) }

// Start goes online.
func (c *Client) Start(server netip.AddrPort) {
	if c.State != core.Offline {
		c.Note(core.Because(ClauseRegister, "already %s", c.State))
		return
	}
	for _, uri := range []string{c.Me(), c.URI, "sip:" + c.domain()} {
		if err := sipmsg.CheckURI(uri); err != nil {
			c.Refuse(core.Because(ClauseRegister, "%.80q is no SIP URI with a domain: %v", uri, err))
			return
		}
	}
	c.server.Address, c.expires = server, 3600
	c.registration.Abandon() // a de-registration may still be repeating
	c.registration = c.Dial("sip:"+c.domain(), c.Me())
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
	if c.State == core.Online {
		c.groups.withdraw()
		c.aliases.withdraw()
	}
	if c.Usable() {
		c.registration.Request("REGISTER", c.registerContent(0), nil)
		c.registration.Close()
	} else {
		c.registration.Abandon()
	}
	c.stopped(core.Because(ClauseRegister, "offline: group calls are off-network"))
}

func (c *Client) stopped(why core.Why) {
	c.registering = false
	c.forget()
	c.enter(core.Offline, why)
}

// forget drops all that the server may no longer know of.
func (c *Client) forget() {
	core.Stop(c.refresh, c.quiet, c.settling)
	c.settings.Abandon()
	for _, s := range slices.Clone(c.subscriptions) {
		s.Abandon()
	}
	c.groups.reset()
	c.aliases.reset()
	for _, call := range c.calls {
		call.ServerGone()
	}
}

func (c *Client) registerContent(expires uint64) sipua.Content {
	return c.about(mcxml.Info{ClientID: c.ID}).With("Contact", c.Contact()).With("Expires", strconv.FormatUint(expires, 10))
}

// about starts a request's content with its mcptt-info part.
func (c *Client) about(info mcxml.Info, more ...sipmsg.Part) sipua.Content {
	return sipua.Content{Parts: append([]sipmsg.Part{{Type: mcxml.InfoType, Data: info.Marshal()}}, more...)}
}

// register also serves as the test of coverage: every server answers it.
func (c *Client) register() {
	if !c.registering && c.State != core.Offline {
		c.registering = true
		c.registration.Request("REGISTER", c.registerContent(c.expires), c.registered)
	}
}

func (c *Client) registered(r *sipmsg.Message) {
	c.registering = false
	switch {
	case r == nil || r.Status == 408 || r.Status >= 500 && r.Status < 600:
		c.lost(Explain(r))
	case r.Status == 423 && sipua.Seconds(r.Get("Min-Expires"), 0) > c.expires:
		c.expires = sipua.Seconds(r.Get("Min-Expires"), 0)
		c.register()
	case r.Status >= 300:
		c.Refuse(core.Because(ClauseRegister, "the server refused to register us: %s", Explain(r)).With(core.CueDeny))
		c.registration.Abandon()
		c.stopped(core.Because(ClauseRegister, "not registered: group calls are off-network"))
	default:
		granted, _ := sipmsg.Param(r.Get("Contact"), "expires")
		c.refresh.StartFor(Half(cmp.Or(sipua.Seconds(granted, 0), sipua.Seconds(r.Get("Expires"), 0), c.expires)))
		if c.State != core.Online {
			c.arrive()
		} else if c.doubted {
			// In even a short gap the server may have dropped us from a call,
			// and its BYE been lost too; or it may have restarted.
			c.groups.repeat()
			c.aliases.repeat()
			for _, call := range c.calls {
				call.Verify()
			}
		}
		c.doubted = false
	}
}

// Half is when to refresh something that lasts n seconds.
func Half(n uint64) time.Duration { return time.Duration(max(n, 1)) * time.Second / 2 }

func (c *Client) lost(cause string) {
	if c.State != core.OutOfCoverage {
		c.enter(core.OutOfCoverage, core.Because(ClauseRegister,
			"out of coverage (%s): group calls are off-network until it is back", cause).With(core.CueAttention))
		c.forget()
	}
	c.refresh.StartFor(min(time.Second, c.agent.Timeout))
}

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
	c.publishSettings()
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

// publishSettings gives the answer mode, without which some servers invite nobody.
func (c *Client) publishSettings() {
	settings := sipmsg.Part{Type: mcxml.SettingsType, Data: mcxml.Settings(c.ID, c.Profile.User.AckRequired)}
	c.settings = c.Dial(c.URI, c.Me())
	c.settings.Request("PUBLISH", c.eventContent("poc-settings", forever, mcxml.Info{ClientID: c.ID}, settings), func(r *sipmsg.Message) {
		if c.Failed(r) {
			c.Note(core.Because(clauseSettings, "the server did not take our answer mode: %s", Explain(r)))
		}
	})
}

func (c *Client) eventContent(event string, expires uint64, info mcxml.Info, more ...sipmsg.Part) sipua.Content {
	info.RequestURI = c.Me()
	return c.about(info, more...).
		With("P-Preferred-Service", Service).With("Event", event).With("Expires", strconv.FormatUint(expires, 10))
}

// Failed reports whether a request came to nothing. No answer at all puts the
// coverage in doubt.
func (c *Client) Failed(r *sipmsg.Message) bool {
	if r == nil {
		c.doubted = true
		c.register()
	}
	return r == nil || r.Status >= 300
}

func (c *Client) keepAlive() {
	d := c.Dial(c.URI, c.URI)
	d.Request("OPTIONS", sipua.Content{}, func(r *sipmsg.Message) {
		d.Close()
		if c.State == core.Online && c.Failed(r) && r != nil && sipua.WarnUnknownUser.In(r) {
			c.lost("the server has forgotten us")
		}
	})
}

// Receive handles a message from the server. The error says why it was ignored.
func (c *Client) Receive(from sipua.Peer, m *sipmsg.Message) error {
	in := c.server
	if from.Stream {
		in = from // a response goes back on its request's connection
	}
	err := c.agent.ReceiveVia(in, c.server, m)
	if c.State == core.Online {
		c.quiet.StartFor(c.Profile.Server.Keepalive)
	}
	return err
}

// SetToken gives the access token.
func (c *Client) SetToken(token string) { c.token = token }

// Connect lets requests of over 1,300 octets go by TCP. See StreamFailed.
func (c *Client) Connect() { c.agent.Connects = true }

// StreamFailed says that no TCP connection to the server could be made. It
// reports whether a request goes by UDP instead.
func (c *Client) StreamFailed() bool { return c.agent.StreamFailed(c.server.Address) }

// Ready reports whether an INVITE would find our affiliation and alias in place.
func (c *Client) Ready() bool { return c.State == core.Online && !c.settling.Running() }

// settled sends the INVITEs that were waiting.
func (c *Client) settled() {
	c.settling.Stop()
	for _, call := range c.calls {
		call.Proceed()
	}
}
