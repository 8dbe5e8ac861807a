package sipua

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"time"

	"talkaround/wire/sipmsg"
)

// Incoming is a peer's request, to be answered now or later.
type Incoming struct {
	*sipmsg.Message
	// From is where responses go, and Home where the requests of its dialog do.
	From, Home Peer

	agent    *Agent
	at       time.Duration
	callID   string
	branch   string
	sequence uint32
	tag      string
	dialog   *Dialog
	response *sipmsg.Message
	resend   *repeater
}

var phrases = map[int]string{
	100: "Trying", 180: "Ringing", 183: "Session Progress", 200: "OK", 202: "Accepted", 400: "Bad Request",
	401: "Unauthorized", 403: "Forbidden", 404: "Not Found", 405: "Method Not Allowed", 406: "Not Acceptable",
	408: "Request Timeout", 412: "Conditional Request Failed", 415: "Unsupported Media Type", 416: "Unsupported URI Scheme",
	420: "Bad Extension", 422: "Session Interval Too Small", 423: "Interval Too Brief", 480: "Temporarily Unavailable",
	481: "Call/Transaction Does Not Exist", 482: "Loop Detected", 486: "Busy Here", 487: "Request Terminated",
	488: "Not Acceptable Here", 489: "Bad Event", 491: "Request Pending", 500: "Server Internal Error",
	501: "Not Implemented", 503: "Service Unavailable", 603: "Decline",
}

func (a *Agent) request(from, home Peer, m *sipmsg.Message) error {
	for len(a.answers) > 0 && (len(a.answers) >= maxAnswers || a.answers[0].stale()) {
		a.answers[0].resend.stop()
		a.answers = slices.Delete(a.answers, 0, 1)
	}
	in := &Incoming{Message: m, From: replyTo(from, m), Home: home, agent: a, at: a.Env.Mono, callID: m.Get("Call-ID"), branch: m.Branch()}
	in.sequence, _ = m.CSeq()
	if m.Method == "ACK" {
		in.acknowledge()
		return nil
	}
	if known := in.original(func(method string) bool { return method == m.Method }); known != nil {
		if known.From = in.From; known.response != nil {
			a.Send(in.From, known.response)
		}
		return nil
	}
	a.answers = append(a.answers, in)
	err := in.screen()
	if err == nil {
		err = in.deliver()
	}
	if m.Method == "INVITE" && in.response == nil {
		in.Respond(100, Content{}) // RFC 3261 17.2.1
	}
	return err
}

// replyTo is where a request's responses go: over UDP to the Via's port, unless
// it asks for the one that it came from (18.2.2, RFC 3581 4).
func replyTo(from Peer, m *sipmsg.Message) Peer {
	_, symmetric := sipmsg.Param(m.Get("Via"), "rport")
	if _, port := sipmsg.SentBy(m.Get("Via")); port != 0 && !symmetric && !from.Stream {
		from.Address = netip.AddrPortFrom(from.Address.Addr(), port)
	}
	return from
}

func (in *Incoming) deliver() error {
	switch d := in.within(); {
	case in.Method == "CANCEL":
		return in.cancel()
	case tag(in.Get("To")) == "" || in.Method == "REGISTER" || in.Method == "PUBLISH":
		in.agent.OnRequest(in)
	case d == nil || d.OnRequest == nil || in.Method == "PRACK":
		in.Respond(481, Content{})
		return errors.New("it belongs to no dialog of ours")
	case in.sequence < d.theirs:
		in.Respond(500, Content{})
		return errors.New("its CSeq is out of order")
	default:
		// A NOTIFY may outrun the 2xx to our SUBSCRIBE (RFC 6665 4.1.2.4).
		if d.theirs, in.dialog = in.sequence, d; in.Method == "NOTIFY" && d.subscribes {
			d.confirm(in.Message)
		}
		d.OnRequest(in)
	}
	return nil
}

// within finds the request's dialog (12.2.2). The peer's tag is not held against
// a NOTIFY, since it need not be that of the 2xx (RFC 6665 5.4.9).
func (in *Incoming) within() *Dialog {
	d := in.agent.dialogs[dialogKey{in.callID, tag(in.Get("To"))}]
	if d == nil || d.Peer.Address.Addr() != in.From.Address.Addr() {
		return nil
	}
	if theirs := tag(d.remote); theirs != "" && theirs != tag(in.Get("From")) && in.Method != "NOTIFY" {
		return nil
	}
	return d
}

// stale leaves time for a call that rings long.
func (in *Incoming) stale() bool {
	age := in.agent.Env.Mono - in.at
	return age > 4*Patience && (in.Answered() || age > 20*Patience)
}

