//go:build !linux

package udp

import (
	"net"
	"net/netip"
)

func bind(_ *net.Interface, at netip.AddrPort, shared bool) (net.PacketConn, error) {
	return bindPortably(at, shared)
}
