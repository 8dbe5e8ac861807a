package udp

import (
	"cmp"
	"net/netip"
	"time"
)

// arrival is a datagram with what the system knows of its coming.
type arrival struct {
	Datagram
	at      time.Time
	ifIndex int // 0 if the system does not tell
}

// Ready signals that Receive may have a datagram.
func (l *Link) Ready() <-chan struct{} { return l.ready }

// OnArrival has f called by the goroutine that the system wakes for a datagram,
// before Ready signals. A reply from there need not wait for a second thread to
// wake. f must not wait for the link's owner, and may use the link only while it
// keeps the owner out. OnArrival must be called before the first socket opens.
func (l *Link) OnArrival(f func()) { l.onArrival = f }

func (l *Link) arrive(s *socket) {
	l.woken.Store(s)
	if l.onArrival != nil {
		l.arriving.Add(1)
		l.onArrival()
		l.arriving.Add(-1)
	}
	l.wake()
}

func (l *Link) wake() {
	if l.arriving.Load() == 0 { // or else arrive will
		raise(l.ready)
	}
}

// raise signals a channel, unless a signal is waiting there already.
func raise(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Receive returns the next datagram for an endpoint, if there is one; it never
// waits. Call it once for each signal from Ready. After an error a socket is
// deaf until the next Listen.
//
// Datagrams come in order of arrival across all sockets. A Floor Granted follows
// its announcement by microseconds, on another port, and is useless before it.
func (l *Link) Receive() (d Datagram, ok bool, err error) {
	if err := cmp.Or(l.failure, l.readAhead()); err != nil {
		l.failure = nil
		l.wake()
		return d, false, err
	}
	now := time.Now()
	first, age := l.oldest(now)
	if first == nil {
		return d, false, nil
	}
	a := first.next
	first.next, l.arrived = nil, now.Add(-age)
	l.wake()
	return a.Datagram, l.admit(first, a), nil
}

// oldest is the socket that holds the oldest datagram, and that one's age.
func (l *Link) oldest(now time.Time) (first *socket, age time.Duration) {
	dating := l.dating(now)
	for _, s := range l.sockets {
		if s.next == nil {
			continue
		}
		if a := dating.age(s.next.at); first == nil || a > age || a == age && s.next.at.Before(first.next.at) {
			first, age = s, a
		}
	}
	if first == nil {
		l.emptied = now
	}
	return first, age
}

// Arrived is when the system took in the datagram that Receive returned last.
// Like time.Now it has a monotonic reading.
func (l *Link) Arrived() time.Time { return l.arrived }

// Waiting is how long the next datagram has waited; 0 if there is none.
func (l *Link) Waiting() time.Duration {
	l.failure = cmp.Or(l.failure, l.readAhead())
	first, age := l.oldest(time.Now())
	if first != nil || l.failure != nil {
		l.wake()
	}
	return age
}

// readAhead reads one datagram from each socket that has one, and looks again
// until it finds no more: nothing unread is then older than what is held.
func (l *Link) readAhead() error {
	// Reading the likeliest socket unasked saves a system call before a reply.
	if s := l.woken.Swap(nil); s != nil && l.sockets[s.at] == s && s.hungry() {
		if err := l.fill(s); err != nil {
			return err
		}
	}
	for again := true; again; {
		again = false
		for _, s := range l.poller.readable(l.sockets) {
			if err := l.fill(s); err != nil {
				return err
			}
			again = again || s.next != nil
		}
	}
	return nil
}

func (l *Link) fill(s *socket) (err error) {
	if s.next, err = l.poller.read(s); err != nil {
		s.broken = true
		return l.explain("listen on", s.at, err)
	}
	return nil
}

// admit drops our echoes, and what a group's socket hears only because it is
// bound to the wildcard address: other destinations and other interfaces.
func (l *Link) admit(s *socket, a *arrival) bool {
	otherInterface := a.To.Addr().IsMulticast() && a.ifIndex != 0 && a.ifIndex != l.iface.Index
	if !s.wanted || a.To != s.at || otherInterface {
		return false
	}
	if a.From.Addr() == l.address && s.pending.settle(a.Data) {
		l.echoes++
		return false
	}
	return true
}

// hungry reports whether the socket is to be read.
func (s *socket) hungry() bool { return s.next == nil && !s.broken }

func endpoint(a netip.Addr, port uint16) netip.AddrPort { return netip.AddrPortFrom(plain(a), port) }
