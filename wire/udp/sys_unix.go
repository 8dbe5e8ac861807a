//go:build unix

package udp

import (
	"errors"
	"net/netip"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

// setsDSCP is true where a program may set a packet's DSCP.
const setsDSCP = true

// sharePort sets both options, because programs that set only one of them
// cannot share a port with those that set only the other.
func sharePort(fd uintptr) error {
	return errors.Join(
		unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT, 1),
	)
}

func (l *Link) remedy(err error) string {
	mac := runtime.GOOS == "darwin"
	unreachable := errors.Is(err, unix.ENETUNREACH) || errors.Is(err, unix.EHOSTUNREACH)
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return "another program has this port and does not share it: stop it, or choose another port"
	case errors.Is(err, unix.EADDRNOTAVAIL) && mac && l.Loopback():
		return "add the address with: sudo ifconfig lo0 alias " + l.address.String()
	case errors.Is(err, unix.EADDRNOTAVAIL):
		return "the interface has lost this address, or is still checking that it is unique"
	case errors.Is(err, unix.EACCES):
		return "a port below 1024 needs privileges"
	case errors.Is(err, unix.EPERM):
		return "a firewall rule forbids it"
	case errors.Is(err, unix.EHOSTUNREACH) && mac:
		return "allow this terminal under System Settings, Privacy & Security, Local Network"
	case unreachable && l.Loopback() && l.address.Is6():
		return "loopback carries no IPv6 multicast: name another interface, or use IPv4 groups"
	case unreachable, errors.Is(err, unix.ENETDOWN), errors.Is(err, unix.ENODEV):
		return "check that the interface is up and has its address"
	}
	return ""
}

// writeAtOnce sends if that needs no wait, and so no deadline, whose timer would
// wake a thread before the datagram leaves and again after. The wording
// of errors is left to package net.
func (s *socket) writeAtOnce(data []byte, to netip.AddrPort) bool {
	return sendNow(s.fd, data, to) == nil
}

// zoneIndex reads the zone that Link.Zoned gave an address; 0 if it has none.
func zoneIndex(a netip.Addr) uint32 {
	index, _ := strconv.ParseUint(a.Zone(), 10, 32)
	return uint32(index)
}
