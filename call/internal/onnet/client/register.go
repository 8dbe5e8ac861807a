package client

import (
	"strconv"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// rebindAfter is the least time between two attempts to remind the server who we are.
const rebindAfter = 30 * time.Second

func (c *Client) registerContent(expires uint64) sipua.Content {
	return sipua.About(mcxml.Info{ClientID: c.ID}).With("Contact", c.Contact()).With("Expires", strconv.FormatUint(expires, 10)).
		With("Supported", "path")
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
	case transient(r) || r.Status/100 == 5:
		if c.Lost(Explain(r)); r != nil && r.Get("Retry-After") != "" {
			c.refresh.StartFor(retryAfter(r))
		}
	case r.Status == 423 && sipua.Seconds(r.Get("Min-Expires"), 0) > c.expires:
		c.expires = sipua.Seconds(r.Get("Min-Expires"), 0)
		c.register()
	case r.Status >= 300:
		c.turnedAway(r)
	case c.granted(r) == 0:
		c.Lost("the server registered us for no time at all")
		c.refresh.StartFor(againAfter)
	default:
		c.refresh.StartFor(half(c.granted(r)))
		c.server.Route = r.List("Service-Route") // RFC 3608 6.1
		c.stand()
	}
}

// granted is how many seconds our own binding lasts (RFC 3261 10.2.4). If none
// is ours, a NAT may have rewritten it, so the shortest that it may be counts.
func (c *Client) granted(r *sipmsg.Message) uint64 {
	ours, common := sipmsg.URI(c.Contact()), sipua.Seconds(r.Get("Expires"), c.expires)
	shortest := common
	for _, contact := range r.All("Contact") {
		value, _ := sipmsg.Param(contact, "expires")
		n := sipua.Seconds(value, common)
		if sipmsg.SameURI(sipmsg.URI(contact), ours) {
			return n
		}
		if n > 0 && (n < shortest || shortest == 0) {
			shortest = n
		}
	}
	return shortest
}

// stand follows a REGISTER that succeeded.
func (c *Client) stand() {
	doubted := c.doubted
	c.doubted = false
	switch {
	case c.authorising:
	case c.State != core.Online:
		c.authorise()
	case doubted:
		// In even a short gap the server may have dropped us from a call, and
		// its BYE been lost too; or it may have restarted.
		if !c.settings.due.Running() || !c.settings.troubled {
			c.settings.publish(forever)
		}
		c.groups.repeat()
		c.aliases.repeat()
		for _, call := range c.calls {
			call.Verify()
		}
	}
}

func (c *Client) turnedAway(r *sipmsg.Message) {
	cause, topic := Explain(r), core.TopicRegistration
	switch _, unanswerable := sipua.Unanswerable(r); {
	case (r.Status == 401 || r.Status == 407) && !unanswerable:
		topic = core.TopicPassword
	case sipua.WarnAuthorisation.In(r):
		topic = core.TopicToken
	case r.Status == 403 && c.registration.Authenticates() && !warned(r):
		cause, topic = "the password or the user name is wrong: see server.password and server.username (403)", core.TopicPassword
	}
	c.Refuse(core.Because(ClauseRegister, "the server refused to register us: %s", cause).With(core.CueDeny).About(topic))
	c.registration.Abandon()
	c.stopped(core.Because(ClauseRegister, "not registered: calls are off-network"))
}

// Lost puts us out of coverage, and tries again.
func (c *Client) Lost(cause string) {
	if c.State != core.OutOfCoverage {
		c.enter(core.OutOfCoverage, core.Because(ClauseRegister,
			"out of coverage (%s): calls are off-network until it is back", cause).With(core.CueAttention))
		c.forget()
	} else if c.authorising {
		c.authorising = false
		c.settings.reset()
	}
	c.refresh.StartFor(min(time.Second, c.agent.Timeout))
}

// deregister lets the requests that went by TCP arrive first, since a server
// takes nothing from a user who has gone.
func (c *Client) deregister() {
	c.registration.Abandon() // a refresh must not undo it
	c.farewell.StartFor(time.Second)
	c.followFarewell()
}

func (c *Client) followFarewell() {
	if c.farewell.Running() && !c.agent.Detoured() {
		c.sayFarewell()
	}
}

func (c *Client) sayFarewell() {
	c.farewell.Stop()
	c.registration.Request("REGISTER", c.registerContent(0), nil)
}

// Failed reports whether a request came to nothing. No answer at all puts the
// coverage in doubt, and so does a server that no longer knows us.
func (c *Client) Failed(r *sipmsg.Message) bool {
	unknown := r != nil && sipua.WarnUnknownUser.In(r) && c.State == core.Online && c.Mono >= c.rebind
	if unknown {
		c.rebind = c.Mono + rebindAfter
	}
	if r == nil || unknown {
		c.doubted = true
		c.register()
	}
	return r == nil || r.Status >= 300
}

func (c *Client) keepAlive() {
	c.Request("OPTIONS", sipua.Content{}, func(r *sipmsg.Message) {
		switch {
		case c.State != core.Online:
		case r != nil && sipua.WarnUnknownUser.In(r):
			c.Lost("the server has forgotten us")
		default:
			c.Failed(r)
		}
	})
}