func (in *Incoming) sameSeries(o *Incoming) bool {
	return in.sequence == o.sequence && in.callID == o.callID && in.From.Address.Addr() == o.From.Address.Addr()
}

// original finds the earlier request of the same transaction (17.2.3).
func (in *Incoming) original(matches func(method string) bool) *Incoming {
	for _, o := range slices.Backward(in.agent.answers) {
		if o.sameSeries(in) && o.branch == in.branch && matches(o.Method) {
			return o
		}
	}
	return nil
}

// acknowledge takes an ACK. That of a 2xx has a branch of its own.
func (in *Incoming) acknowledge() {
	for _, o := range in.agent.answers {
		if o.resend != nil && o.sameSeries(in) && (o.branch == in.branch || tag(o.response.Get("To")) == tag(in.Get("To"))) {
			o.resend.stop()
		}
	}
	if d := in.within(); d != nil && d.OnAck != nil {
		d.Ack = in.Message
		d.OnAck()
	}
}

// cancel follows 9.2.
func (in *Incoming) cancel() error {
	target := in.original(func(method string) bool { return method != "CANCEL" })
	if target == nil {
		in.Respond(481, Content{})
		return errors.New("it cancels no request that we know of")
	}
	in.tag = target.localTag()
	in.Respond(200, Content{})
	if target.Answered() || target.Method != "INVITE" {
		return nil
	}
	target.Respond(487, Content{})
	if d := target.dialog; d != nil && d.OnRequest != nil && !d.closed {
		d.OnRequest(in)
	}
	return nil
}

// Answered reports whether the final response has been sent.
func (in *Incoming) Answered() bool { return in.response != nil && in.response.Status >= 200 }

func (in *Incoming) localTag() string {
	if in.tag == "" {
		in.tag = in.agent.Token()
	}
	return in.tag
}

// Accept makes the dialog that an INVITE or SUBSCRIBE asks for. Respond follows.
func (in *Incoming) Accept() *Dialog {
	d := &Dialog{Peer: in.Home, Target: sipmsg.URI(in.Get("From")), agent: in.agent, sequence: new(uint32), key: dialogKey{in.Get("Call-ID"), in.localTag()}}
	d.local = in.Get("To") + ";tag=" + in.tag
	d.theirs, _ = in.CSeq()
	d.confirm(in.Message)
	in.agent.add(d)
	in.dialog = d
	return d
}

// Respond answers the request where it came from. After a final response it
// does nothing.
func (in *Incoming) Respond(status int, c Content) {
	if in.Answered() {
		return
	}
	m := &sipmsg.Message{Status: status, Reason: phrases[status]}
	for _, name := range []string{"Via", "Record-Route", "From", "To", "Call-ID", "CSeq"} {
		if name == "Record-Route" && (in.Method == "REGISTER" || in.Method == "PUBLISH") {
			continue // RFC 3261 10.3, RFC 3903 6
		}
		for i, value := range in.All(name) {
			m.Add(name, in.echo(name, value, i, status))
		}
	}
	c.fill(m)
	in.response = m
	if d := in.dialog; d != nil && d.confirmed && status/100 == 2 && refreshesTarget(in.Method) {
		d.retarget(in.Message)
	}
	if in.Method != "INVITE" || status < 200 {
		in.agent.Send(in.From, m)
		return
	}
	in.resend = in.agent.repeat(in.From, m, Patience, func() {
		if d := in.dialog; status < 300 && d != nil && !d.closed && d.OnLost != nil {
			d.OnLost()
		}
	})
}

// echo is a request's header as its response has it.
func (in *Incoming) echo(name, value string, i, status int) string {
	switch {
	case name == "To" && tag(value) == "" && status > 100:
		return value + ";tag=" + in.localTag()
	case name == "Via" && i == 0:
		return in.stamp(value)
	}
	return value
}

var emptyRport = regexp.MustCompile(`(?i);\s*rport\s*(;|$)`)

// stamp notes in the top Via where the request came from (18.2.1, RFC 3581 4).
func (in *Incoming) stamp(via string) string {
	source := in.From.Address.Addr().WithZone("")
	if emptyRport.MatchString(via) {
		return emptyRport.ReplaceAllString(via, fmt.Sprintf(";received=%s;rport=%d${1}", source, in.From.Address.Port()))
	}
	host, _ := sipmsg.SentBy(via)
	if named, _ := netip.ParseAddr(host); named != source {
		return via + ";received=" + source.String()
	}
	return via
}
