package check

import (
	"net/netip"

	"talkaround/call/internal/sipua"
	"talkaround/wire/sdp"
)

// exchangeKey is the same on every hop, and for every retransmission.
type exchangeKey struct {
	side     uint64
	sequence uint32
	method   uint64
}

// sideKey stands for one side of a dialog. A server may invite all its members
// with one Call-ID and tag, so the peer is part of it.
func sideKey(m *signal, tag, peer string) uint64 {
	return sum([3]string{m.Get("Call-ID"), tag, peer})
}

// exchange is a request and its responses. Each is judged once, where it is
// first seen, which is nearest to its author.
type exchange struct {
	request sighting
	// client is set if a client sent the request, and dialog if it belongs to a call.
	client *client
	dialog *dialog
	// opens is true of a call's first INVITE.
	opens bool
	hop

	raises, lowers, manual bool
	// receipts is how many the client had had before this alert, or -1 if it is none.
	receipts       int
	rang, answered bool
}

// hop is the request as it was seen nearest to whom it is for.
type hop struct {
	vias, recorded int
	routed         bool
	offer          *sdp.Session
}

func hopOf(m *signal) hop {
	h := hop{vias: len(m.vias), recorded: len(m.All("Record-Route")), routed: m.Get("Route") != ""}
	if m.sdp != nil {
		h.offer = new(*m.sdp)
	}
	return h
}

// sip judges a message, and reports false if it is none of MCPTT.
func (c *Checker) sip(m *signal) bool {
	o := &c.online
	key := exchangeKey{sideKey(m, m.fromTag, m.toURI), m.sequence, sum(m.method)}
	x := o.exchanges.byKey[key]
	switch {
	case x != nil && m.Method == "":
		c.response(m, x)
		return true
	case x != nil:
		if len(m.vias) > x.vias {
			x.hop = hopOf(m)
		}
		return true
	}
	d, byClient := o.dialogOf(m)
	if m.Method == "" {
		if d != nil && m.sdp != nil {
			d.leg.priority = 0 // its request was missed, so what it agrees is not known
		}
		return d != nil
	}
	k := o.clients.byKey[clientKey{m.author(), m.fromURI}]
	if d == nil && !m.isMCPTT() {
		if m.Method == "REGISTER" && !m.withdraws() && m.fromURI == m.toURI {
			at, _ := o.untagged.at(clientKey{m.author(), m.fromURI})
			*at = m.sighting
		}
		// Keep-alives and refreshes are MCPTT by their sender alone.
		if k == nil && o.clients.byKey[clientKey{m.destination.Addr(), m.toURI}] == nil || m.Method == "INVITE" {
			return false
		}
		if k != nil && m.Method == "REGISTER" && m.Get("Contact") == "*" {
			k.left = true
		}
		x, _ = o.exchanges.at(key)
		x.receipts = -1
		return true
	}
	if d == nil {
		var sure bool
		if byClient, sure = o.byClient(m, k); !sure && m.toTag != "" {
			return false
		}
	}
	x, _ = o.exchanges.at(key)
	*x = exchange{request: m.sighting, hop: hopOf(m), receipts: -1, raises: m.raises(), lowers: m.lowers()}
	if byClient {
		x.client = c.clientRequest(m, x)
	} else if m.Method == "MESSAGE" && m.isReceipt() {
		o.receipt(m)
	}
	if d != nil || m.Method == "INVITE" {
		c.callRequest(m, x, d)
	}
	return true
}

// byClient tells who sent a request that is of no known dialog. k is the client
// that it would be, if that is known.
func (o *online) byClient(m *signal, k *client) (is, sure bool) {
	switch {
	case m.Method == "REGISTER":
		return m.fromURI == m.toURI, true // or it is the core's, to the server
	case m.focus() != "", m.Method == "NOTIFY", m.isReceipt():
		return false, true
	case k != nil && k.registeredAt == sum(m.sentBy()):
		return true, true
	case m.info.Has("mcptt-calling-user-id"), m.info.Has("mcptt-calling-group-id"), !m.relayed && o.servers.byKey[m.source] != nil:
		return false, true
	case m.Method != "PUBLISH" && m.fromURI != m.toURI && o.clients.byKey[clientKey{m.destination.Addr(), m.toURI}] != nil && !m.info.Has("mcptt-client-id"):
		return false, true
	}
	return true, m.info.Has("mcptt-client-id")
}

func (o *online) sawServer(at netip.AddrPort) {
	if at.IsValid() {
		o.servers.at(at)
	}
}

func (c *Checker) response(m *signal, x *exchange) {
	if x.answered || m.Status == 100 {
		return
	}
	m.relayed = x.routed || len(m.vias) != x.vias || len(m.All("Record-Route")) > x.recorded
	if x.dialog != nil {
		c.callResponse(m, x)
	}
	if x.client != nil && m.Get("Server") == sipua.LabServer {
		x.client.owesToken = false // it refuses a call if it wants one
	}
	x.rang, x.answered = x.rang || m.Status < 200, m.Status >= 200
	if x.receipts >= 0 && m.Status/100 == 2 && m.timed {
		k, before, answer := x.client, x.receipts, m.sighting
		c.await(func() bool { return k.receipts == before && !k.left }, func() {
			c.blame(absence, ruleReceipt, answer, party{answer.from, Server}, k.user, "a MESSAGE with alert-ind-rcvd to "+k.user,
				"none for its alert or cancel in frame %d, unless it was missed", x.request.frame)
		})
	}
}

// receipt credits every client that a receipt may be for.
func (o *online) receipt(m *signal) {
	for _, k := range o.clients.values {
		if k.user == m.toURI || k.hasID(m.info.ClientID) || m.info.ClientID == "" && k.address == m.destination.Addr() {
			k.receipts++
		}
	}
}
