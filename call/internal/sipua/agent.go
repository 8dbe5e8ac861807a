// Package sipua is a SIP user agent's transactions and dialogs (RFC 3261), for
// the client and the lab server alike. sipgo reads and writes the messages, but
// its transactions run on goroutines and the real clock; these are pure, so
// that the simulator can play on-network calls too.
package sipua

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire/sipmsg"
)

// RFC 3261 17.1.1.1.
const (
	t1 = 500 * time.Millisecond
	t2 = 4 * time.Second
	// Patience is how long a transaction lives once it is known to have arrived.
	Patience = 64 * t1
)

// maxAnswers bounds the requests whose responses are kept for their repeats.
const maxAnswers = 1024

// Peer is where messages go.
type Peer struct {
	Address netip.AddrPort
	// Stream is true for TCP, over which nothing is repeated.
	Stream bool
	// TLS is true if the stream is inside TLS.
	TLS bool
	// Local, if set, is our address as this peer knows it, in place of the Agent's.
	Local netip.AddrPort
	// Route is the Route header of requests outside a dialog: a Service-Route
	// (RFC 3608) or a Path (RFC 3327).
	Route string
}

// Content is what a request or response has beyond its dialog's headers.
type Content struct {
	Headers []sipmsg.Header
	Parts   []sipmsg.Part
}

// With gives the content with one more header.
func (c Content) With(name, value string) Content {
	c.Headers = append(slices.Clip(c.Headers), sipmsg.Header{Name: name, Value: value})
	return c
}

// Agent is one end of SIP.
type Agent struct {
	Env   *core.Env
	Local netip.AddrPort
	// Timeout is how long a request waits for any response.
	Timeout time.Duration
	// Ring is how long an INVITE that has arrived waits for its answer, if that
	// is to be longer than 32 s.
	Ring time.Duration
	// Username and Password answer digest challenges.
	Username, Password string
	// TLS says that every stream is inside TLS.
	TLS bool
	// Connects says that Send can open a connection, so that a long request goes
	// by TCP to a peer that is otherwise reached by UDP. See StreamFailed.
	Connects bool
	// Redirects says that a 3xx is followed.
	Redirects bool
	Send      func(Peer, *sipmsg.Message)
	// OnRequest takes a request that belongs to no dialog.
	OnRequest func(*Incoming)

	dialogs  map[dialogKey]*Dialog
	requests []*transaction
	answers  []*Incoming // oldest first
	nonces   []nonceUse
	// noStream has the time until which a peer is taken to have no TCP.
	noStream map[netip.AddrPort]time.Duration
}

// Token is a random string for a tag, branch or the like.
func (a *Agent) Token() string { return fmt.Sprintf("%016x", a.Env.Rand.Uint64()) }

// Contact is the agent's own URI for a user name, in angle brackets.
func (a *Agent) Contact(user string, stream bool) string {
	uri := "<sip:" + user + "@" + Host(a.Local)
	if stream {
		uri += ";transport=" + strings.ToLower(a.transport(Peer{Stream: true}))
	}
	return uri + ">"
}

// Host is an address and port as a header has them.
func Host(at netip.AddrPort) string {
	return netip.AddrPortFrom(at.Addr().WithZone(""), at.Port()).String()
}

// Receive handles a message. The error says why it was ignored.
func (a *Agent) Receive(from Peer, m *sipmsg.Message) error {
	return a.ReceiveVia(from, replyTo(from, m), m)
}

// ReceiveVia is Receive for a peer that takes our requests at another place
// than the one that it sent from.
func (a *Agent) ReceiveVia(from, home Peer, m *sipmsg.Message) error {
	if m.Method != "" {
		return a.request(from, home, m)
	}
	if len(m.All("Via")) > 1 {
		return errors.New("it has more than one Via, so it was meant for a proxy") // RFC 3261 8.1.3.3
	}
	_, method := m.CSeq()
	branch := m.Branch()
	for _, t := range a.requests {
		if t.branch == branch && t.method == method {
			t.respond(new(*m))
			return nil
		}
	}
	return errors.New("it answers no request that is waiting")
}

// repeater sends a message again at doubling gaps, until stopped or out of time.
type repeater struct {
	again, limit *core.Timer
	gap          time.Duration
}

func (a *Agent) repeat(to Peer, m *sipmsg.Message, limit time.Duration, expired func()) *repeater {
	r := &repeater{gap: t1}
	r.again = a.Env.Alarm(func() {
		a.Send(to, m)
		// Timer A alone has no ceiling (17.1.1.2).
		if r.gap *= 2; m.Method != "INVITE" {
			r.gap = min(r.gap, t2)
		}
		r.again.StartFor(r.gap)
	})
	r.limit = a.Env.Alarm(func() {
		r.stop()
		expired()
	})
	a.Send(to, m)
	// No proxy repeats a 2xx, and a later hop may be UDP (13.3.1.4).
	if !to.Stream || m.Status/100 == 2 {
		r.again.StartFor(t1)
	}
	r.limit.StartFor(limit)
	return r
}

func (r *repeater) stop() {
	if r != nil {
		core.Stop(r.again, r.limit)
	}
}

// UserPart is the user name of a URI, reduced to what is safe in a Contact.
func UserPart(uri string) string {
	user, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(uri, "sips:"), "sip:"), "@")
	user, _, _ = strings.Cut(user, ";")
	user = strings.Map(func(r rune) rune {
		if r < 0x80 && (r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || strings.ContainsRune("-_.+", r)) {
			return r
		}
		return '_'
	}, user)
	if user == "" {
		return "user"
	}
	return user
}
