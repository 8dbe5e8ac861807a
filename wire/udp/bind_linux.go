package udp

import (
	"errors"
	"net"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

// bind binds an IPv4 group's socket to the group and the interface. On the
// wildcard address, where package net puts it, it would form one SO_REUSEPORT set
// with the other groups' sockets. If only one of a set wants a datagram from
// another host, Linux (6.18 does) picks any of them, by a hash of the source.
func bind(iface *net.Interface, at netip.AddrPort, shared bool) (net.PacketConn, error) {
	if !at.Addr().Is4() || !at.Addr().IsMulticast() {
		return bindPortably(at, shared)
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	file := os.NewFile(uintptr(fd), at.String())
	defer file.Close()
	hearOnlyJoined(uintptr(fd), true)
	_ = unix.BindToDevice(fd, iface.Name) // old kernels want privileges for it, and do not need it
	err = errors.Join(sharePort(uintptr(fd)), unix.Bind(fd, &unix.SockaddrInet4{Addr: at.Addr().As4(), Port: int(at.Port())}))
	if err != nil {
		return nil, os.NewSyscallError("bind", err)
	}
	return net.FilePacketConn(file)
}
