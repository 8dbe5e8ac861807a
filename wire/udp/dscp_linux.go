package udp

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// askForDSCP may fail: the DSCP of what arrives is then unknown.
func askForDSCP(fd int, v4 bool) {
	if v4 {
		_ = unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_RECVTOS, 1)
	} else {
		_ = unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVTCLASS, 1)
	}
}

func receivedDSCP(messages []unix.SocketControlMessage) uint8 {
	for _, m := range messages {
		switch h := m.Header; {
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_TOS && len(m.Data) >= 1:
			return m.Data[0] >> 2
		case h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_TCLASS && len(m.Data) >= 4:
			return uint8(binary.NativeEndian.Uint32(m.Data)) >> 2
		}
	}
	return 0
}
