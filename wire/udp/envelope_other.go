//go:build unix && !linux

package udp

import (
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

func askForDSCP(int, bool) {}

// envelope fills in what a datagram's control messages tell; what is missing stays zero.
func (s *socket) envelope(a *arrival, control []byte) {
	eachControl(a, control, nil)
	var dst []byte
	if s.v4 != nil {
		var m ipv4.ControlMessage
		_ = m.Parse(control)
		dst, a.ifIndex, a.TTL = m.Dst, m.IfIndex, uint8(m.TTL)
	} else {
		var m ipv6.ControlMessage
		_ = m.Parse(control)
		dst, a.ifIndex, a.TTL = m.Dst, m.IfIndex, uint8(m.HopLimit)
	}
	to, _ := netip.AddrFromSlice(dst)
	a.To = endpoint(to, s.at.Port())
}
