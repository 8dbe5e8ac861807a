package sipua

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/wire/sipmsg"
)

const (
	// maxDatagram is the longest request that goes by UDP, where the path's MTU
	// is unknown (RFC 3261 18.1.1).
	maxDatagram = 1300
	// streamRest is how long a peer that took no connection is not asked for one.
	streamRest = 5 * time.Minute
)

// transport is a peer's, as a Via names it.
func (a *Agent) transport(to Peer) string {
	switch {
	case !to.Stream:
		return "UDP"
	case a.TLS || to.TLS:
		return "TLS"
	}
	return "TCP"
}

// carry chooses a request's transport, and writes it in the Via.
func (a *Agent) carry(to Peer, m *sipmsg.Message) Peer {
	if to.Stream || !a.Connects || a.Env.Mono < a.noStream[to.Address] {
		return to
	}
	if b, _ := m.Append(nil); len(b) > maxDatagram {
		to.Stream = true
		a.setTransport(to, m)
	}
	return to
}

func (a *Agent) setTransport(to Peer, m *sipmsg.Message) {
	_, rest, _ := strings.Cut(m.Get("Via"), " ")
	m.Set("Via", "SIP/2.0/"+a.transport(to)+" "+rest)
}

// Detoured reports whether a request that took TCP only for its size may still
// be on its way, so that a datagram could overtake it.
func (a *Agent) Detoured() bool { return slices.ContainsFunc(a.requests, (*transaction).detoured) }

func (t *transaction) detoured() bool {
	return t.to.Stream && !t.dialog.Peer.Stream && !t.provisional && !t.final && !t.unwanted
}

// StreamFailed says that no connection to a peer could be made. The requests
// that took TCP only for their size go by UDP after all (18.1.1).
func (a *Agent) StreamFailed(to netip.AddrPort) {
	for _, t := range slices.Clone(a.requests) {
		if t.to.Address != to || !t.detoured() {
			continue
		}
		if a.noStream == nil || len(a.noStream) >= maxAnswers {
			a.noStream = map[netip.AddrPort]time.Duration{}
		}
		a.noStream[to], t.to.Stream = a.Env.Mono+streamRest, false
		a.setTransport(t.to, t.request)
		t.resend.stop()
		t.send()
	}
}
