package client

import (
	"cmp"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// allowed is the client's Allow header.
const allowed = "INVITE, ACK, CANCEL, BYE, INFO, UPDATE, NOTIFY, MESSAGE, OPTIONS"

// Handler is offered a request with its mcptt-info, which is zero if there is
// none that can be read. It reports whether it took the request.
type Handler func(*sipua.Incoming, mcxml.Info) bool

// OnMessage sets the handler of MESSAGEs outside a dialog, which are already
// answered with 200. One that it does not take is shown to the user.
func (c *Client) OnMessage(h Handler) { c.onMessage = h }

// OnInvite sets the handler of INVITEs, which is asked before the groups' calls
// are, while we are online. If it takes one it must answer it.
func (c *Client) OnInvite(h Handler) { c.onInvite = h }

// ForService adds the headers that steer a request to the MCPTT service.
func ForService(content sipua.Content) sipua.Content {
	return content.RequireTags().With("P-Preferred-Service", sipua.Service)
}

// Request sends a request to the service URI, outside any dialog. done runs
// once: with the final response, or with nil if none came in time. Its first
// step should be Failed. Abandon on the result stops the repeats, and done.
func (c *Client) Request(method string, content sipua.Content, done func(*sipmsg.Message)) *sipua.Dialog {
	d := c.Dial(c.URI, c.URI)
	d.Request(method, content, func(r *sipmsg.Message) {
		d.Close()
		done(r)
	})
	return d
}

// Unused shows a request that was answered with 200 and that no procedure took.
func (c *Client) Unused(in *sipua.Incoming) {
	why := core.Because("RFC 3261", "%s", in.Describe())
	if in.Part("text/plain") != nil {
		why = why.With(core.CueAttention)
	}
	c.Note(why)
}

func offer(h Handler, in *sipua.Incoming, info mcxml.Info) bool { return h != nil && h(in, info) }

// requested handles a request outside any dialog.
func (c *Client) requested(in *sipua.Incoming) {
	switch in.Method {
	case "INVITE":
		c.invited(in)
	case "OPTIONS":
		in.Respond(200, sipua.Capabilities(allowed).With("Contact", c.Contact()))
	case "MESSAGE":
		in.Respond(200, sipua.Content{})
		if info, _ := mcxml.ParseInfo(in.Part(mcxml.InfoType)); !offer(c.onMessage, in, info) {
			c.Unused(in)
		}
	case "NOTIFY", "BYE", "INFO", "UPDATE":
		in.Respond(481, sipua.Content{})
		c.Drop(core.Because("RFC 3261 12.2.2", "it belongs to no dialog of ours"))
	default:
		in.NotAllowed(allowed)
		c.Drop(core.Because("RFC 3261 8.2.1", "a handset takes no %s", in.Method))
	}
}

func (c *Client) invited(in *sipua.Incoming) {
	info, err := mcxml.ParseInfo(in.Part(mcxml.InfoType))
	if c.State == core.Online && offer(c.onInvite, in, info) {
		return
	}
	group := cmp.Or(info.CallingGroup, info.RequestURI)
	for i, call := range c.calls {
		if i < len(c.Profile.Groups) && c.Profile.Groups[i].ID == group && c.State == core.Online {
			call.Invited(in, info)
			return
		}
	}
	in.Respond(480, sipua.Content{})
	switch {
	case err != nil:
		c.Drop(core.Because(ClauseCall, "its mcptt-info cannot be read: %v", err))
	case c.State != core.Online:
		c.Drop(core.Because(ClauseCall, "we are %s", c.State))
	default:
		c.Drop(core.Because(ClauseCall, "it is for %.80q, which is no group of the profile", group))
	}
}
