package sipua

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"talkaround/wire/sipmsg"
)

type dialogKey struct{ callID, localTag string }

// Dialog is a series of requests with one Call-ID: a call, a subscription, or a
// registration and its refreshes. All go to one peer, whatever their URIs say.
type Dialog struct {
	Peer Peer
	// Target is the Request-URI: the peer's Contact once the dialog is confirmed.
	Target string
	// OnRequest takes the peer's requests in the dialog, but for ACK. A CANCEL
	// comes here too, already answered, as its INVITE is with 487.
	OnRequest func(*Incoming)
	// OnLost runs if a 2xx to an INVITE is never acknowledged.
	OnLost func()
	// OnAck runs for each ACK in the dialog, repeats included.
	OnAck func()
	// Ack is the latest ACK, which holds the answer to an offer in our 2xx.
	Ack *sipmsg.Message
	// OnProvisional takes each response from 101 to 199 to an INVITE of ours.
	OnProvisional func(*sipmsg.Message)

	agent *Agent
	key   dialogKey
	// local and remote are the From and To of our requests.
	local, remote string
	routes        []string
	confirmed     bool
	// sequence is shared with the dialogs of an INVITE's other answerers.
	sequence   *uint32
	challenges []challenge
	// theirs is the highest CSeq of the peer's requests.
	theirs uint32
	// subscribes is true once we have sent a SUBSCRIBE, and released once our BYE is answered.
	closed, subscribes, released bool
}

// Dial prepares a dialog from one URI to another, with its first Request-URI.
func (a *Agent) Dial(peer Peer, target, from, to string) *Dialog {
	d := &Dialog{Peer: peer, Target: target, agent: a, sequence: new(uint32), key: dialogKey{a.Token() + a.Token(), a.Token()}}
	d.local, d.remote = fmt.Sprintf("<%s>;tag=%s", from, d.key.localTag), "<"+to+">"
	a.add(d)
	return d
}

func (a *Agent) add(d *Dialog) {
	if a.dialogs == nil {
		a.dialogs = map[dialogKey]*Dialog{}
	}
	a.dialogs[d.key] = d
}

// Close forgets the dialog. Its requests run their course but report nothing,
// so a BYE may be sent just before. A nil Dialog may be closed.
func (d *Dialog) Close() {
	if d != nil {
		d.closed = true
		delete(d.agent.dialogs, d.key)
	}
}

// Abandon is Close for a peer that is gone: nothing more is sent, unless it
// answers an INVITE after all. A nil Dialog may be abandoned.
func (d *Dialog) Abandon() {
	if d == nil {
		return
	}
	d.Close()
	for _, t := range slices.Clone(d.agent.requests) {
		switch {
		case t.dialog != d:
		case t.method != "INVITE":
			t.end()
		case !t.final && !t.unwanted:
			t.unwanted, t.provisional = true, false
			t.linger()
		}
	}
}

// HangUp ends a call's dialog in whatever state it is: with BYE, or with CANCEL
// while our INVITE is unanswered.
func (d *Dialog) HangUp() {
	if d.confirmed {
		d.Request("BYE", Content{}, nil)
	}
	d.Close()
	for _, t := range slices.Clone(d.agent.requests) {
		if t.dialog == d && !d.confirmed {
			t.giveUp()
		}
	}
}

// Disown lets the requests under way run their course, but report nothing.
func (d *Dialog) Disown() {
	for _, t := range d.agent.requests {
		if t.dialog == d {
			t.done = nil
		}
	}
}

// Confirmed reports whether the peer has the dialog too.
func (d *Dialog) Confirmed() bool { return d.confirmed }

// Inviting reports whether an INVITE of ours awaits its final response.
func (d *Dialog) Inviting() bool {
	return slices.ContainsFunc(d.agent.requests, func(t *transaction) bool {
		return t.dialog == d && t.method == "INVITE" && !t.final && !t.unwanted
	})
}

// Releasing reports whether a BYE of ours awaits its final response.
func (d *Dialog) Releasing() bool {
	return slices.ContainsFunc(d.agent.requests, func(t *transaction) bool { return t.dialog == d && t.method == "BYE" })
}

// Released reports whether one has had it.
func (d *Dialog) Released() bool { return d.released }

// confirm takes the peer's tag, Contact and route set from its 2xx or NOTIFY.
func (d *Dialog) confirm(m *sipmsg.Message) {
	d.retarget(m)
	if d.confirmed {
		return
	}
	d.confirmed, d.remote, d.routes = true, m.Get("From"), m.All("Record-Route")
	if m.Method == "" {
		d.remote = m.Get("To")
		slices.Reverse(d.routes)
	}
}

func (d *Dialog) retarget(m *sipmsg.Message) {
	if uri := sipmsg.URI(m.Get("Contact")); uri != "" && sipmsg.CheckURI(uri) == nil {
		d.Target = uri
	}
}

// refreshesTarget is true of the methods that may give a dialog a new Contact.
func refreshesTarget(method string) bool {
	return method == "INVITE" || method == "UPDATE" || method == "SUBSCRIBE" || method == "NOTIFY"
}

func tag(address string) string {
	value, _ := sipmsg.Param(address, "tag")
	return value
}

// route gives a request's URI and Route headers (RFC 3261 12.2.1.1).
func (d *Dialog) route() (uri string, routes []string) {
	if routes = d.routes; !d.confirmed {
		preloaded := sipmsg.Message{Headers: []sipmsg.Header{{Name: "Route", Value: d.Peer.Route}}}
		routes = preloaded.All("Route")
	}
	if len(routes) == 0 {
		return d.Target, nil
	}
	first, _, _ := strings.Cut(sipmsg.URI(routes[0]), "?")
	if _, loose := sipmsg.URIParam(first, "lr"); loose || sipmsg.CheckURI(first) != nil {
		return d.Target, routes
	}
	return first, append(slices.Clone(routes[1:]), "<"+d.Target+">")
}

func (d *Dialog) build(method string, sequence uint32, c Content) *sipmsg.Message {
	uri, routes := d.route()
	m := &sipmsg.Message{Method: method, URI: uri}
	m.Add("Via", fmt.Sprintf("SIP/2.0/%s %s;branch=z9hG4bK%s;rport", d.agent.transport(d.Peer), Host(cmp.Or(d.Peer.Local, d.agent.Local)), d.agent.Token()))
	m.Add("Max-Forwards", "70")
	for _, route := range routes {
		m.Add("Route", route)
	}
	m.Add("From", d.local)
	m.Add("To", d.remote)
	m.Add("Call-ID", d.key.callID)
	m.Add("CSeq", fmt.Sprintf("%d %s", sequence, method))
	c.fill(m)
	return m
}

func (c Content) fill(m *sipmsg.Message) {
	m.Headers = append(m.Headers, c.Headers...)
	if len(c.Parts) > 0 {
		m.SetParts(c.Parts...)
	}
}

// EndsSubscription reports whether that outcome of a NOTIFY or of a refresh
// ends its subscription (RFC 6665 4.1.2.2, 4.2.2). nil is a timeout.
func EndsSubscription(r *sipmsg.Message) bool {
	return r == nil || r.Status >= 480 && r.Status <= 485 || slices.Contains([]int{404, 405, 410, 416, 489, 501, 604}, r.Status)
}
