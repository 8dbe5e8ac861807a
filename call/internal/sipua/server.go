package sipua

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"talkaround/wire/mcxml"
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
	sequence uint32
	tag      string
	dialog   *Dialog
	response *sipmsg.Message
	resend   *repeater
}

var phrases = map[int]string{
	100: "Trying", 180: "Ringing", 183: "Session Progress", 202: "Accepted", 406: "Not Acceptable", 408: "Request Timeout",
	416: "Unsupported URI Scheme", 420: "Bad Extension", 422: "Session Interval Too Small", 482: "Loop Detected",
	501: "Not Implemented", 200: "OK", 400: "Bad Request", 401: "Unauthorized", 403: "Forbidden", 404: "Not Found",
	405: "Method Not Allowed", 412: "Conditional Request Failed", 415: "Unsupported Media Type", 423: "Interval Too Brief",
	480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist", 486: "Busy Here", 487: "Request Terminated",
	488: "Not Acceptable Here", 489: "Bad Event", 491: "Request Pending", 500: "Server Internal Error",
	503: "Service Unavailable", 603: "Decline",
}

func (a *Agent) request(from, home Peer, m *sipmsg.Message) error {
	for len(a.answers) > 0 && (len(a.answers) >= maxAnswers || a.answers[0].stale()) {
		a.answers[0].resend.stop()
		a.answers = slices.Delete(a.answers, 0, 1)
	}
	sequence, _ := m.CSeq()
	callID := m.Get("Call-ID")
	tag, inDialog := sipmsg.Param(m.Get("To"), "tag")
	d := a.dialogs[dialogKey{callID, tag}]
	if m.Method == "ACK" {
		if invite := a.find(from, m, "INVITE"); invite != nil {
			invite.resend.stop()
		}
		if d != nil && d.OnAck != nil && d.Peer.Address.Addr() == from.Address.Addr() {
			d.Ack = m
			d.OnAck()
		}
		return nil
	}
	if known := a.find(from, m, m.Method); known != nil && known.Branch() == m.Branch() {
		if known.response != nil {
			a.Send(from, known.response)
		}
		return nil
	}
	in := &Incoming{Message: m, From: from, Home: home, agent: a, at: a.Env.Mono, callID: callID, sequence: sequence}
	a.answers = append(a.answers, in)
	switch {
	case m.Method == "CANCEL":
		in.cancel()
	case !inDialog || m.Method == "REGISTER" || m.Method == "PUBLISH":
		a.OnRequest(in)
	case d == nil || d.OnRequest == nil || d.Peer.Address.Addr() != from.Address.Addr():
		in.Respond(481, Content{})
		return errors.New("it belongs to no dialog of ours")
	case sequence < d.theirs:
		in.Respond(500, Content{})
		return errors.New("its CSeq is out of order")
	default:
		d.theirs, in.dialog = sequence, d
		if m.Method == "NOTIFY" || m.Method == "INVITE" || m.Method == "SUBSCRIBE" {
			d.confirm(m)
		}
		d.OnRequest(in)
	}
	return nil
}

func (in *Incoming) stale() bool { return in.agent.Env.Mono-in.at > 4*patience }

// find gives the latest request of a method with the message's Call-ID and
// sequence number.
func (a *Agent) find(from Peer, m *sipmsg.Message, method string) *Incoming {
	sequence, _ := m.CSeq()
	callID := m.Get("Call-ID")
	for _, in := range slices.Backward(a.answers) {
		if in.sequence == sequence && in.callID == callID && in.Method == method && in.From.Address.Addr() == from.Address.Addr() {
			return in
		}
	}
	return nil
}

func (in *Incoming) cancel() {
	invite := in.agent.find(in.From, in.Message, "INVITE")
	if invite == nil {
		in.Respond(481, Content{})
		return
	}
	in.tag = invite.tag
	in.Respond(200, Content{})
	if invite.Answered() {
		return
	}
	invite.Respond(487, Content{})
	if d := invite.dialog; d != nil && d.OnRequest != nil {
		d.OnRequest(in)
	}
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
	d := &Dialog{Peer: in.Home, Target: sipmsg.URI(in.Get("From")), agent: in.agent, key: dialogKey{in.Get("Call-ID"), in.localTag()}}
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
		for i, value := range in.All(name) {
			m.Add(name, in.echo(name, value, i, status))
		}
	}
	c.fill(m)
	in.response = m
	if in.Method != "INVITE" || status < 200 {
		in.agent.Send(in.From, m)
		return
	}
	in.resend = in.agent.repeat(in.From, m, patience, func() {
		if d := in.dialog; status < 300 && d != nil && !d.closed && d.OnLost != nil {
			d.OnLost()
		}
	})
}

// echo is a request's header as its response has it.
func (in *Incoming) echo(name, value string, i, status int) string {
	switch name {
	case "To":
		if _, tagged := sipmsg.Param(value, "tag"); !tagged && status > 100 {
			return value + ";tag=" + in.localTag()
		}
	case "Via":
		// RFC 3581.
		if port, asked := sipmsg.Param(value, "rport"); i == 0 && asked && port == "" {
			from := in.From.Address
			return strings.Replace(value, ";rport", fmt.Sprintf(";received=%s;rport=%d", from.Addr().WithZone(""), from.Port()), 1)
		}
	}
	return value
}

// methods are those of the RFCs that IANA lists.
var methods = strings.Fields("ACK BYE CANCEL INFO INVITE MESSAGE NOTIFY OPTIONS PRACK PUBLISH REFER REGISTER SUBSCRIBE UPDATE")

// NotAllowed refuses a request for its method (RFC 3261 8.2.1, 21.5.2).
func (in *Incoming) NotAllowed(allow string) {
	status := 405
	if !slices.Contains(methods, in.Method) {
		status = 501
	}
	in.Respond(status, Content{}.With("Allow", allow))
}

// Capabilities is the content of a 200 to OPTIONS (11.2).
func Capabilities(allow string) Content {
	return Content{}.With("Allow", allow).With("Accept", accepted).With("Accept-Encoding", "gzip, deflate").With("Supported", "timer")
}

// accepted lists the bodies that a call is made with.
const accepted = sipmsg.SDPType + ", multipart/mixed, " + mcxml.InfoType
