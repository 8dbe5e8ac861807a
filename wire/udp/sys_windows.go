package udp

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/windows"
)

// setsDSCP is false: on Windows that is up to the system's policy.
const setsDSCP = false

func sharePort(fd uintptr) error {
	return windows.SetsockoptInt(windows.Handle(fd), windows.SOL_SOCKET, windows.SO_REUSEADDR, 1)
}

func (l *Link) remedy(err error) string {
	switch {
	case errors.Is(err, windows.WSAEADDRINUSE), errors.Is(err, windows.WSAEACCES):
		return "another program has this port, or Windows reserves it: choose another port"
	case errors.Is(err, windows.WSAEADDRNOTAVAIL), errors.Is(err, windows.WSAENETUNREACH), errors.Is(err, windows.WSAEHOSTUNREACH):
		return "check that the interface is up and has its address"
	}
	return ""
}

func (s *socket) writeAtOnce([]byte, netip.AddrPort) bool { return false }
