package udp

import (
	"encoding/binary"
	"net/netip"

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

// envelope fills in what a datagram's control messages tell. It makes one pass
// and allocates nothing, which x/net's parser does not manage.
func (s *socket) envelope(a *arrival, control []byte) {
	var to netip.Addr
	number := binary.NativeEndian.Uint32
	eachControl(a, control, func(level, kind int32, data []byte) {
		switch v4, v6 := level == unix.IPPROTO_IP, level == unix.IPPROTO_IPV6; {
		case v4 && kind == unix.IP_PKTINFO && len(data) >= unix.SizeofInet4Pktinfo:
			a.ifIndex, to = int(number(data)), netip.AddrFrom4([4]byte(data[8:]))
		case v6 && kind == unix.IPV6_PKTINFO && len(data) >= unix.SizeofInet6Pktinfo:
			a.ifIndex, to = int(number(data[16:])), netip.AddrFrom16([16]byte(data))
		case (v4 && kind == unix.IP_TTL || v6 && kind == unix.IPV6_HOPLIMIT) && len(data) >= 4:
			a.TTL = uint8(number(data))
		case v4 && kind == unix.IP_TOS && len(data) >= 1:
			a.DSCP = data[0] >> 2
		case v6 && kind == unix.IPV6_TCLASS && len(data) >= 4:
			a.DSCP = uint8(number(data)) >> 2
		}
	})
	a.To = endpoint(to, s.at.Port())
}
