package check

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"talkaround/call/internal/traffic"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// MCPTT through a server is judged in the files named online. Clients may share
// an address, with each other and with the server, so a client is known by its
// SIP identity and its media by the ports of its SDP.

const (
	// patience is how long a server may take over what it is to send at once.
	patience = 2 * time.Second
	// timerF is how long a request is repeated (RFC 3261 17.1.2.2).
	timerF = 32 * time.Second
)

// online is what the frames through a server have told.
type online struct {
	frames int
	passed Passed

	clients table[clientKey, client]
	// untagged holds the REGISTERs that showed no sign of MCPTT.
	untagged table[clientKey, sighting]
	// servers holds where clients have sent requests.
	servers   table[netip.AddrPort, struct{}]
	exchanges table[exchangeKey, exchange]
	dialogs   table[uint64, dialog]
	// legs finds a call by a port of its client's.
	legs table[netip.AddrPort, *dialog]
	// strays holds the two ends of floor control with a server whose SIP was not seen.
	strays table[[2]netip.AddrPort, struct{}]
	// bursts holds the first packet of talk bursts, until the server relays it.
	bursts table[uint64, burstStart]
	// media is true once the capture has shown that it holds more than SIP.
	media bool
}

// bound sets the tables' sizes, for a whole capture or for a handset's own frames.
func (o *online) bound(capture bool) {
	n := maxCalls
	if capture {
		n = maxSenders
	}
	o.clients.most, o.untagged.most, o.dialogs.most, o.strays.most = n, n, n, n
	o.exchanges.most, o.legs.most = 4*n, 2*n
	o.servers.most, o.bursts.most = maxCalls, maxPending
}

// party is a client or the server, as a finding names it.
type party struct {
	address netip.Addr
	user    string
}

func (c *Checker) throughServer(s sighting, f *Frame, r *traffic.Reading, timed bool) {
	o := &c.online
	o.frames++
	switch {
	case f.Cut:
		if d, _ := o.legOf(f); d != nil && r.Protocol == wire.Floor {
			d.leg.hidden = true
		}
	case r.Protocol != wire.SIP:
		c.serverMedia(s, f, r, timed)
	case r.SIP == nil:
		o.passed.BadSIP++
	case !c.sip(newSignal(s, f, r, timed)):
		o.passed.OtherSIP++
	case r.Info.Unread || r.Info.Encrypted:
		o.passed.XML++
	}
}

// stray reports whether floor control that no SDP has named is with a server, as
// when the SIP is in TLS. The off-network rules would blame both ends.
func (o *online) stray(f *Frame, messages []floor.Message) bool {
	if !f.To.IsValid() || f.To.Addr().IsMulticast() {
		return false
	}
	ends := [2]netip.AddrPort{f.From, f.To}
	if f.From.Compare(f.To) > 0 {
		ends = [2]netip.AddrPort{f.To, f.From}
	}
	if slices.ContainsFunc(messages, onlyOnNetwork) {
		o.strays.at(ends)
	}
	return o.strays.byKey[ends] != nil
}

// onlyOnNetwork goes by what TS 24.380 8.2 has with a server alone. Off-network,
// every message names a user.
func onlyOnNetwork(m floor.Message) bool {
	return m.Type == floor.Idle || m.Type == floor.Revoke || m.Type == floor.Acknowledge ||
		m.User == "" && m.Notes == nil || m.HasLocation || m.Sequence != 0 || m.Type == floor.Taken && m.Party != m.SSRC
}

// blame notes a finding against a party, which the frame at s shows.
func (c *Checker) blame(g ground, r Rule, s sighting, who party, subject, expected, seen string, args ...any) {
	s.from = who.address
	c.note(g, r, s, who.user, subject+" "+who.user, expected, fmt.Sprintf(seen, args...))
}

// await finds fault if the server still owes something when its transaction
// would have timed out, or when the capture ends well after it was due.
func (c *Checker) await(owed func() bool, fault func()) {
	c.after(patience, func() {
		if owed() {
			c.schedule(timerF-patience, true, func() {
				if owed() {
					fault()
				}
			})
		}
	})
}
