package client

import (
	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

const (
	clauseAuthorise = "24.379 7.2.2"
	clauseSettings  = "24.379 7.2.3"
)

// SetToken gives the access token. A new one goes to the server at once, even
// if the refusal of the last has put us offline.
func (c *Client) SetToken(token string) {
	if token == c.token {
		return
	}
	c.Tokens.Add(token)
	switch c.token = token; {
	case token == "":
	case c.State == core.Online || c.authorising:
		c.settings.publish(forever)
	case c.wantsToken:
		c.Start(c.server.Address)
	}
}

// StayOffline stops the wait for a new token, and reports whether there was one.
func (c *Client) StayOffline() bool {
	waited := c.wantsToken
	if c.wantsToken = false; waited {
		c.Note(core.Because(clauseAuthorise, "offline: a new access token will not be tried"))
	}
	return waited
}

// authorise follows the registration. It publishes the answer mode, without
// which some servers invite nobody. With a token, all else waits for that.
func (c *Client) authorise() {
	c.forgone = false
	if c.token == "" {
		c.settings.what = "our answer mode"
		c.settings.publish(forever)
		c.arrive()
		return
	}
	if c.State == core.Registering {
		c.Note(core.Because(clauseAuthorise, "registered with the server: sending the access token").About(core.TopicRegistration))
	}
	// A failure is told as a loss of coverage.
	c.authorising, c.settings.what, c.settings.troubled = true, "the access token", true
	c.settings.publish(forever)
}

func (c *Client) settingsContent() sipua.Content {
	info := mcxml.Info{ClientID: c.ID, AccessToken: c.token}
	if c.token == "" {
		info.RequestURI = c.Me()
	}
	content := sipua.About(info, sipmsg.Part{Type: mcxml.SettingsType, Data: mcxml.Settings(c.ID, c.Profile.User.AckRequired)})
	if c.settings.expires != 0 {
		content.Parts = append(content.Parts, c.keyParts()...)
	}
	return content
}

func (c *Client) settingsAnswered(r *sipmsg.Message) {
	if c.keyRefused(r) {
		return
	}
	first := c.authorising
	c.authorising = false
	switch {
	case transient(r):
		if first {
			c.settings.reset()
			c.Lost("the access token was not taken: " + Explain(r))
			c.refresh.StartFor(retryAfter(r))
		}
		return
	case r.Status < 300:
		if c.token != c.accepted && c.token != "" {
			c.Note(core.Because(clauseAuthorise, "the server accepted the access token").About(core.TopicToken))
		}
		if c.accepted = c.token; c.token != "" {
			c.groups.retry()
			c.aliases.retry()
		}
	case r.Status != 401 && r.Status != 403 && r.Status != 407 && r.Status != 486 && !warned(r):
		c.Note(core.Because(clauseSettings, "the server did not take %s: %s", c.settings.what, Explain(r)))
	default:
		// Later on, what the server granted before may still hold.
		if c.unauthorised(r); first {
			c.deregister()
			c.stopped(core.Because(clauseAuthorise, "not authorised: calls are off-network until the token changes"))
			c.wantsToken = true
			return
		}
	}
	if first {
		c.arrive()
	}
}

func (c *Client) unauthorised(r *sipmsg.Message) {
	cause, topic := Explain(r), core.TopicToken
	switch {
	case r.Status == 401 || r.Status == 407:
		if _, unanswerable := sipua.Unanswerable(r); !unanswerable {
			topic = core.TopicPassword
		}
	case c.token == "" && sipua.WarnAuthorisation.In(r):
		cause = "it wants an access token, and we have none: see server.token_file (403, warning 101)"
	}
	c.Refuse(core.Because(clauseAuthorise, "the server refused us the MCPTT service: %s", cause).With(core.CueDeny).About(topic))
}
