// Package udp is a handset's sockets: one address on one interface, listening
// on multicast groups that other handsets on the same host may share.
package udp

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"talkaround/wire"
)

// Datagram is one UDP datagram. Its addresses carry no zone.
type Datagram struct {
	From, To netip.AddrPort
	Data     []byte
	// DSCP is 0 on a received datagram where the system does not tell.
	DSCP uint8
	// TTL is the time to live or hop limit. 0 sends 255; on a received datagram
	// it means that the system does not tell.
	TTL uint8
	// Transport is always UDP. It lets a Datagram convert to a call.Packet and back.
	Transport wire.Transport
}

// Options choose where a Link is.
type Options struct {
	// Interface, if empty, is the one that holds Address, or else loopback.
	Interface string
	// Address, if zero, is one of the interface's. On loopback it is the first
	// 127.0.0.N, from 2 up, that no other Link on this host has.
	Address netip.Addr
	// IPv6 asks for an IPv6 address when Address is zero.
	IPv6 bool
}

// Link is a set of sockets. It is not safe for concurrent use.
type Link struct {
	iface   net.Interface
	address netip.Addr
	first   netip.Addr // the address at Open
	claim   io.Closer  // nil unless the address is ours alone
	// held are the ports that Claim holds.
	held []io.Closer
	// unshared is set by Reserve.
	unshared bool

	sockets  map[netip.AddrPort]*socket
	watchers sync.WaitGroup
	guard    func()
	ready    chan struct{}
	// woken is the socket on which something arrived last, if it is still to be read.
	woken atomic.Pointer[socket]
	// onArrival is OnArrival's, and arriving counts its calls under way.
	onArrival func()
	arriving  atomic.Int32
	poller    poller
	echoes    uint64
	arrived   time.Time
	// emptied is when nothing was last found waiting.
	emptied time.Time
	// failure is an error of reading that Receive has yet to return.
	failure error
	follower
}

// Open settles the interface and the address. It listens on nothing yet.
func Open(o Options) (*Link, error) {
	all, err := interfaces()
	if err != nil {
		return nil, err
	}
	iface, address, err := choose(all, o)
	if err != nil {
		return nil, err
	}
	l := &Link{
		iface:   iface,
		address: address,
		sockets: map[netip.AddrPort]*socket{},
		ready:   make(chan struct{}, 1),
		emptied: time.Now(),
		guard:   func() {},
	}
	switch {
	case !address.IsValid():
		l.address, l.claim = claimFirstFree()
	case address.Is4() && address.IsLoopback():
		l.claim = claim(netip.AddrPortFrom(address, claimPort))
	}
	l.options, l.first = o, l.address
	return l, nil
}

// SetGuard names a function that each of the link's goroutines defers, to deal
// with a panic. It must be called before the link is used.
func (l *Link) SetGuard(guard func()) { l.guard = guard }

func (l *Link) start(work func()) {
	l.watchers.Go(func() {
		defer l.guard()
		work()
	})
}

// Address is the link's own address.
func (l *Link) Address() netip.Addr { return l.address }

// Exclusive reports whether the address is known to be this link's alone.
func (l *Link) Exclusive() bool { return l.claim != nil }

// Interface is the interface's name.
func (l *Link) Interface() string { return l.iface.Name }

// Loopback reports whether the interface is a loopback interface.
func (l *Link) Loopback() bool { return l.iface.Flags&net.FlagLoopback != 0 }

// Echoes counts the link's own datagrams that came back and were dropped.
func (l *Link) Echoes() uint64 { return l.echoes }

// Listen makes the link hear these endpoints and no others. Each is a multicast
// group or the link's own address. One that fails costs no other, and the next
// call tries it again.
func (l *Link) Listen(endpoints []netip.AddrPort) error {
	if l.lost != nil {
		return fmt.Errorf("deaf: %w", l.lost)
	}
	for at, s := range l.sockets {
		wanted := slices.Contains(endpoints, at)
		sendsOnly := at.Addr() == l.address &&
			slices.ContainsFunc(endpoints, func(e netip.AddrPort) bool { return e.Port() == at.Port() })
		s.wanted = wanted
		if s.broken || !wanted && !sendsOnly {
			s.close()
			delete(l.sockets, at)
		}
	}
	var first error
	for _, at := range endpoints {
		if _, err := l.socket(at, true); err != nil && first == nil {
			first = l.explain("listen on", at, err)
		}
	}
	return first
}

