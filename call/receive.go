package call

import (
	"bytes"
	"net/netip"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/call/internal/secure"
	"talkaround/call/internal/traffic"
	"talkaround/wire"
	"talkaround/wire/floor"
)

const (
	clauseMONP        = "24.379 15"
	clauseFloorCoding = "24.380 8"
)

// port is one of the handset's ports: what it is for, and whose it is.
type port struct {
	// protocol is "" if the handset takes nothing from the sender there.
	protocol Protocol
	// session is nil for signalling, and for a group's ports outside a call.
	session *media.Session
	// key is nil for a port in clear.
	key *secure.Key
}

func (h *Handset) portOf(p *Packet) port {
	switch number := p.To.Port(); {
	case number == h.reader.Port:
		return port{protocol: MONP}
	case h.client != nil && number == h.client.Local().Port() && !p.To.Addr().IsMulticast():
		return port{protocol: SIP}
	}
	// Private calls and broadcasts come first in the list and take only their
	// own sender's packets, so a broadcast may share a group call's ports.
	for _, s := range h.sessions {
		if protocol := s.Local.Carry(p.To); protocol != "" && s.Takes(protocol, p.From.Addr()) {
			return port{protocol, s, s.KeyOf(protocol)}
		}
	}
	// Outside a call no floor machine acts, but names are learnt.
	for _, g := range h.groups {
		if usual := media.GroupPorts(g.Config); usual.Carry(p.To) != "" {
			return port{protocol: usual.Carry(p.To), key: g.Media.Key}
		}
	}
	return port{}
}

// read fills in r, and makes the packet the frame that this step's events refer to.
func (h *Handset) read(at Instant, p *Packet, r *traffic.Reading) port {
	to := h.portOf(p)
	if to.protocol == SIP {
		p.Data = h.client.Tokens.Conceal(p.Data)
	}
	assumed := to.protocol
	if assumed == "" {
		assumed = traffic.ByLook(p.Data)
	}
	h.reader.Read(r, p.toReadWith(to.key), assumed)
	if !h.env.Quiet {
		f := frameOf(*p, r.Clone())
		h.frame = f
		h.later(func() { h.observe(at, f, false) })
	}
	return to
}

func (h *Handset) deliver(p *Packet, r *traffic.Reading, to port) {
	switch from := p.From.Addr(); {
	case to.protocol == "":
		if h.firstFrom("stray", from) {
			h.scope().Drop(core.Because("", "no call of ours takes media from that sender at %s", p.To))
		}
	case to.session != nil && h.awaitsKey(p, to.session):
	case r.Protection != nil && !h.admit(p, r, to):
	case r.Protocol != to.protocol && r.Aside():
		h.receiveAside(from, r, to)
	case r.Protocol != to.protocol:
		if h.firstFrom("misplaced", from) {
			h.scope().Drop(core.Because("", "it came to %s, a port for another protocol", p.To))
		}
	case r.Protocol == RTP:
		h.receiveVoice(from, r, to.session)
	case r.Protocol == Floor:
		h.receiveFloor(from, r, to.session)
	case r.Protocol == MONP:
		h.receiveMONP(p, r)
	default:
		h.receiveSIP(p, r)
	}
}

// firstFrom holds back a report that would come with every packet of a sender.
func (h *Handset) firstFrom(topic string, from netip.Addr) bool {
	return !h.env.Quiet && h.recent.first(topic, from, h.env.Mono)
}

// receiveAside takes what is neither signalling, speech nor floor control.
func (h *Handset) receiveAside(from netip.Addr, r *traffic.Reading, to port) {
	if s := to.session; s != nil && r.HasSequence() && s.Control.Hears(r.Voice.SSRC) {
		s.Reception.Pass(&r.Voice)
	}
	switch {
	case to.protocol == MONP: // where no keep-alive is needed, so it may be a message gone wrong
		_, err := wire.Decode(r.Data)
		h.scope().Drop(core.Because(clauseMONP, "it is taken for a keep-alive (%v)", err))
	case to.protocol != SIP && h.firstFrom(string(r.Protocol), from):
		h.scope().Drop(core.Because("", "it asks nothing of a handset"))
	}
}

