package live

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strconv"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/sipmsg"
	"talkaround/wire/tcp"
	"talkaround/wire/udp"
)

const (
	// partingGrace is how long quit waits for the server to de-register us, and
	// how long the last messages over TCP have to leave.
	partingGrace = 300 * time.Millisecond
	// lookupLimit bounds the search for a host name.
	lookupLimit = 5 * time.Second
)

// uplink is a handset's way to its server.
type uplink struct {
	// server is zero until a host name has been looked up.
	server  netip.AddrPort
	named   bool
	streams *tcp.Pool
	// told is the failure that was last reported, until the server is heard.
	told string
	// registering is true while a REGISTER awaits its outcome.
	registering bool
}

func newUplink(p *profile.Profile, link *udp.Link, server netip.AddrPort) uplink {
	return uplink{
		server: server,
		named:  p.Server.Address != "" && !server.IsValid(),
		streams: tcp.New(tcp.Options{
			Split:    sipmsg.Split,
			From:     link.Zoned(netip.AddrPortFrom(link.Address(), 0)).Addr(),
			Patience: p.Server.Timeout,
			Idle:     p.Server.Keepalive + 2*p.Server.Timeout, // by then a keep-alive has failed
		}),
	}
}

// saw follows the server's signs of life, and our registration.
func (u *uplink) saw(f *call.Frame, sent bool) {
	if !sent && f.From == u.server {
		u.told = ""
	}
	if f.Protocol != call.SIP || !sent && f.From != u.server {
		return
	}
	if m := f.Decoded().SIP; m != nil {
		if _, method := m.CSeq(); method == "REGISTER" && (sent || m.Status >= 200) {
			u.registering = sent
		}
	}
}

// part stays a moment after quit: a de-REGISTER counts only once its digest
// challenge is answered.
func (d *driver) part() {
	grace := time.After(partingGrace)
	for d.uplink.registering {
		select {
		case <-grace:
			return
		case <-d.link.Ready():
			if g, ok, _ := d.link.Receive(); ok && g.From == d.uplink.server { // no call may start now
				d.take(g)
			}
		case r := <-d.uplink.streams.Reports():
			d.receiveStream(r)
		}
	}
}

// literalServer is the profile's server, if it is an IP address that own can reach.
func literalServer(p *profile.Profile, own netip.Addr) netip.AddrPort {
	at, err := netip.ParseAddrPort(p.Server.Address)
	if a := at.Addr().Unmap().WithZone(""); err == nil && a.Is4() == own.Is4() {
		return netip.AddrPortFrom(a, at.Port())
	}
	return netip.AddrPort{}
}

// needsLookup is true at each fresh start, since a name may have moved.
func (d *driver) needsLookup() bool {
	return d.uplink.named && d.handset.Status(d.now()).Server == nil
}

// lookUp finds the server's address of the same IP version as own.
func lookUp(hostPort string, own netip.Addr) (netip.AddrPort, error) {
	all, err := resolve(hostPort)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("cannot find the server: %w", err)
	}
	for _, at := range all {
		if at.Addr().Is4() == own.Is4() {
			return netip.AddrPortFrom(at.Addr().WithZone(""), at.Port()), nil
		}
	}
	return netip.AddrPort{}, fmt.Errorf("the server %s has no address of the same IP version as ours, %s", hostPort, own)
}

// resolve gives at least one address for HOST:PORT.
func resolve(hostPort string) ([]netip.AddrPort, error) {
	host, digits, err := net.SplitHostPort(hostPort)
	port, portErr := strconv.ParseUint(digits, 10, 16)
	if err != nil || portErr != nil || host == "" {
		return nil, fmt.Errorf("%q is not HOST:PORT, such as 127.0.0.1:5060", hostPort)
	}
	ctx, cancel := context.WithTimeout(context.Background(), lookupLimit)
	defer cancel()
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return nil, err
	}
	var all []netip.AddrPort
	for _, a := range addresses {
		all = append(all, netip.AddrPortFrom(a.Unmap(), uint16(port)))
	}
	return all, nil
}

// forServer is true of SIP and of the media of a call through the server, which
// may go to another host than SIP does.
func (d *driver) forServer(p call.Packet) bool {
	port, config := p.From.Port(), d.profile.Server
	_, last := config.Ports(len(d.profile.Groups) - 1)
	return d.uplink.server.IsValid() && !p.To.Addr().IsMulticast() && config.LocalPort <= port && port <= last
}

func (d *driver) receiveStream(r tcp.Report) {
	now := d.catchUp()
	d.recordStream(r)
	switch {
	case r.Outgoing:
	case r.Err == nil:
		to := netip.AddrPortFrom(d.link.Address(), d.profile.Server.LocalPort)
		d.apply(d.handset.Receive(now, call.Packet{From: r.Remote, To: to, Data: r.Data, Transport: wire.TCP}), false)
	case errors.Is(r.Err, tcp.ErrIdle), d.handset.Status(now).Server == nil: // nothing was waiting for it
	case errors.Is(r.Err, io.EOF):
		d.unreachable(fmt.Errorf("the server at %s closed the TCP connection", r.Remote))
	case r.Local.IsValid():
		d.unreachable(fmt.Errorf("the TCP connection to the server at %s broke: %w", r.Remote, r.Err))
	default:
		d.unreachable(fmt.Errorf("cannot reach the server at %s over TCP: %w", r.Remote, r.Err))
	}
}

// dropDeadStream gives up the connection along with the server. TCP would back
// off for minutes, and then deliver requests that have long been given up.
func (d *driver) dropDeadStream(events []call.Event) {
	for _, e := range events {
		if e.Kind == call.EventState && e.To == call.OutOfCoverage {
			d.uplink.streams.Drop(d.uplink.server)
		}
	}
}

// unreachable tells the cause once. It is no fault of the radio, which still
// works off-network; the handset's timeout tells the consequence.
func (d *driver) unreachable(err error) {
	text := wire.Printable(err.Error())
	if d.link.Loopback() && !d.uplink.server.Addr().IsLoopback() {
		text = fmt.Sprintf("cannot reach the server at %s: a handset on loopback reaches only this machine; name an interface with --interface or in the profile", d.uplink.server)
	}
	if text != d.uplink.told {
		d.uplink.told = text
		d.deliver(call.Event{Time: d.now().Wall, Kind: call.EventNotice, Text: text, Reason: wire.Printable(err.Error())}, changeLimit)
	}
}
