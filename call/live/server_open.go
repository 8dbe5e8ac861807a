package live

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/call/keys"
	"talkaround/call/server"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/tcp"
	"talkaround/wire/udp"
)

const (
	defaultListen = "127.0.0.1:5060"
	// portTries is how often a free UDP port may turn out to be taken for TCP.
	portTries = 8

	// writeLimit is how long a connection may take over a handshake, or one of our messages.
	writeLimit = 5 * time.Second
)

// ServerOptions say which lab server to run.
type ServerOptions struct {
	// Profile, if nil, is the built-in one.
	Profile *profile.Profile
	// Listen is HOST:PORT, where port 0 is any. If it is empty, the profile's
	// server address serves if that is on loopback, or else 127.0.0.1:5060.
	Listen string
	// Log and Capture are as in Options.
	Log, Capture string
}

// Serve opens the sockets and starts the lab server. The caller must Close it.
func Serve(o ServerOptions) (*Server, error) {
	p := cmp.Or(o.Profile, profile.Builtin(""))
	at, err := listenAddress(cmp.Or(o.Listen, loopbackServer(p)))
	if err != nil {
		return nil, fmt.Errorf("cannot listen: %w", err)
	}
	if p.Server.TLS && o.Listen == "" && loopbackServer(p) == p.Server.Address && p.Lab.CertFile != "" && cmp.Or(p.Lab.TLSPort, at.Port()) == at.Port() {
		at = netip.AddrPortFrom(at.Addr(), at.Port()-1) // the profile's handsets expect TLS at its port
	}
	link, err := udp.Open(udp.Options{Interface: at.Addr().Zone(), Address: at.Addr().WithZone("")})
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w", at, err)
	}
	link.SetGuard(crash.Guard)
	s := &Server{
		journal: newJournal(p), clock: clock{time.Now()}, link: link,
		streams:  newStreams(link, tcp.Options{Patience: writeLimit, DialPatience: detourLimit, Idle: 2 * p.Server.Keepalive}),
		stopping: make(chan struct{}), stopped: make(chan struct{}),
	}
	if err := s.start(p, at.Port(), o); err != nil {
		s.streams.Close(0, func(tcp.Report) {})
		link.Close()
		return nil, err
	}
	s.greet(p)
	go s.run()
	return s, nil
}

// loopbackServer looks no name up, so a profile alone never exposes the server.
func loopbackServer(p *profile.Profile) string {
	host, _, _ := net.SplitHostPort(p.Server.Address)
	if a, _ := netip.ParseAddr(host); a.IsLoopback() || strings.EqualFold(host, "localhost") {
		return p.Server.Address
	}
	return defaultListen
}

func listenAddress(hostPort string) (netip.AddrPort, error) {
	at, err := netip.ParseAddrPort(hostPort)
	if err != nil && !strings.HasPrefix(hostPort, ":") {
		all, err := resolve(hostPort)
		if err != nil {
			return at, err
		}
		at = all[max(0, slices.IndexFunc(all, func(at netip.AddrPort) bool { return at.Addr().Is4() }))]
	}
	a := at.Addr().Unmap()
	if !a.IsValid() || a.IsUnspecified() || a.IsMulticast() {
		return at, fmt.Errorf("%q is not one address of this machine, which the server needs to tell handsets where to send their voice", hostPort)
	}
	return netip.AddrPortFrom(a, at.Port()), nil
}

func (s *Server) start(p *profile.Profile, port uint16, o ServerOptions) (err error) {
	if s.sip, err = s.listenForSIP(port); err != nil {
		return err
	}
	if p.Lab.CertFile != "" {
		if err := s.listenForTLS(p, port == 0); err != nil {
			return err
		}
	}
	if s.voice, err = s.link.Reserve(0); err != nil {
		return err
	}
	if s.floor, err = s.link.Reserve(0); err != nil {
		return err
	}
	if err := s.listen(); err != nil { // frees the ports that were tried in vain
		return err
	}
	s.core, err = server.New(server.Config{Profile: p, SIP: s.sip, TLS: s.tls, Voice: s.voice, Floor: s.floor, Seed: rand.Uint64()})
	if err != nil {
		return err
	}
	s.core.AllowStreams()
	ring, err := keys.Load(p)
	if err != nil {
		return err
	}
	s.core.UseKeys(ring)
	return s.openJournal(o.Log, o.Capture, s.MarshalEvent)
}

// listenForSIP takes the same port for UDP and TCP.
func (s *Server) listenForSIP(port uint16) (at netip.AddrPort, err error) {
	for range portTries {
		if at, err = s.link.Reserve(port); err != nil {
			break
		}
		if err = s.streams.Listen(s.link.Zoned(at)); err == nil || port != 0 {
			break
		}
	}
	return at, err
}

// listenForTLS takes the port above SIP's unless the profile names one. Where any
// port will do for SIP, a later one will for TLS.
func (s *Server) listenForTLS(p *profile.Profile, anyPort bool) error {
	config, err := serverTLS(p)
	if err != nil {
		return err
	}
	for n := range uint16(portTries) {
		s.tls = netip.AddrPortFrom(s.sip.Addr(), cmp.Or(p.Lab.TLSPort, s.sip.Port()+1+n))
		if s.tls.Port() == 0 {
			return errors.New("there is no port above SIP's for TLS: set lab.tls_port")
		}
		if err = s.streams.ListenTLS(s.link.Zoned(s.tls), config); err == nil || !anyPort {
			break
		}
	}
	return err
}

func (s *Server) greet(p *profile.Profile) {
	var names []string
	for _, g := range p.Groups {
		names = append(names, g.Name)
	}
	where := s.sip.String() + " (UDP and TCP)"
	if s.tls.IsValid() {
		where += " and " + s.tls.String() + " (TLS)"
	}
	text := fmt.Sprintf("a lab server, not for production, is listening at %s for %s", where, strings.Join(names, ", "))
	s.publish(call.Event{Time: s.now().Wall, Kind: call.EventReady, Text: wire.Printable(text)}, true)
	if p.Server.TLS && !s.tls.IsValid() {
		text = "warning: the profile's handsets use TLS, for which the server needs lab.cert_file and lab.key_file"
		s.publish(call.Event{Time: s.now().Wall, Kind: call.EventNotice, Text: text}, true)
	}
	if s.sip.Addr().IsLoopback() {
		return
	}
	who := "anyone who can reach it"
	if p.Server.Password != "" {
		who = "anyone with the password"
	}
	text = "warning: the server listens beyond loopback; SIP over UDP and TCP is not encrypted, and " + who + " can register as any user"
	s.publish(call.Event{Time: s.now().Wall, Kind: call.EventNotice, Text: text}, true)
}
