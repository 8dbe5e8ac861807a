package client

import (
	"strconv"

	"talkaround/call/internal/core"
	"talkaround/call/internal/sipua"
	"talkaround/wire/sipmsg"
)

const clausePublish = "RFC 3903 4"

// publication is an RFC 3903 publisher. It has one PUBLISH under way at a time,
// refreshes what was granted for less than for ever, and tries again after a
// failure that may pass. A refresh has the body too, as MCPTT's servers need.
type publication struct {
	client *Client
	// event names the package, and what is our state in the user's words.
	event, what string
	content     func() sipua.Content
	// done gets the outcome of the latest PUBLISH; nil is a timeout.
	done func(*sipmsg.Message)

	dialog  *sipua.Dialog
	etag    string
	expires uint64
	due     *core.Timer
	// queued is true if the PUBLISH that keeps us busy is out of date, and
	// troubled once the user has been told of a failure that may pass.
	busy, queued, troubled bool
}

func (c *Client) newPublication(event, what string, content func() sipua.Content, done func(*sipmsg.Message)) *publication {
	p := &publication{client: c, event: event, what: what, content: content, done: done}
	p.due = c.Alarm(p.send)
	return p
}

// publish gives the server the present state; an expiry of 0 removes it.
func (p *publication) publish(expires uint64) {
	if p.expires, p.queued = expires, p.busy; !p.busy {
		p.send()
	}
}

func (p *publication) send() {
	p.due.Stop()
	p.busy, p.queued = true, false
	removal := p.expires == 0
	p.request(func(r *sipmsg.Message) {
		p.dialog.Close()
		p.busy = false
		if p.answered(r, removal); p.queued {
			p.send()
		} else {
			p.done(r)
		}
	})
}

func (p *publication) request(done func(*sipmsg.Message)) {
	c := p.client
	content := p.content().With("P-Preferred-Service", sipua.Service).With("Event", p.event).With("Expires", strconv.FormatUint(p.expires, 10))
	if p.etag != "" {
		content = content.With("SIP-If-Match", p.etag)
	}
	p.dialog = c.Dial(c.URI, c.Profile.Identity())
	p.dialog.Request("PUBLISH", content, done)
}

func (p *publication) answered(r *sipmsg.Message, removal bool) {
	switch {
	case !p.client.Failed(r):
		p.etag, p.troubled = "", false
		if !removal {
			p.etag = r.Get("SIP-ETag")
			refreshAfter(p.due, sipua.Seconds(r.Get("Expires"), forever))
		}
	case transient(r):
		p.due.StartFor(retryAfter(r))
		if !p.troubled {
			p.troubled = true
			p.client.Note(core.Because(clausePublish, "the server has not taken %s, so it will be sent again: %s", p.what, Explain(r)))
		}
	case r.Status == 412 && p.etag != "":
		p.etag, p.queued = "", true
	}
}

// leave removes the publication at once, and does not wait for the outcome.
func (p *publication) leave() {
	if p.expires == 0 && !p.busy {
		return
	}
	if p.busy {
		p.dialog.Abandon()
		p.etag = "" // the server may have replaced it
	}
	p.expires = 0
	p.request(nil)
	p.dialog.Close()
	p.client.parting, p.dialog = append(p.client.parting, p.dialog), nil
}

// reset forgets the publication, with no word to the server.
func (p *publication) reset() {
	p.dialog.Abandon()
	p.due.Stop()
	p.dialog, p.etag, p.expires, p.busy, p.queued, p.troubled = nil, "", 0, false, false, false
}
