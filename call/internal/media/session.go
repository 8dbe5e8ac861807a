// Package media is the media session of one call: where its voice and floor
// messages go, the voice that we send, and the floor machine.
package media

import (
	"cmp"
	"net/netip"

	"talkaround/call/internal/core"
	anyfloor "talkaround/call/internal/floor"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/call/internal/secure"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
)

const (
	clauseSDP       = "24.379 10.2.1.1.2"
	clauseFloorSDP  = "24.380 14"
	clauseDirection = "RFC 3264 6.1"
	payloadType     = 99
)

// Call is the call that a session belongs to.
type Call interface {
	CallType() wire.CallType
	// Priority is the ProSe per-packet priority.
	Priority() uint8
}

// Ports are the two destinations of a call's media.
type Ports struct{ Voice, Floor netip.AddrPort }

// At puts a voice port and a floor port at an address.
func At(a netip.Addr, voice, floor uint16) Ports {
	return Ports{netip.AddrPortFrom(a, voice), netip.AddrPortFrom(a, floor)}
}

// PortsOf is where an SDP asks for media to go.
func PortsOf(d *sdp.Session) Ports {
	return Ports{netip.AddrPortFrom(d.Address, d.AudioPort), netip.AddrPortFrom(cmp.Or(d.FloorAddress, d.Address), d.FloorPort)}
}

// Carry tells what the ports carry at an address, or "" if it is neither.
func (p *Ports) Carry(at netip.AddrPort) wire.Protocol {
	switch at {
	case p.Voice:
		return wire.RTP
	case p.Floor:
		return wire.Floor
	}
	return ""
}

// Moved gives the same ports at another address, if they are at the old one.
func (p Ports) Moved(old, to netip.Addr) Ports {
	if p.Voice.Addr() != old {
		return p
	}
	return At(to, p.Voice.Port(), p.Floor.Port())
}

// Session is one call's media.
type Session struct {
	// Local is where media arrives; it is zero while the session is closed.
	Local Ports
	// Sender, if set, is the only address that the call's voice comes from. See Takes.
	Sender netip.Addr
	// Key protects what is sent and heard, unless it is nil; see KeyOf. A group's
	// session has its GMK; a private call sets its PCK before it opens the session.
	Key *secure.Key
	// FloorOptional lets an SDP go without floor control, as a private call's may.
	FloorOptional bool
	// FirstVoice, if set, runs before the next voice packet is handled.
	FirstVoice func()
	// Control is the floor machine. Floor is the same off-network, and nil in
	// a call through a server.
	Control anyfloor.Participant
	Floor   *offfloor.Machine
	core.Scope
	Call
	remote Ports
	format sdp.Session
	voice  sender
	relay
	// Reception is that of the latest talk burst.
	Reception rtp.Stats
	// Unusable is why the SDP left the call without media, or while the session
	// is open, why we may only listen.
	Unusable error
}

// New makes a closed session.
func New(s core.Scope, call Call) *Session {
	m := NewRelayed(s, call)
	m.Floor = offfloor.New(s, m)
	m.Control = m.Floor
	return m
}

// GroupPorts is where a group's own calls put their media.
func GroupPorts(g *profile.Group) Ports {
	return At(g.Address, g.MediaPort, g.FloorPort)
}

// GroupOffer describes the media of a call that we start (10.2.1.1.2).
func GroupOffer(env *core.Env, g *profile.Group, callID uint16) sdp.Session {
	return Offer(env, GroupPorts(g), callID, g.Queueing)
}

// Offer describes AMR-WB voice and floor control at the given ports.
func Offer(env *core.Env, at Ports, callID uint16, queueing bool) sdp.Session {
	v := env.Profile.Voice
	return sdp.Session{
		ID: uint64(callID), Origin: env.Address.WithZone(""), Address: at.Voice.Addr().WithZone(""),
		AudioPort: at.Voice.Port(), FloorPort: at.Floor.Port(),
		AMRWB: true, PayloadType: payloadType, Queueing: queueing,
		OctetAlign: v.OctetAlign, ModeSet: v.ModeSet, Frames: v.FramesPerPacket,
		// Every member is bound by this limit, so it must not be our own priority.
		Priority: 255,
	}
}

