package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/profile"
	"talkaround/wire/udp"
)

const (
	tickEvery = 200 * time.Millisecond
	// maxFollowed bounds the sockets that peers can make us open with their SDP.
	maxFollowed = 64
	// maxDrained bounds the frames still taken after the end, on air that is never quiet.
	maxDrained = 10_000
)

// Listener hears groups and sends nothing. It listens on no unicast address.
type Listener struct {
	link    *udp.Link
	sorter  *Sorter
	fixed   []netip.AddrPort
	media   []netip.AddrPort
	started time.Time
	at      time.Duration // of the last frame
	frames  int
	fault   error
	crowded error

	protections protections
}

// Listen joins the groups, on the port of MONP and on their media ports. The
// caller must Close the listener.
func Listen(network profile.Network, groups []profile.Group) (*Listener, error) {
	if len(groups) == 0 {
		return nil, errors.New("there is no group to listen to")
	}
	link, err := udp.Open(aside(network, groups[0].Address.Is6()))
	if err != nil {
		return nil, err
	}
	link.SetGuard(crash.Guard)
	l := &Listener{link: link, sorter: NewSorter(network.Port), started: time.Now()}
	for _, g := range groups {
		for _, port := range []uint16{network.Port, g.MediaPort, g.FloorPort} {
			l.fixed = append(l.fixed, netip.AddrPortFrom(g.Address, port))
		}
	}
	if err := link.Listen(l.fixed); err != nil {
		return nil, errors.Join(err, link.Close())
	}
	return l, nil
}

// aside keeps the link off the loopback addresses that handsets claim.
func aside(network profile.Network, ipv6 bool) udp.Options {
	o := udp.Options{Interface: network.Interface, Address: network.Address, IPv6: ipv6}
	loopback := !ipv6 && (!o.Address.IsValid() || o.Address.Unmap().Is4() && o.Address.IsLoopback())
	if o.Interface != "" {
		iface, err := net.InterfaceByName(o.Interface)
		loopback = loopback && err == nil && iface.Flags&net.FlagLoopback != 0
	}
	if loopback {
		o.Address = netip.AddrFrom4([4]byte{127, 255, 255, 254})
	}
	return o
}

// Interface is the name of the interface listened on.
func (l *Listener) Interface() string { return l.link.Interface() }

// Close leaves the groups. Run must have returned.
func (l *Listener) Close() error { return l.link.Close() }

// Run hands each frame to heard until ctx ends. Five times a second it gives
// tick the time, on the frames' clock, and why a socket is deaf if one is.
// Neither may wait: frames are lost once the system's buffers are full.
func (l *Listener) Run(ctx context.Context, heard func(Frame), tick func(at time.Duration, fault error)) {
	ticker := time.NewTicker(tickEvery)
	defer ticker.Stop()
	for {
		select {
		case <-l.link.Ready():
			l.receive(heard)
		case <-l.link.Changed():
			l.drain(heard)
			l.link.Refresh()
			l.join()
			tick(time.Since(l.started), cmp.Or(l.fault, l.crowded))
		case <-ticker.C:
			l.drain(heard) // or a frame that waits would count as absent
			tick(time.Since(l.started), cmp.Or(l.fault, l.crowded))
			if l.fault != nil {
				l.join()
			}
		case <-ctx.Done():
			l.drain(heard)
			return
		}
	}
}

func (l *Listener) drain(heard func(Frame)) {
	for n := 0; n < maxDrained && (l.receive(heard) || l.link.Waiting() > 0); n++ {
	}
}

func (l *Listener) receive(heard func(Frame)) bool {
	d, ok, err := l.link.Receive()
	l.fault = cmp.Or(err, l.fault)
	if !ok {
		return false
	}
	// Frames that waited while the process was stopped keep their spacing.
	now := l.link.Arrived()
	l.at = max(l.at, now.Sub(l.started))
	frame := l.sorter.Identify(call.Packet{From: d.From, To: d.To, Data: d.Data, TTL: d.TTL})
	if frame.Protocol == call.MONP {
		l.follow()
	}
	l.frames++
	f := Frame{Number: l.frames, Time: now, At: l.at, Frame: frame}
	heard(f)
	l.protections.add(&f)
	return true
}

// follow listens where the SDP heard so far says that media goes.
func (l *Listener) follow() {
	var media []netip.AddrPort
	for _, at := range l.sorter.Media() {
		if at.Addr().Is4() == l.link.Address().Is4() && !slices.Contains(l.fixed, at) {
			media = append(media, at)
		}
	}
	l.crowded = nil
	if len(media) > maxFollowed {
		l.crowded = fmt.Errorf("SDP has named more than %d media ports: the rest are not listened on", maxFollowed)
		// Those that are heard already stay.
		media = slices.DeleteFunc(media, func(at netip.AddrPort) bool { return slices.Contains(l.media, at) })
		media = slices.Concat(l.media, media)[:maxFollowed]
	}
	if !slices.Equal(media, l.media) {
		l.media = media
		l.join()
	}
}

func (l *Listener) join() { l.fault = l.link.Listen(slices.Concat(l.fixed, l.media)) }
