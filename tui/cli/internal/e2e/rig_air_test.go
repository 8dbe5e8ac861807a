package e2e

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"talkaround/wire"
)

var north = netip.MustParseAddrPort("239.255.0.1:8809")

// onLoopback gives a socket of the test's own, which uses none of the product's
// socket code, for sending to groups.
func onLoopback(t *testing.T, address string) net.PacketConn {
	t.Helper()
	conn, err := net.ListenPacket("udp4", address+":0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if err := ipv4.NewPacketConn(conn).SetMulticastInterface(loopback(t)); err != nil {
		t.Fatal(err)
	}
	return conn
}

func loopback(t *testing.T) *net.Interface {
	t.Helper()
	lo, err := net.InterfaceByName("lo")
	if err != nil {
		t.Fatal(err)
	}
	return lo
}

func transmit(t *testing.T, conn net.PacketConn, to netip.AddrPort, data []byte) {
	t.Helper()
	if _, err := conn.WriteTo(data, net.UDPAddrFromAddrPort(to)); err != nil {
		t.Error(err)
	}
}

func encode(t *testing.T, m wire.Message) []byte {
	t.Helper()
	data, err := m.Append(nil)
	if err != nil {
		t.Error(err)
	}
	return data
}

// sighting is a datagram as its IP and UDP headers tell it.
type sighting struct {
	from, to  netip.AddrPort
	ttl, dscp int
	data      []byte
}

// sniffer reads the UDP of the test's own namespace from a raw socket.
type sniffer struct {
	t    *testing.T
	conn *ipv4.RawConn
}

func sniff(t *testing.T) sniffer {
	t.Helper()
	conn, err := net.ListenPacket("ip4:udp", "0.0.0.0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.(*net.IPConn).SetReadBuffer(4 << 20) // as much as the system allows, for a test that reads late
	raw, err := ipv4.NewRawConn(conn)
	if err == nil {
		err = raw.JoinGroup(loopback(t), &net.IPAddr{IP: north.Addr().AsSlice()})
	}
	if err != nil {
		t.Fatal(err)
	}
	return sniffer{t, raw}
}

func (s sniffer) await(wanted func(sighting) bool) sighting {
	s.t.Helper()
	_ = s.conn.SetReadDeadline(time.Now().Add(patience))
	for {
		h, udp, _, err := s.conn.ReadFrom(make([]byte, 1<<16))
		if err != nil {
			s.t.Fatal("not seen on the wire:", err)
		}
		at := func(ip net.IP, port []byte) netip.AddrPort {
			return netip.AddrPortFrom(netip.AddrFrom4([4]byte(ip.To4())), uint16(port[0])<<8|uint16(port[1]))
		}
		if seen := (sighting{at(h.Src, udp), at(h.Dst, udp[2:]), h.TTL, h.TOS >> 2, udp[8:]}); wanted(seen) {
			return seen
		}
	}
}

func announced(callType wire.CallType) func(sighting) bool {
	return func(s sighting) bool {
		m, err := wire.Decode(s.data)
		return s.to == north && err == nil && m.Type == wire.GroupCallAnnouncement && m.CallType == callType
	}
}

func voice(s sighting) bool { return s.to.Port() == 16384 }

// floorRelease is RTCP APP subtype 4, with or without the acknowledgement bit.
func floorRelease(s sighting) bool { return s.to.Port() == 16386 && s.data[0]&0x0f == 4 }
