package live

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/tcp"
	"talkaround/wire/udp"
)

const (
	// partingGrace is how long quit waits for the server to de-register us, and
	// how long the last messages over TCP have to leave.
	partingGrace = 300 * time.Millisecond
	// lookupLimit bounds the search for a host name.
	lookupLimit = 5 * time.Second
	// renewalRest keeps a server that closes every connection from causing a storm.
	renewalRest = 5 * time.Second
)

// uplink is a handset's way to its server.
type uplink struct {
	// server is zero until a host name has been looked up.
	server  netip.AddrPort
	named   bool
	streams *streams
	// secure is nil without TLS, and until its files have been read.
	secure *tls.Config
	// listening is true once the TCP port behind our Contact has been tried.
	listening bool
	token     token
	// fault is the failure that was last reported, until the server is heard.
	fault *AccessError
	// registering is true while a REGISTER awaits its outcome.
	registering bool
	// calm is the time before which a lost connection is not renewed at once.
	calm time.Duration
}

// openStreams starts with no connection, at the link's present address.
func (u *uplink) openStreams(config profile.Server, link *udp.Link) {
	o := tcp.Options{Patience: config.Timeout, Idle: config.Keepalive + 2*config.Timeout}
	if config.TLS {
		o.Patience = config.Timeout * 3 / 4 // a silent peer must be named before the request times out
	} else if !config.TCP {
		o.DialPatience = min(detourLimit, config.Timeout/2)
	}
	u.streams, u.listening = newStreams(link, o), false
	u.aimStreams(config)
}

// aimStreams follows server and secure. With TLS we accept no connection. Ours
// leaves from the Contact's port instead, by which a proxy finds it again.
func (u *uplink) aimStreams(config profile.Server) {
	u.streams.AcceptOnly(u.server.Addr())
	if config.TLS {
		u.streams.Secure(cmp.Or(u.secure, &tls.Config{}), config.LocalPort) // never plain, whatever went wrong
	}
}

// listenForStreams opens TCP wherever SIP is taken over UDP (RFC 3261 18.2.1).
func (d *driver) listenForStreams() {
	u, config := &d.uplink, d.profile.Server
	contact := netip.AddrPortFrom(d.link.Address(), config.LocalPort)
	if u.listening || config.TLS || !u.server.IsValid() || !slices.Contains(d.endpoints, contact) {
		return
	}
	u.listening = true
	if err := u.streams.Listen(d.link.Zoned(contact)); err != nil {
		d.orders.putFault(err.Error()+"; a long request from the server may not arrive: set another server.local_port", err)
	} else if config.TCP {
		u.streams.DialFromListener() // some servers dial the port that our REGISTER came from, not the Contact's
	}
}

// saw follows the server's signs of life, and our registration.
func (u *uplink) saw(f *call.Frame, sent bool) {
	if f.Protocol != call.SIP || !sent && f.From.Addr() != u.server.Addr() {
		return
	}
	if !sent {
		u.fault = nil
	}
	if m := f.Decoded().SIP; m != nil {
		if _, method := m.CSeq(); method == "REGISTER" && (sent || m.Status >= 200) {
			u.registering = sent
		} else if sent && f.Transport == wire.TCP && m.Method != "" && m.Get("Expires") == "0" {
			u.registering = true // a de-REGISTER may be waiting behind it
		}
	}
}

