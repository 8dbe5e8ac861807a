package udp

import "golang.org/x/sys/unix"

// hearOnlyJoined stops Linux from giving a socket every group that any socket on
// the host has joined. That only saves work, since each destination is checked
// too, so a kernel without the option is no failure.
func hearOnlyJoined(fd uintptr, v4 bool) {
	if v4 {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
	} else {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 0)
	}
}