// OpenGroup opens the media that a group call's SDP describes. If the SDP is
// unusable the call goes on without media.
func (m *Session) OpenGroup(g *profile.Group, text string, role offfloor.Role) {
	d, err := m.read(text, Terms{Multicast: true, Own: m.Address}, nil)
	if err != nil {
		m.GoWithout(clauseSDP, err)
		return
	}
	// A direction in a multicast SDP binds every member alike (RFC 3264 5.2), but
	// its author may mean only itself. By either reading, silence is allowed.
	d.NoReceive = (d.NoReceive || d.NoSend) && role != offfloor.Listening
	capacity := 0
	if g.Queueing && d.Queueing && m.CallType() != wire.BroadcastGroupCall {
		capacity = g.QueueCapacity
	}
	m.open(PortsOf(&d), PortsOf(&d), d)
	m.startFloor(role, offfloor.Options{Priority: m.floorPriority(d), Capacity: capacity})
}

// startFloor gives a protected call an SSRC of its own, which is a part of each nonce.
func (m *Session) startFloor(role offfloor.Role, o offfloor.Options) {
	ssrc := m.SSRC
	if m.Key != nil {
		var err error
		if ssrc, err = m.Key.NewSSRC(m.Secrets); err != nil {
			m.GoWithout("", err)
			return
		}
	}
	m.Floor.SSRC, m.voice.ssrc = ssrc, ssrc
	m.Floor.Start(role, o)
}

// GoWithout closes the media of a call that goes on with an unusable SDP.
func (m *Session) GoWithout(clause string, err error) {
	down := m.Control.Button().Down
	m.Close()
	m.Unusable = err
	m.Note(core.Because(clause, "the call has no voice or floor: its SDP is unusable: %v", err))
	if down {
		m.RefusePTT(clause)
	}
}

// floorPriority is the user's, held to the SDP's mc_priority (TS 24.380 12.1.2).
func (m *Session) floorPriority(d sdp.Session) uint8 {
	ours := m.Profile.User.FloorPriority
	if d.Priority == 0 || ours <= d.Priority {
		return ours
	}
	m.Note(core.Because("24.380 12.1.2", "the call's SDP holds our floor priority %d down to %d", ours, d.Priority))
	return d.Priority
}

func (m *Session) open(local, remote Ports, d sdp.Session) {
	if !d.NoReceive {
		m.flush() // its frames are of the old format
	}
	m.Local, m.remote, m.format, m.Unusable = local, remote, d, nil
	m.Out.EndpointsChanged()
	if !d.NoReceive {
		return
	}
	m.Unusable = errOneWay
	if m.Control.Button().Down {
		m.RefusePTT(clauseDirection)
	}
	if m.Relayed() {
		m.Control.Release()
	} else {
		m.Floor.StandDown()
	}
}

// Open reports whether the session has media.
func (m *Session) Open() bool { return m.Local.Voice.IsValid() }

// Floorless reports whether the other side's SDP has voice but no floor control.
func (m *Session) Floorless() bool { return m.format.AudioPort != 0 && m.format.FloorPort == 0 }

// Mute reports whether we may send no voice.
func (m *Session) Mute() bool { return !m.Open() || m.Unusable != nil }

// RefusePTT tells why a running call is Mute.
func (m *Session) RefusePTT(clause string) {
	if m.Open() {
		m.Refuse(core.Because(clauseDirection, "we may only listen to the call: %v", m.Unusable).With(core.CueDeny))
		return
	}
	m.Refuse(core.Because(clause, "the call has no floor: its SDP is unusable: %v", m.Unusable).With(core.CueDeny))
}

// Close ends the session. Nothing is sent.
func (m *Session) Close() {
	m.Sender, m.FirstVoice, m.Reception = netip.Addr{}, nil, rtp.Stats{}
	m.relay, m.voice.requested, m.Unusable = relay{}, false, nil
	m.Control.Stop()
	if m.Open() {
		if m.Key != nil {
			m.Key.EndCall()
		}
		m.Local, m.remote, m.format = Ports{}, Ports{}, sdp.Session{}
		m.Out.EndpointsChanged()
	}
}

// Voice handles a voice packet and reports whether it is to be played.
func (m *Session) Voice(ssrc uint32, from netip.Addr) bool {
	if first := m.FirstVoice; first != nil {
		m.FirstVoice = nil
		first()
	}
	return m.Control.Voice(ssrc, from)
}

// SendFloor sends a floor message to the call.
func (m *Session) SendFloor(msg *floor.Message, clause string) {
	r := m.route(m.Local.Floor, m.remote.Floor, clause)
	r.Key = m.KeyOf(wire.Floor)
	m.Out.SendFloor(r, msg)
}

func (m *Session) route(from, to netip.AddrPort, clause string) core.Route {
	return core.Route{Subject: m.Subject, To: to, FromPort: from.Port(), Priority: m.Priority(), Clause: clause, Key: m.Key}
}
