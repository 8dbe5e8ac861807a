package udp

import (
	"errors"
	"io"
	"math"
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

// Claim reports whether the ports from first to last are free at the link's
// address. If so it holds every fourth, from first+1, until Close. No other link
// can then claim them, though the others are opened only when a call needs them.
func (l *Link) Claim(first, last uint16) bool {
	at := func(port int) netip.AddrPort { return l.Zoned(netip.AddrPortFrom(l.address, uint16(port))) }
	probe, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at(0)))
	if err != nil {
		return true // no port at all can be had, and Listen will tell why
	}
	probe.Close()
	before := len(l.held)
	for port := int(first); port <= min(int(last)+1, math.MaxUint16); port++ {
		offset := (port - int(first)) % 4
		if offset == 3 {
			continue
		}
		switch held := claim(at(port)); {
		case held == nil:
			_ = l.release(before)
			return false
		case offset == 1:
			l.held = append(l.held, held)
		default:
			held.Close()
		}
	}
	return true
}

// release frees all held ports but the first few.
func (l *Link) release(keep int) (err error) {
	for _, port := range l.held[keep:] {
		err = errors.Join(err, port.Close())
	}
	l.held = l.held[:keep]
	return err
}
