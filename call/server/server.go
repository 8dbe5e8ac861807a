// Package server is a small MCPTT server for the lab (3GPP TS 24.379, TS
// 24.380), not for production. Like call.Handset it is a pure value: packets and
// time go in, packets and events come out.
package server

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/internal/core"
	"talkaround/call/internal/secure"
	"talkaround/call/internal/sipua"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/sipmsg"
)

// The bounds of the tables. Beside them, a group has one call, a user has one
// leg in each call and one subscription of each kind, and sipua bounds the
// transactions.
const (
	maxUsers   = 256
	maxAliases = 8     // of one user
	maxMessage = 16384 // octets of SIP
)

const (
	clauseSIP      = "RFC 3261"
	defaultTimeout = 4 * time.Second
	ttl            = 64
)

// Config is what makes one server differ from another.
type Config struct {
	// Profile gives the groups, and the service URI, password and timeout.
	Profile *profile.Profile
	// SIP, Voice and Floor are where the server listens, on a port each. An
	// unspecified address stands for the one that each client sent to.
	SIP, Voice, Floor netip.AddrPort
	// TLS, if set, is where the streams arrive that are inside TLS.
	TLS netip.AddrPort
	// Seed fixes tags, session identities and nonces.
	Seed uint64
}

// Server hosts a profile's groups. It is not safe for concurrent use.
type Server struct {
	config Config
	env    core.Env
	agent  sipua.Agent
	ring   *keys.Ring
	// nonceKey signs digest nonces, which therefore need no table.
	nonceKey string
	// Slices, not maps, so that a run repeats exactly.
	users  []*user
	calls  []*groupCall
	boards []*board

	out call.Output
	// frame is what this step received.
	frame *call.Frame
	// hushed is the time until which ignored voice is not reported again.
	hushed time.Duration
	// lookout tells encrypted voice, which is relayed as it is.
	lookout secure.Lookout
}

// New makes a server with no users and no calls.
func New(c Config) (*Server, error) {
	if c.Profile == nil || len(c.Profile.Groups) == 0 {
		return nil, errors.New("the server needs a profile with a group")
	}
	var ports []uint16
	for _, at := range []netip.AddrPort{c.SIP, c.Voice, c.Floor} {
		if !at.IsValid() || at.Port() == 0 || slices.Contains(ports, at.Port()) {
			return nil, fmt.Errorf("SIP, voice and floor need an address and a port each, not %s, %s and %s", c.SIP, c.Voice, c.Floor)
		}
		ports = append(ports, at.Port())
	}
	for _, g := range c.Profile.Groups {
		if err := sipmsg.CheckURI(g.ID); err != nil {
			return nil, fmt.Errorf("a server cannot host group %s: %w", wire.Printable(g.Name), err)
		}
	}
	s := &Server{config: c}
	s.env.Profile, s.env.Rand = c.Profile, rand.New(rand.NewPCG(c.Seed, 0x736572766572))
	s.env.SSRC = s.env.Rand.Uint32()
	s.agent = sipua.Agent{
		Env: &s.env, Local: c.SIP, Timeout: cmp.Or(c.Profile.Server.Timeout, defaultTimeout),
		Send: s.sendSIP, OnRequest: s.request,
	}
	s.nonceKey = s.agent.Token() + s.agent.Token()
	return s, nil
}

// Receive handles a packet: SIP, voice or floor control, by p.To's port.
func (s *Server) Receive(now call.Instant, p call.Packet) call.Output {
	s.Advance(now)
	p.From, p.To = unmap(p.From), unmap(p.To)
	switch port := p.To.Port(); {
	case p.Transport == wire.TCP:
		s.receiveSIP(p)
	case s.isOwn(p.From, p.To.Addr()):
		s.hold(p, call.RTP, "a datagram")
		s.drop("", "it comes from the server's own port")
	case port == s.config.SIP.Port():
		s.receiveSIP(p)
	case port == s.config.Voice.Port():
		s.receiveVoice(p)
	case port == s.config.Floor.Port():
		s.receiveFloor(p)
	default:
		s.hold(p, call.RTP, "a datagram")
		s.drop("", "the server does not listen on port %d", port)
	}
	return s.out
}

// ReceiveStream handles one whole SIP message from a TCP connection.
func (s *Server) ReceiveStream(now call.Instant, p call.Packet) call.Output {
	p.Transport = wire.TCP
	return s.Receive(now, p)
}

