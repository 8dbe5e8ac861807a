package air

import (
	"net/netip"
	"time"

	"talkaround/call"
	"talkaround/call/keys"
	"talkaround/call/server"
	"talkaround/profile"
)

// The ports of a server on the air.
const (
	SIPPort   = 5060
	voicePort = SIPPort + 2
	floorPort = SIPPort + 4
)

// machine is what the air drives in a handset and a server alike.
type machine interface {
	Receive(call.Instant, call.Packet) call.Output
	Advance(call.Instant) call.Output
	Deadline() (time.Duration, bool)
}

func (n *Node) machine() machine {
	if n.server != nil {
		return n.server
	}
	return n.handset
}

// AddServer puts a lab server on the air, with SIP at SIPPort. Its node takes
// no commands and has no status.
func (a *Air) AddServer(p *profile.Profile, address netip.Addr) (*Node, error) {
	return a.AddServerWithKeys(p, nil, address)
}

// AddServerWithKeys is AddServer for a server that opens its clients' keys.
func (a *Air) AddServerWithKeys(p *profile.Profile, ring *keys.Ring, address netip.Addr) (*Node, error) {
	c := server.Config{
		Profile: p, Seed: a.rand.Uint64(),
		SIP:   netip.AddrPortFrom(address, SIPPort),
		Voice: netip.AddrPortFrom(address, voicePort),
		Floor: netip.AddrPortFrom(address, floorPort),
	}
	s, err := server.New(c)
	if err != nil {
		return nil, err
	}
	s.UseKeys(ring)
	n := &Node{Address: address, server: s, wake: never}
	for _, e := range []netip.AddrPort{c.SIP, c.Voice, c.Floor} {
		a.listeners[e] = append(a.listeners[e], n)
	}
	return n, nil
}

func uncovered(from, to *Node) bool {
	return from.server != nil && to.NoCoverage || from.NoCoverage && to.server != nil
}
