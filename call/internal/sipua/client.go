package sipua

import (
	"fmt"
	"slices"
	"strings"

	"talkaround/wire/sipmsg"
)

const (
	// maxRequests bounds our requests in flight; the oldest is given up silently.
	maxRequests = 2048
	// maxForks bounds the answerers of one INVITE, and maxRedirects its targets.
	maxForks     = 8
	maxRedirects = 4
)

// errand is a request as its sender sees it, through challenges and redirections.
type errand struct {
	method  string
	content Content
	done    func(*sipmsg.Message)
	// rounds counts the challenges, answered lists their realms, and tried the
	// targets that sent us elsewhere.
	rounds   int
	answered []realm
	tried    []string
}

// transaction is one request of ours.
type transaction struct {
	errand
	dialog  *Dialog
	request *sipmsg.Message
	// to is the dialog's peer, by the transport that this request takes.
	to     Peer
	branch string
	resend *repeater
	// forks has each answerer of an INVITE, by its tag.
	forks map[string]*fork
	// initial is true of a request outside a dialog. An unwanted one was given
	// up, and only stays to clear away what it may yet set up.
	initial, provisional, final, unwanted bool
}

// Request sends a request in the dialog. done, if not nil, gets the final
// response, or nil if none came in time. A challenge is answered, a redirection
// followed, and an INVITE's response acknowledged, here.
func (d *Dialog) Request(method string, c Content, done func(*sipmsg.Message)) {
	d.run(errand{method: method, content: c, done: done})
}

func (d *Dialog) run(e errand) {
	*d.sequence++
	d.subscribes = d.subscribes || e.method == "SUBSCRIBE"
	m := d.build(e.method, *d.sequence, e.content)
	d.sign(m)
	d.start(&transaction{errand: e, request: m, to: d.agent.carry(d.Peer, m), initial: !d.confirmed})
}

func (d *Dialog) start(t *transaction) {
	a := d.agent
	if len(a.requests) >= maxRequests {
		a.requests[0].end()
	}
	t.dialog, t.branch, a.requests = d, t.request.Branch(), append(a.requests, t)
	t.send()
}

func (t *transaction) send() {
	a := t.dialog.agent
	t.resend = a.repeat(t.to, t.request, a.Timeout, t.expire)
}

func (t *transaction) expire() {
	switch {
	case t.final || t.unwanted:
		t.end()
		return
	case t.method == "INVITE":
		t.giveUp()
	default:
		t.end()
	}
	t.report(nil)
}

func (t *transaction) end() {
	t.resend.stop()
	a := t.dialog.agent
	a.requests = slices.DeleteFunc(a.requests, func(o *transaction) bool { return o == t })
}

// linger stops the repeats, and keeps the transaction for what may still come.
func (t *transaction) linger() {
	t.resend.again.Stop()
	t.resend.limit.StartFor(Patience)
}

func (t *transaction) report(response *sipmsg.Message) {
	if t.done != nil && !t.dialog.closed {
		t.done(response)
	}
}

func (t *transaction) respond(m *sipmsg.Message) {
	if m.Status < 200 {
		t.proceed(m)
		return
	}
	d, first := t.dialog, !t.final
	t.final = true
	switch {
	case t.method == "INVITE":
		t.acknowledge(m, first)
	case m.Status < 300 && (t.method == "SUBSCRIBE" || d.confirmed && refreshesTarget(t.method)):
		d.confirm(m)
		fallthrough
	default:
		t.end()
	}
	switch {
	case !first || t.unwanted:
	case t.authorize(m) || t.redirect(m):
		d.run(t.errand)
	default:
		d.released = d.released || t.method == "BYE"
		t.report(m)
	}
}

// proceed handles a provisional response: the request has arrived.
func (t *transaction) proceed(m *sipmsg.Message) {
	d, first := t.dialog, !t.provisional
	t.provisional = true
	switch {
	case t.final:
		return
	case t.method != "INVITE":
		if first {
			t.resend.gap = t2 // RFC 3261 17.1.2.2
			t.resend.limit.StartFor(Patience)
		}
		return
	case first && t.unwanted:
		t.cancel()
	case first:
		t.resend.again.Stop()
		t.resend.limit.StartFor(max(d.agent.Ring, Patience))
	}
	if m.Status > 100 && !t.unwanted && t.prack(m) && d.OnProvisional != nil && !d.closed {
		d.OnProvisional(m)
	}
}

// redirect aims the dialog at the first new Contact of a 3xx (8.1.3.4). The
// request still goes by way of the same peer.
func (t *transaction) redirect(m *sipmsg.Message) bool {
	d := t.dialog
	if m.Status < 300 || m.Status > 302 || !d.agent.Redirects || d.confirmed || d.closed || len(t.tried) >= maxRedirects {
		return false
	}
	t.tried = append(t.tried, d.Target)
	for _, contact := range m.All("Contact") {
		uri, _, _ := strings.Cut(sipmsg.URI(contact), "?")
		tried := slices.ContainsFunc(t.tried, func(o string) bool { return sipmsg.SameURI(o, uri) })
		if !tried && scheme(uri) == "sip" && sipmsg.CheckURI(uri) == nil {
			d.Target, t.answered = uri, nil
			return true
		}
	}
	return false
}

// sibling is an ACK or CANCEL within an INVITE's own transaction.
func (t *transaction) sibling(method string) *sipmsg.Message {
	m := &sipmsg.Message{Method: method, URI: t.request.URI}
	t.copy(m, "Via", "Max-Forwards", "Route", "From", "To", "Call-ID")
	sequence, _ := t.request.CSeq()
	m.Add("CSeq", fmt.Sprintf("%d %s", sequence, method))
	return m
}

func (t *transaction) copy(to *sipmsg.Message, names ...string) {
	for _, name := range names {
		for _, value := range t.request.All(name) {
			to.Add(name, value)
		}
	}
}
