package live

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/wire"
	"talkaround/wire/udp"
)

// carrier is what the network did during one step of the handset. Its faults
// are reported after the step's own events.
type carrier struct {
	// arrived is when the step's datagram came, and left when each of those that
	// are still to be recorded went.
	arrived time.Time
	left    []time.Time

	listened, aired                  bool
	deafness, failure, serverFailure error
}

// network is the driver as the handset's call.Link.
type network struct{ *driver }

func (n network) Send(p call.Packet) error {
	// Sockets come first, or the answer could arrive before anything listens for it.
	n.listen()
	c := &n.carrier
	var err error
	if p.Transport == wire.TCP {
		err = n.uplink.streams.send(p.To, p.Data)
	} else {
		at := time.Now()
		if err = n.link.Send(udp.Datagram(p)); err == nil {
			c.left = append(c.left, at)
		}
	}
	if n.forServer(p) {
		c.serverFailure = cmp.Or(err, c.serverFailure)
	} else {
		c.aired, c.failure = true, cmp.Or(err, c.failure)
	}
	return err
}

func (n network) Saw(f *call.Frame, sent bool) {
	n.uplink.saw(f, sent)
	at := n.carrier.arrived
	switch {
	case f.Transport == wire.TCP:
		return // recordStream knows the connection's true ports
	case sent:
		at, n.carrier.left = n.carrier.left[0], n.carrier.left[1:]
	}
	if n.capture != nil {
		n.capture.Record(at, *f)
	}
}

// wanted is where to listen.
func (d *driver) wanted() []netip.AddrPort {
	if !d.serverOnly {
		return d.handset.Endpoints()
	}
	contact := netip.AddrPortFrom(d.link.Address(), d.profile.Server.LocalPort)
	return slices.DeleteFunc(slices.Clone(d.handset.Endpoints()), func(at netip.AddrPort) bool { return at != contact })
}

// listen follows the handset's endpoints.
func (d *driver) listen() {
	if want := d.wanted(); !slices.Equal(want, d.endpoints) {
		d.endpoints = slices.Clone(want)
		d.carrier.listened, d.carrier.deafness = true, d.link.Listen(d.endpoints)
	}
	d.listenForStreams()
}
