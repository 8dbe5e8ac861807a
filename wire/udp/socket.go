package udp

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// writePatience bounds the wait for room in a send buffer: the sender has
// timers to keep, and voice is stale after one packet's time.
const writePatience = 20 * time.Millisecond

// socket serves one endpoint. That of a group only listens; that of the link's
// own address also sends, which gives every datagram its true source.
type socket struct {
	conn *net.UDPConn
	v4   *ipv4.PacketConn // exactly one of v4 and v6 is set
	v6   *ipv6.PacketConn
	at   netip.AddrPort
	reader
	// next is the datagram that has been read but not handed on.
	next *arrival
	// dscp and ttl are the values set on the socket now.
	dscp, ttl uint8

	pending echoes
	// wanted is false on a socket that is open only to send from.
	wanted, broken bool
}

// readBuffer carries a socket through a flood while the program waits for a core.
// The usual size holds only three of the largest datagrams.
const readBuffer = 2 << 20

// ipConn is what ipv4.PacketConn and ipv6.PacketConn have in common.
type ipConn interface {
	JoinGroup(*net.Interface, net.Addr) error
	SetMulticastInterface(*net.Interface) error
	SetMulticastLoopback(bool) error
}

func bindPortably(at netip.AddrPort, shared bool) (net.PacketConn, error) {
	network := "udp6"
	if at.Addr().Is4() {
		network = "udp4"
	}
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var err error
		return errors.Join(raw.Control(func(fd uintptr) {
			hearOnlyJoined(fd, at.Addr().Is4())
			if shared {
				err = sharePort(fd)
			}
		}), err)
	}}
	// For a group, package net binds the wildcard address.
	return config.ListenPacket(context.Background(), network, at.String())
}

func openSocket(iface *net.Interface, at netip.AddrPort, shared bool) (*socket, error) {
	conn, err := bind(iface, at, shared)
	if err != nil {
		return nil, err
	}
	port := conn.LocalAddr().(*net.UDPAddr).AddrPort().Port()
	s := &socket{conn: conn.(*net.UDPConn), at: endpoint(at.Addr(), port)}
	_ = s.conn.SetReadBuffer(readBuffer) // the system may grant less
	if err := errors.Join(s.configure(iface, at.Addr()), s.prepareReader()); err != nil {
		conn.Close()
		return nil, err
	}
	return s, nil
}

func (s *socket) configure(iface *net.Interface, a netip.Addr) error {
	var ip ipConn
	if a.Is4() {
		s.v4 = ipv4.NewPacketConn(s.conn)
		ip = s.v4
	} else {
		s.v6 = ipv6.NewPacketConn(s.conn)
		ip = s.v6
	}
	// Unix consults the sender's loopback option, Windows the receiver's.
	if err := ip.SetMulticastLoopback(true); err != nil {
		return err
	}
	if a.IsMulticast() {
		return ip.JoinGroup(iface, &net.UDPAddr{IP: a.AsSlice()})
	}
	return ip.SetMulticastInterface(iface)
}

func (s *socket) write(data []byte, to netip.AddrPort, dscp, ttl uint8) error {
	if dscp != s.dscp || ttl != s.ttl {
		if err := s.mark(int(dscp)<<2, int(ttl)); err != nil {
			return err
		}
		s.dscp, s.ttl = dscp, ttl
	}
	if s.writeAtOnce(data, to) {
		return nil
	}
	if err := s.conn.SetWriteDeadline(time.Now().Add(writePatience)); err != nil {
		return err
	}
	_, err := s.conn.WriteToUDPAddrPort(data, to)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		// A busy host can use up the patience before the write is even tried.
		_ = s.conn.SetWriteDeadline(time.Now().Add(writePatience))
		_, err = s.conn.WriteToUDPAddrPort(data, to)
	}
	return err
}

func (s *socket) mark(class, ttl int) error {
	var classErr, ttlErr error
	if s.v4 != nil {
		classErr, ttlErr = s.v4.SetTOS(class), errors.Join(s.v4.SetMulticastTTL(ttl), s.v4.SetTTL(ttl))
	} else {
		classErr, ttlErr = s.v6.SetTrafficClass(class), errors.Join(s.v6.SetMulticastHopLimit(ttl), s.v6.SetHopLimit(ttl))
	}
	if !setsDSCP {
		return ttlErr
	}
	return errors.Join(classErr, ttlErr)
}

func (s *socket) close() error {
	s.stopReader()
	return s.conn.Close()
}

// plain is an address as the protocol carries it.
func plain(a netip.Addr) netip.Addr { return a.Unmap().WithZone("") }
