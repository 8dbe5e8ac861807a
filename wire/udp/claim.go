package udp

import (
	"io"
	"net"
	"net/netip"
)

// claimPort is where a loopback address is marked as taken. It lies below the
// ephemeral ranges, so that no other program holds it by chance.
const claimPort = 28809

// claim takes a port, or returns nil. The bind is exclusive, so the
// system decides a race, and the claim ends with the process however that ends.
// The socket is connected to itself and so receives nothing.
func claim(port netip.AddrPort) io.Closer {
	at := net.UDPAddrFromAddrPort(port)
	conn, err := net.DialUDP("udp", at, at)
	if err != nil {
		return nil
	}
	return conn
}

// claimFirstFree falls back to sharing 127.0.0.1, the only one macOS has.
func claimFirstFree() (netip.Addr, io.Closer) {
	for n := byte(2); n < 255; n++ {
		a := netip.AddrFrom4([4]byte{127, 0, 0, n})
		if held := claim(netip.AddrPortFrom(a, claimPort)); held != nil {
			return a, held
		}
	}
	return netip.AddrFrom4([4]byte{127, 0, 0, 1}), nil
}

// Claim reports whether every second port from first to last is free at the link's
// address. If so it holds the port mark until Close, so that no other link claims them.
func (l *Link) Claim(mark, first, last uint16) bool {
	at := func(port uint16) netip.AddrPort { return l.Zoned(netip.AddrPortFrom(l.address, port)) }
	held := claim(at(mark))
	if held == nil {
		// If no port at all can be had, Listen will tell why.
		probe, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at(0)))
		if err == nil {
			probe.Close()
		}
		return err != nil
	}
	for port := int(first); port <= int(last); port += 2 {
		probe := claim(at(uint16(port)))
		if probe == nil {
			held.Close()
			return false
		}
		probe.Close()
	}
	l.held = append(l.held, held)
	return true
}