// Streams reports whether a packet of the last Output goes over TCP, on the
// connection that came from p.To.
func (s *Server) Streams(p call.Packet) bool {
	return slices.ContainsFunc(s.out.Packets, func(o call.Packet) bool {
		return o.Transport == wire.TCP && o.To == p.To && bytes.Equal(o.Data, p.Data)
	})
}

// Advance fires the timers that are due.
func (s *Server) Advance(now call.Instant) call.Output {
	s.out.Packets, s.out.Events, s.frame = s.out.Packets[:0], s.out.Events[:0], nil
	s.env.Advance(now.Mono, now.Wall)
	return s.out
}

// Deadline is the Mono time at which Advance is next needed, if it is.
func (s *Server) Deadline() (time.Duration, bool) { return s.env.Next() }

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// local is a listening address as known to a client that sent to reached.
func local(listening netip.AddrPort, reached netip.Addr) netip.AddrPort {
	if listening = unmap(listening); listening.Addr().IsUnspecified() && reached.IsValid() {
		return netip.AddrPortFrom(reached, listening.Port())
	}
	return listening
}

// isOwn tells our own sockets, to which media must not be sent round in a loop.
func (s *Server) isOwn(a netip.AddrPort, reached netip.Addr) bool {
	c := s.config
	return a == local(c.SIP, reached) || a == local(c.Voice, reached) || a == local(c.Floor, reached)
}

func (s *Server) receiveSIP(p call.Packet) {
	if len(bytes.Trim(p.Data, "\r\n")) == 0 {
		return // a keep-alive (RFC 5626)
	}
	s.hold(p, call.SIP, "SIP")
	if len(p.Data) > maxMessage {
		s.drop(clauseSIP, "it has %d octets, and the limit is %d", len(p.Data), maxMessage)
		return
	}
	m, err := sipmsg.Parse(p.Data)
	if err != nil {
		s.drop(clauseSIP, "%v", err)
		return
	}
	s.frame.Name = sipmsg.Name(p.Data)
	s.emitFrame(call.EventReceived, "", s.frame, m.Summary())
	from := sipua.Peer{Address: p.From, Stream: p.Transport == wire.TCP, Local: local(s.config.SIP, p.To.Addr())}
	if from.Stream && p.To == s.config.TLS {
		from.TLS, from.Local = true, p.To
	}
	if err := s.agent.Receive(from, m); err != nil {
		s.drop(clauseSIP, "%v", err)
	}
}

func (s *Server) sendSIP(to sipua.Peer, m *sipmsg.Message) {
	data, err := m.Append(nil)
	if err != nil {
		s.note("", clauseSIP, "cannot send %s to %s: %v", cmp.Or(m.Method, outcome(m)), to.Address, err)
		return
	}
	p := s.send(to.Local, to.Address, data)
	if to.Stream {
		p.Transport = wire.TCP
		s.out.Packets[len(s.out.Packets)-1] = p
	}
	p.Data = sipmsg.Redact(data)
	s.emitFrame(call.EventSent, "", &call.Frame{Packet: p, Protocol: call.SIP, Name: sipmsg.Name(data)}, m.Summary())
}

func (s *Server) send(from, to netip.AddrPort, data []byte) call.Packet {
	p := call.Packet{From: from, To: to, Data: data, TTL: ttl}
	s.out.Packets = append(s.out.Packets, p)
	return p
}

// request takes each request that belongs to no dialog.
func (s *Server) request(in *sipua.Incoming) {
	var no *refusal
	switch in.Method {
	case "REGISTER":
		no = s.register(in)
	case "OPTIONS":
		no = s.options(in)
	case "PUBLISH":
		no = s.publish(in)
	case "SUBSCRIBE":
		if eventPackage(in) == sipua.ConferenceEvent {
			no = s.subscribeToCall(in)
		} else {
			no = s.subscribe(in)
		}
	case "MESSAGE":
		no = s.message(in)
	case "INVITE":
		no = s.invite(in)
	default:
		no = notAllowed()
	}
	s.refuse(in, "", no)
}

const allowed = "REGISTER, OPTIONS, PUBLISH, SUBSCRIBE, INVITE, ACK, CANCEL, BYE, UPDATE, INFO, MESSAGE"

func notAllowed() *refusal {
	return refused(405, clauseSIP, "the server does not take that method here").with("Allow", allowed)
}

func without[T comparable](list []T, item T) []T {
	return slices.DeleteFunc(list, func(o T) bool { return o == item })
}
