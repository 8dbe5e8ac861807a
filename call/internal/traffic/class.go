package traffic

import (
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/sipmsg"
)

// class tells a packet's protocol, or "" if nothing on the air has. s is the
// stream that it goes to, if an SDP has named one.
func (r *Reader) class(p *Packet, s *stream) wire.Protocol {
	switch b := p.Data; {
	case p.Transport == wire.TCP, !isRTP(b) && sipmsg.Is(b):
		return wire.SIP
	case p.To.Port() == r.Port:
		return wire.MONP
	case floor.Is(b):
		return wire.Floor
	case s == nil:
		return ""
	case s.voice && s.floor:
		return ByLook(b)
	case s.floor:
		return wire.Floor
	}
	return wire.RTP
}

// ByLook tells floor control from voice on a port that may carry either.
func ByLook(b []byte) wire.Protocol {
	if isAPP(b) || floor.Is(b) {
		return wire.Floor
	}
	return wire.RTP
}

// OfPasted tells the protocol of octets that someone chose, and that therefore
// need no SDP. It gives "" for a datagram that is plainly something else.
func OfPasted(p *Packet) wire.Protocol {
	switch bare := !p.To.IsValid(); {
	case bare && isRTP(p.Data), IsDynamicRTP(p.Data):
		return ByLook(p.Data)
	case bare:
		return wire.MONP
	}
	return ""
}

// IsDynamicRTP reports whether b starts as RTP of a payload type that AMR-WB can have.
func IsDynamicRTP(b []byte) bool { return isRTP(b) && b[1]&0x7f >= 96 }

// isRTP reports whether b starts with the version of RTP and RTCP.
func isRTP(b []byte) bool { return len(b) > 1 && b[0]>>6 == 2 }

// isAPP reports whether b starts as an RTCP APP packet.
func isAPP(b []byte) bool { return isRTP(b) && b[1] == 204 }
