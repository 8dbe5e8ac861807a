//go:build unix && !linux

package udp

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

func pollNow(fds []unix.PollFd) error {
	_, err := unix.Poll(fds, 0)
	return err
}

func receiveNow(fd int, data, control []byte) (n, controlLen int, from netip.AddrPort, err error) {
	n, controlLen, _, source, err := unix.Recvmsg(fd, data, control, 0)
	switch source := source.(type) {
	case *unix.SockaddrInet4:
		from = endpoint(netip.AddrFrom4(source.Addr), uint16(source.Port))
	case *unix.SockaddrInet6:
		from = endpoint(netip.AddrFrom16(source.Addr), uint16(source.Port))
	}
	return n, controlLen, from, err
}

func sendNow(fd int, data []byte, to netip.AddrPort) error {
	ip, port := to.Addr(), int(to.Port())
	if ip.Is4() {
		return unix.Sendto(fd, data, 0, &unix.SockaddrInet4{Addr: ip.As4(), Port: port})
	}
	return unix.Sendto(fd, data, 0, &unix.SockaddrInet6{Addr: ip.As16(), Port: port, ZoneId: zoneIndex(ip)})
}