// part stays a moment after quit: a de-REGISTER counts only once its digest
// challenge is answered.
func (d *driver) part() {
	grace, half := time.After(partingGrace), time.After(partingGrace/2)
	for d.uplink.registering {
		select {
		case <-grace:
			return
		case <-half:
			d.apply(d.handset.StreamFailed(d.now()), false) // the rest goes by UDP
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

// needsAccess is true at each fresh start, since a name may have moved and a
// file may have been mended.
func (d *driver) needsAccess() bool {
	config := d.profile.Server
	return (d.uplink.named || config.TLS || config.TokenFile != "") && d.handset.Status(d.now()).Server == nil
}

// access is what going online needs that is slow to get.
type access struct {
	server netip.AddrPort
	secure *tls.Config
	token  token
}

func findAccess(p *profile.Profile, own netip.Addr) (a access, err error) {
	if a.server = literalServer(p, own); !a.server.IsValid() && p.Server.Address != "" {
		if a.server, err = lookUp(p.Server.Address, own); err != nil {
			return a, &AccessError{StepResolve, err, "check server.address"}
		}
	}
	secure, fault := clientTLS(p)
	if fault != nil {
		return a, fault
	}
	a.secure, a.token = secure, readToken(p)
	return a, nil
}

func (d *driver) takeAccess(a access) {
	u := &d.uplink
	u.server, u.secure, u.token.fault = a.server, a.secure, nil // a fault of the token is told afresh
	u.aimStreams(d.profile.Server)
	d.handset.SetServer(a.server)
	d.takeToken(a.token)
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
	now, u := d.catchUp(), &d.uplink
	d.recordStream(r)
	u.streams.learn(r)
	switch {
	case r.Outgoing:
	case r.Err == nil:
		to := netip.AddrPortFrom(d.link.Address(), d.profile.Server.LocalPort)
		d.apply(d.handset.Receive(now, call.Packet{From: r.Remote, To: to, Data: r.Data, Transport: wire.TCP}), false)
	case r.Accepted || r.Remote != u.server:
		if !r.Closed() && !errors.Is(r.Err, tcp.ErrIdle) {
			reason := wire.Printable(r.Err.Error())
			d.publish(call.Event{
				Time: now.Wall, Kind: call.EventDropped, Mode: call.OnNetwork,
				Text: fmt.Sprintf("the TCP connection with %s has ended", r.Remote), Reason: reason,
			}, false)
		}
	case !d.profile.Server.TCP:
		d.apply(d.handset.StreamFailed(now), false)
	default:
		d.loseStream(now, r)
	}
}

// loseStream follows the end of the connection that carries all our SIP.
func (d *driver) loseStream(now call.Instant, r tcp.Report) {
	u, fault, status := &d.uplink, streamFault(r), d.handset.Status(now).Server
	switch {
	case status == nil: // nothing was waiting for it
	case status.State == call.Online && r.Unsent == nil && u.calm <= now.Mono:
		u.calm, fault.Remedy = now.Mono+renewalRest, "connecting again"
		if !errors.Is(r.Err, tcp.ErrIdle) {
			d.unreachable(fault)
		}
		d.apply(d.handset.StreamLost(now), false)
	default:
		if d.unreachable(fault); status.State == call.Registering && (r.Unsent != nil || fault.Step == StepTLS) {
			d.apply(d.handset.Unreachable(now, u.fault.Err.Error()), false)
		}
	}
}

// dropDeadStream gives up the connection along with the server. TCP would back
// off for minutes, and then deliver requests that have long been given up. The
// handset may know only of a timeout, so the event gets the real cause.
func (d *driver) dropDeadStream(events []call.Event) {
	for i, e := range events {
		if e.Kind == call.EventState && e.To == call.OutOfCoverage {
			d.uplink.streams.Drop(d.uplink.server)
			if fault := d.uplink.fault; fault != nil {
				events[i].Reason = wire.Printable(fault.Err.Error())
			}
		}
	}
}

// unreachable tells the cause once. It is no fault of the radio, which still
// works off-network; the handset's timeout tells the consequence.
func (d *driver) unreachable(fault *AccessError) {
	u, reason := &d.uplink, wire.Printable(fault.Err.Error())
	if d.link.Loopback() && !u.server.Addr().IsLoopback() && fault.Step == StepConnect {
		fault = &AccessError{
			StepConnect, fmt.Errorf("cannot reach the server at %s: a handset on loopback reaches only this machine", u.server),
			"name an interface with --interface or in the profile",
		}
	}
	if u.fault == nil || u.fault.Error() != fault.Error() {
		d.deliver(call.Event{Time: d.now().Wall, Kind: call.EventNotice, Text: wire.Printable(fault.Error()), Reason: reason}, changeLimit)
	}
	u.fault = fault
}