func (h *Handset) receiveMONP(p *Packet, r *traffic.Reading) {
	if r.Err != nil {
		h.scope().Drop(core.Because(clauseMONP, "%v", r.Err))
		return
	}
	m, from := r.MONP, p.From.Addr()
	if m.SDP != "" && !bytes.Equal(r.Data, p.Data) {
		// The reading has no keys, but we must announce a call's SDP as it came.
		whole, _ := wire.Decode(p.Data)
		m = &whole
	}
	g := h.group(m.Group)
	if m.Group != "" && g == nil {
		h.scope().Drop(core.Because(clauseMONP, "it is for group %.80q, which is not in the profile", m.Group))
		return
	}
	scope := h.scope()
	if g != nil {
		scope = g.Scope
	} else {
		scope.Peer = h.otherParty(m)
	}
	h.tellReceived(scope.Subject, m)
	h.hearMONP(m, r.SDP, scope.Peer, from)
	switch t := m.Type; {
	case t <= wire.GroupCallImminentPerilEnd:
		g.Receive(m, from)
	case t <= wire.GroupCallBroadcastEnd:
		h.receiveBroadcast(g, m, from)
	case t <= wire.PrivateEmergencyCallCancelAck:
		h.receivePrivate(scope, m, from)
	case t <= wire.GroupEmergencyAlertCancelAck:
		g.alert.Receive(m, from)
	default:
		scope.Drop(core.Because(clauseMONP, "it carries another service's message"))
	}
}

func (h *Handset) group(id string) *talkgroup {
	for _, g := range h.groups {
		if g.Config.ID == id {
			return g
		}
	}
	return nil
}

func (h *Handset) receiveVoice(from netip.Addr, r *traffic.Reading, s *media.Session) {
	switch v := &r.Voice; {
	case r.Err != nil:
		if h.firstFrom("voice", from) {
			h.scope().Drop(core.Because("", "%v", r.Err))
		}
	case s == nil || v.SSRC == h.env.SSRC:
	case !s.Voice(v.SSRC, from):
		if h.firstFrom("voice", from) {
			s.Drop(core.Because(offfloor.Clause, "its sender, SSRC %08x, does not have the floor", v.SSRC))
		}
	case !h.env.Quiet:
		if err := h.hearVoice(s, v); err != nil && h.firstFrom("payload", from) {
			h.scope().Drop(core.Because("", "%v", err))
		}
	}
}

func (h *Handset) receiveFloor(from netip.Addr, r *traffic.Reading, s *media.Session) {
	scope := h.scope()
	if s != nil {
		scope = s.Scope
	}
	if r.Err != nil {
		// The whole datagram is suspect, so no part of it changes any state.
		scope.Drop(core.Because(clauseFloorCoding, "%v", r.Err))
		return
	}
	for i := range r.Floor {
		m := &r.Floor[i]
		if s == nil || !s.Relayed() {
			if m.SSRC == h.env.SSRC {
				continue // multicast loops back
			}
			h.hearFloor(m, from)
		}
		if h.frame != nil && i > 0 {
			h.frame = new(*h.frame)
			h.frame.Name = m.Type.String()
		}
		h.tellReceived(scope.Subject, m)
		switch {
		case s == nil:
			scope.Drop(core.Because(offfloor.Clause, "we are not in that call"))
		case m.Indicator&floor.Broadcast != 0 && !s.Relayed() && s.CallType() != wire.BroadcastGroupCall:
			scope.Drop(core.Because(offfloor.Clause, "it belongs to a broadcast that we are not in"))
		default:
			if m.Type == floor.Request && !s.Relayed() {
				h.yieldFloor()
			}
			s.ReceiveFloor(m, from)
		}
	}
}
