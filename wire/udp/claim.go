package udp

import (
	"io"
	"net"
	"net/netip"
)

// claimPort is where a loopback address is marked as taken. It lies below the
// ephemeral ranges, so that no other program holds it by chance.
const claimPort = 28809

// claim takes a loopback address, or returns nil. The bind is exclusive, so the
// system decides a race, and the claim ends with the process however that ends.
// The socket is connected to itself and so receives nothing.
func claim(a netip.Addr) io.Closer {
	at := net.UDPAddrFromAddrPort(netip.AddrPortFrom(a, claimPort))
	conn, err := net.DialUDP("udp4", at, at)
	if err != nil {
		return nil
	}
	return conn
}

// claimFirstFree falls back to sharing 127.0.0.1, the only one macOS has.
func claimFirstFree() (netip.Addr, io.Closer) {
	for n := byte(2); n < 255; n++ {
		a := netip.AddrFrom4([4]byte{127, 0, 0, n})
		if held := claim(a); held != nil {
			return a, held
		}
	}
	return netip.AddrFrom4([4]byte{127, 0, 0, 1}), nil
}