// Reserve listens on a port of the link's address, as a server does: from now
// on the link shares no port. With 0 the system chooses one.
func (l *Link) Reserve(port uint16) (netip.AddrPort, error) {
	l.unshared = true
	at := netip.AddrPortFrom(l.address, port)
	s, err := l.socket(at, true)
	if err != nil {
		return at, l.explain("listen on", at, err)
	}
	delete(l.sockets, at)
	l.sockets[s.at] = s
	return s.at, nil
}

// Send sends from the link's own address and the port of d.From.
func (l *Link) Send(d Datagram) error {
	if err := l.send(d); err != nil {
		return l.explain("send to", d.To, err)
	}
	return nil
}

func (l *Link) send(d Datagram) error {
	if d.To.Addr().Is4() != l.address.Is4() {
		return l.wrongFamily()
	}
	s, err := l.socket(netip.AddrPortFrom(l.address, d.From.Port()), false)
	if err != nil {
		return err
	}
	if err := s.write(d.Data, l.Zoned(d.To), d.DSCP, cmp.Or(d.TTL, 255)); err != nil {
		return err
	}
	if listener := l.sockets[d.To]; listener != nil && listener.wanted {
		listener.pending.expect(d.Data)
	}
	return nil
}

// Close closes every socket, waits for their goroutines and frees the address.
func (l *Link) Close() error {
	errs := []error{l.closeSockets()}
	if l.stop != nil {
		l.stop()
		l.stop = nil
	}
	l.watchers.Wait()
	if l.claim != nil {
		errs = append(errs, l.claim.Close())
		l.claim = nil
	}
	return errors.Join(append(errs, l.release(0))...)
}

func (l *Link) closeSockets() error {
	var errs []error
	for _, s := range l.sockets {
		errs = append(errs, s.close())
	}
	clear(l.sockets)
	return errors.Join(errs...)
}

// socket returns the socket for an endpoint, opening it if need be.
func (l *Link) socket(at netip.AddrPort, wanted bool) (*socket, error) {
	if s := l.sockets[at]; s != nil {
		return s, nil
	}
	if l.lost != nil {
		return nil, l.lost
	}
	if at.Addr().Is4() != l.address.Is4() {
		return nil, l.wrongFamily()
	}
	if !at.Addr().IsMulticast() && at.Addr() != l.address {
		return nil, fmt.Errorf("it is neither a multicast group nor our address, %s", l.address)
	}
	s, err := openSocket(&l.iface, l.Zoned(at), !l.unshared)
	if err != nil {
		return nil, err
	}
	s.wanted = wanted
	l.sockets[at] = s
	l.start(func() { s.watch(func() { l.arrive(s) }, l.wake) })
	return s, nil
}

// Zoned names the interface in an IPv6 address that means nothing without it.
// It does so by index: package net remembers a name's index for a minute, in which
// the interface may be made anew.
func (l *Link) Zoned(at netip.AddrPort) netip.AddrPort {
	a := at.Addr()
	if a.Is6() && (a.IsLinkLocalUnicast() || a.IsLinkLocalMulticast() || a.IsInterfaceLocalMulticast()) {
		return netip.AddrPortFrom(a.WithZone(strconv.Itoa(l.iface.Index)), at.Port())
	}
	return at
}

func (l *Link) wrongFamily() error {
	return fmt.Errorf("our address, %s, is of the other IP version", l.address)
}

// explain says what failed and, where the cause is a known one, how to mend it.
func (l *Link) explain(action string, at netip.AddrPort, err error) error {
	var op *net.OpError
	if errors.As(err, &op) {
		err = op.Err // the rest repeats the addresses
	}
	hint := l.remedy(err)
	if hint != "" {
		hint = "; " + hint
	}
	return fmt.Errorf("cannot %s %s (%s on %s): %w%s", action, at, l.address, l.iface.Name, err, hint)
}
