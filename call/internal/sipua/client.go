package sipua

import (
	"fmt"
	"slices"

	"github.com/icholy/digest"

	"talkaround/wire/sipmsg"
)

// maxRequests bounds our requests in flight; the oldest is given up silently.
const maxRequests = 2048

// transaction is one request of ours.
type transaction struct {
	dialog  *Dialog
	request *sipmsg.Message
	// to is the dialog's peer, by the transport that this request takes.
	to      Peer
	branch  string
	content Content
	done    func(*sipmsg.Message)
	resend  *repeater
	// ack is sent again for each repeat of an INVITE's final response.
	ack *sipmsg.Message
	// challenges counts the digest challenges answered for this request.
	challenges                   int
	provisional, final, unwanted bool
}

// Request sends a request in the dialog. done, if not nil, gets the final
// response, or nil if none came in time. A digest challenge is answered, and an
// INVITE's response acknowledged, here.
func (d *Dialog) Request(method string, c Content, done func(*sipmsg.Message)) {
	d.sequence++
	d.start(&transaction{request: d.build(method, d.sequence, c), content: c, done: done})
}

func (d *Dialog) start(t *transaction) {
	a := d.agent
	if len(a.requests) >= maxRequests {
		a.requests[0].end()
	}
	t.dialog, t.branch, a.requests = d, t.request.Branch(), append(a.requests, t)
	if t.request.Method != "CANCEL" {
		t.to = a.carry(d.Peer, t.request)
	}
	t.send()
}

func (t *transaction) send() {
	a := t.dialog.agent
	t.resend = a.repeat(t.to, t.request, a.Timeout, func() {
		t.end()
		if !t.final {
			t.report(nil)
		}
	})
}

func (t *transaction) end() {
	t.resend.stop()
	a := t.dialog.agent
	a.requests = slices.DeleteFunc(a.requests, func(o *transaction) bool { return o == t })
}

func (t *transaction) report(response *sipmsg.Message) {
	if t.done != nil && !t.dialog.closed {
		t.done(response)
	}
}

func (t *transaction) respond(m *sipmsg.Message) {
	d, invite := t.dialog, t.request.Method == "INVITE"
	switch {
	case t.final:
		if m.Status >= 200 {
			d.agent.Send(t.to, t.ack)
		}
		return
	case m.Status < 200:
		t.proceed(invite)
		if m.Status > 100 && invite && d.OnProvisional != nil && !d.closed {
			d.OnProvisional(m)
		}
		return
	}
	t.final = true
	fresh := !d.confirmed
	if m.Status < 300 && (invite || t.request.Method == "SUBSCRIBE") {
		d.confirm(m)
	}
	if invite {
		t.acknowledge(m)
	} else {
		t.end()
	}
	switch {
	case invite && fresh && d.confirmed && d.closed:
		// The answer crossed our CANCEL.
		d.Request("BYE", Content{}, nil)
	case t.unwanted || !t.authorize(m):
		t.report(m)
	}
}

// proceed handles a provisional response: the request has arrived.
func (t *transaction) proceed(invite bool) {
	if t.provisional {
		return
	}
	t.provisional = true
	t.resend.limit.StartFor(patience)
	if invite {
		t.resend.again.Stop()
	}
	if t.unwanted {
		t.cancel()
	}
}

// acknowledge keeps the transaction a while, for repeats of the response.
func (t *transaction) acknowledge(response *sipmsg.Message) {
	d := t.dialog
	if sequence, _ := t.request.CSeq(); response.Status < 300 {
		t.ack, t.to = d.build("ACK", sequence, Content{}), d.Peer
	} else {
		t.ack = t.sibling("ACK")
		t.ack.Set("To", response.Get("To"))
	}
	t.resend.again.Stop()
	t.resend.limit.StartFor(patience)
	d.agent.Send(t.to, t.ack)
}

// sibling is an ACK or CANCEL within an INVITE's own transaction.
func (t *transaction) sibling(method string) *sipmsg.Message {
	m := &sipmsg.Message{Method: method, URI: t.request.URI}
	for _, name := range []string{"Via", "Max-Forwards", "Route", "From", "To", "Call-ID"} {
		for _, value := range t.request.All(name) {
			m.Add(name, value)
		}
	}
	sequence, _ := t.request.CSeq()
	m.Add("CSeq", fmt.Sprintf("%d %s", sequence, method))
	return m
}

// cancel may be sent only once the INVITE is known to have arrived (RFC 3261 9.1).
func (t *transaction) cancel() {
	if t.request.Method != "INVITE" || t.final {
		return
	}
	if t.unwanted = true; t.provisional {
		t.dialog.start(&transaction{request: t.sibling("CANCEL"), to: t.to, unwanted: true})
	}
}

// authorize sends the request again with credentials, if it was challenged and
// they have not already been refused.
func (t *transaction) authorize(response *sipmsg.Message) bool {
	ask, answer := "WWW-Authenticate", "Authorization"
	if response.Status == 407 {
		ask, answer = "Proxy-Authenticate", "Proxy-Authorization"
	} else if response.Status != 401 {
		return false
	}
	d, a := t.dialog, t.dialog.agent
	challenge, err := digest.ParseChallenge(response.Get(ask))
	if err != nil || a.Password == "" || t.challenges >= 3 || t.request.Get(answer) != "" && !challenge.Stale {
		return false
	}
	credentials, err := digest.Digest(challenge, digest.Options{
		Method: t.request.Method, URI: d.Target, Username: a.Username, Password: a.Password, Cnonce: a.Token(), Count: 1,
	})
	if err != nil {
		return false
	}
	c := t.content
	c.Headers = slices.DeleteFunc(slices.Clone(c.Headers), func(h sipmsg.Header) bool { return h.Name == answer })
	c = c.With(answer, credentials.String())
	d.sequence++
	d.start(&transaction{request: d.build(t.request.Method, d.sequence, c), content: c, done: t.done, challenges: t.challenges + 1})
	return true
}
