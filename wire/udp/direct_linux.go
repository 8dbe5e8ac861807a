package udp

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// These calls never wait, so they go around Go's scheduler. An ordinary system
// call first wakes the scheduler's monitor thread, which delays every reply.

func errnoOf(errno unix.Errno) error {
	if errno != 0 {
		return errno
	}
	return nil
}

func pollNow(fds []unix.PollFd) error {
	var noWait unix.Timespec
	_, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(unsafe.SliceData(fds))), uintptr(len(fds)), uintptr(unsafe.Pointer(&noWait)), 0, 0, 0)
	return errnoOf(errno)
}

// address has room for a sockaddr of either family. The port is at the same place in both.
type address struct{ unix.RawSockaddrInet6 }

func (a *address) port() []byte { return (*[2]byte)(unsafe.Pointer(&a.Port))[:] }

func (a *address) v4() *unix.RawSockaddrInet4 { return (*unix.RawSockaddrInet4)(unsafe.Pointer(a)) }

func receiveNow(fd int, data, control []byte) (n, controlLen int, from netip.AddrPort, err error) {
	var a address
	part := unix.Iovec{Base: &data[0]}
	part.SetLen(len(data))
	m := unix.Msghdr{Name: (*byte)(unsafe.Pointer(&a)), Namelen: unix.SizeofSockaddrInet6, Iov: &part, Iovlen: 1, Control: &control[0]}
	m.SetControllen(len(control))
	size, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, uintptr(fd), uintptr(unsafe.Pointer(&m)), unix.MSG_DONTWAIT)
	ip := netip.AddrFrom16(a.Addr)
	if a.Family == unix.AF_INET {
		ip = netip.AddrFrom4(a.v4().Addr)
	}
	return int(size), int(m.Controllen), endpoint(ip, binary.BigEndian.Uint16(a.port())), errnoOf(errno)
}

func sendNow(fd int, data []byte, to netip.AddrPort) error {
	var a address
	if ip := to.Addr(); ip.Is4() {
		a.Family, a.v4().Addr = unix.AF_INET, ip.As4()
	} else {
		a.Family, a.Addr, a.Scope_id = unix.AF_INET6, ip.As16(), zoneIndex(ip)
	}
	binary.BigEndian.PutUint16(a.port(), to.Port())
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)),
		unix.MSG_DONTWAIT, uintptr(unsafe.Pointer(&a)), unix.SizeofSockaddrInet6)
	return errnoOf(errno)
}
