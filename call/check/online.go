package check

import (
	"fmt"
	"net/netip"
	"time"

	"talkaround/call/internal/traffic"
	"talkaround/wire"
)

// MCPTT through a server is judged in the files named online. Clients may share
// an address, with each other and with the server, so a client is known by its
// SIP identity and its media by the ports of its SDP.

// patience is how long a server may take over what it is to send at once.
const patience = 2 * time.Second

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
	// bursts holds the first packet of talk bursts, until the server relays it.
	bursts table[uint64, burstStart]
	// media is true once the capture has shown that it holds more than SIP.
	media bool
}

func (o *online) bound() {
	o.clients.most, o.untagged.most, o.dialogs.most = maxSenders, maxSenders, maxSenders
	o.exchanges.most, o.legs.most = 4*maxSenders, 2*maxSenders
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

// blame notes a finding against a party, which the frame at s shows.
func (c *Checker) blame(g ground, r Rule, s sighting, who party, subject, expected, seen string, args ...any) {
	s.from = who.address
	c.note(g, r, s, who.user, subject+" "+who.user, expected, fmt.Sprintf(seen, args...))
}

// await finds fault if the server still owes something when its transaction
// would have timed out, or when the capture ends well after it was due.
func (c *Checker) await(owed func() bool, fault func()) {
	const timerF = 32 * time.Second // RFC 3261 17.1.2.2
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
