package call

import (
	"bytes"
	"cmp"
	"net/netip"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
)

const (
	clauseMONP        = "24.379 15"
	clauseFloorCoding = "24.380 8"
)

// hold makes a packet the frame that this step's events refer to.
func (h *Handset) hold(p *Packet, protocol Protocol, name string) {
	if !h.env.Quiet {
		h.frame = &Frame{Packet: *p, Protocol: protocol, Name: name}
		h.frame.Data = bytes.Clone(p.Data)
	}
}

func (h *Handset) receiveMONP(p *Packet) {
	m, err := wire.Decode(p.Data)
	name := ""
	if len(p.Data) > 0 {
		name = wire.Type(p.Data[0]).String()
	}
	h.hold(p, MONP, name)
	if err != nil {
		h.scope().Drop(core.Because(clauseMONP, "%v", err))
		return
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
		scope.Peer = h.otherParty(&m)
	}
	from := p.From.Addr()
	if !h.env.Quiet {
		h.emitFrame(EventReceived, scope.Subject, "", h.frame, m.Summary())
	}
	h.hearMONP(&m, scope.Peer, from)
	switch t := m.Type; {
	case t <= wire.GroupCallImminentPerilEnd:
		g.Receive(&m)
	case t <= wire.GroupCallBroadcastEnd:
		h.receiveBroadcast(g, &m, from)
	case t <= wire.PrivateEmergencyCallCancelAck:
		h.receivePrivate(scope, &m, from)
	case t <= wire.GroupEmergencyAlertCancelAck:
		g.alert.Receive(&m, from)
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

// hearMONP notes who sent a message, where it tells.
func (h *Handset) hearMONP(m *wire.Message, peer string, from netip.Addr) {
	switch m.Type {
	default:
		h.hear(cmp.Or(m.Sender, peer), from)
	case wire.GroupCallBroadcast, wire.GroupCallBroadcastEnd, wire.GroupEmergencyAlert:
		h.hear(m.Originator, from)
	case wire.GroupCallEmergencyEnd, wire.GroupCallImminentPerilEnd:
		h.hear(m.LastChangeUser, from)
	case wire.GroupCallAnnouncement:
		// Any member repeats an announcement. It is the originator's own only
		// if it comes from the address in the SDP's o= line.
		if d, _ := sdp.Parse(m.SDP); d.Origin == from.WithZone("") {
			h.hear(m.Originator, from)
		} else if !h.env.Heard.Knows(m.Originator) {
			h.hear(m.Originator, netip.Addr{})
		}
	}
}

// hear records a user other than ourselves, whom others name too.
func (h *Handset) hear(user string, from netip.Addr) *core.Peer {
	if user == "" || user == h.env.Me() || len(user) > core.MaxID {
		return &core.Peer{}
	}
	return h.env.Heard.Hear(user, from, h.env.Wall)
}

func (h *Handset) receiveMedia(p *Packet) {
	// Private calls and broadcasts come first in the list and take only their
	// own sender's packets, so a broadcast may share a group call's ports.
	for _, s := range h.sessions {
		if s.Sender.IsValid() && s.Sender.WithZone("") != p.From.Addr().WithZone("") {
			continue
		}
		if h.deliver(p, s, &s.Local) {
			return
		}
	}
	// Outside a call no floor machine acts, but names are learnt.
	for _, g := range h.groups {
		if usual := media.GroupPorts(g.Config); h.deliver(p, nil, &usual) {
			return
		}
	}
	if !h.env.Quiet && h.recent.first("stray", p.From.Addr(), h.env.Mono) {
		h.hold(p, RTP, "media")
		h.scope().Drop(core.Because("", "no call of ours takes media from that sender at %s", p.To))
	}
}

func (h *Handset) deliver(p *Packet, s *media.Session, at *media.Ports) bool {
	switch p.To {
	case at.Voice:
		h.receiveVoice(p, s)
	case at.Floor:
		h.receiveFloor(p, s)
	default:
		return false
	}
	return true
}

func (h *Handset) receiveVoice(p *Packet, s *media.Session) {
	v, err := rtp.Decode(p.Data)
	topic := "voice"
	switch {
	case err != nil:
	case s == nil || v.SSRC == h.env.SSRC:
		return
	case s.Voice(v.SSRC, p.From.Addr()):
		if h.env.Quiet {
			return
		}
		if topic, err = "payload", h.hearVoice(s, &v); err == nil {
			return
		}
	}
	if h.env.Quiet || !h.recent.first(topic, p.From.Addr(), h.env.Mono) {
		return
	}
	h.hold(p, RTP, "RTP")
	if err != nil {
		h.scope().Drop(core.Because("", "%v", err))
		return
	}
	s.Drop(core.Because(offfloor.Clause, "its sender, SSRC %08x, does not have the floor", v.SSRC))
}

func (h *Handset) receiveFloor(p *Packet, s *media.Session) {
	scope := h.scope()
	if s != nil {
		scope = s.Scope
	}
	messages, err := floor.Decode(p.Data)
	if err != nil {
		// The whole datagram is suspect, so no part of it changes any state.
		h.hold(p, Floor, "floor message")
		scope.Drop(core.Because(clauseFloorCoding, "%v", err))
		return
	}
	for i := range messages {
		m := &messages[i]
		if m.SSRC == h.env.SSRC {
			continue
		}
		if s == nil || !s.Relayed() {
			h.hearFloor(m, p.From.Addr())
		}
		if !h.env.Quiet {
			h.hold(p, Floor, m.Type.String())
			h.emitFrame(EventReceived, scope.Subject, "", h.frame, m.Summary())
		}
		switch {
		case s == nil:
			scope.Drop(core.Because(offfloor.Clause, "we are not in that call"))
		case m.Indicator&floor.Broadcast != 0 && !s.Relayed() && s.CallType() != wire.BroadcastGroupCall:
			scope.Drop(core.Because(offfloor.Clause, "it belongs to a broadcast that we are not in"))
		default:
			s.Control.Receive(m)
		}
	}
}

// hearFloor learns which user is behind which SSRC.
func (h *Handset) hearFloor(m *floor.Message, from netip.Addr) {
	switch m.Type {
	case floor.Deny:
		// It names the user who was refused, not its sender.
	case floor.Granted:
		if m.HasParty && m.Party != m.SSRC {
			h.hear(m.User, netip.Addr{}).Uses(m.Party)
			return
		}
		h.hear(m.User, from).Uses(m.SSRC)
	case floor.QueuePositionInfo:
		// Some stacks name the queued user here instead of themselves.
		if len(m.Queue) > 0 && m.Queue[0].User != m.User {
			h.hear(m.User, from).Uses(m.SSRC)
		}
	default:
		h.hear(m.User, from).Uses(m.SSRC)
	}
}
