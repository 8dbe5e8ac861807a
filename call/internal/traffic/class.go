package traffic

import (
	"net/netip"

	"talkaround/call/internal/rtcp"
	"talkaround/call/internal/secure"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/sipmsg"
)

const (
	sipPort          = 5060
	firstDynamicType = 96
)

// class tells which protocol a packet is meant for, or "" if nothing on the air
// has. s is the stream that it goes to, if an SDP has named one.
func (r *Reader) class(p *Packet, s *stream) wire.Protocol {
	switch b := p.Data; {
	case p.Transport == wire.TCP, !isRTP(b) && sipmsg.Is(b):
		return wire.SIP
	case p.To.Port() == r.Port:
		return wire.MONP
	case floor.Is(b):
		return wire.Floor
	case s == nil:
		return r.unnamed(p)
	case s.voice && s.floor:
		return ByLook(b)
	case s.floor:
		return wire.Floor
	}
	return wire.RTP
}

// unnamed is class for a port that no SDP has named.
func (r *Reader) unnamed(p *Packet) wire.Protocol {
	switch {
	case isAPP(p.Data) && secure.IsControl(p.Data):
		return wire.Floor
	case r.Keys.named(p.Data) != nil:
		return ByLook(p.Data)
	case rtcp.Is(p.Data):
		if protocol := rtcp.Protocol(p.Data); protocol != wire.RTCP || r.streams.reportedAt(p.To) != nil {
			return protocol
		}
	case (p.To.Port() == sipPort || p.From.Port() == sipPort) && keepAlive(p.Data) != "":
		return wire.KeepAlive
	}
	return ""
}

// reportedAt is the voice stream whose RTCP goes to an address: it takes the
// port after the voice's (RFC 3550 11).
func (t *streams) reportedAt(a netip.AddrPort) *stream {
	if s := t.at(netip.AddrPortFrom(a.Addr(), a.Port()-1)); s != nil && s.voice {
		return s
	}
	return nil
}

// ofRTCP tells what b is, which came for voice or floor control, starts as RTCP
// and holds no floor message that can be seen.
func ofRTCP(b []byte, meant wire.Protocol, s *stream) wire.Protocol {
	const appHeaderSize = 12
	switch {
	case s != nil && s.voice && b[1]&0x7f == s.call.Format.PayloadType:
		return meant // an SDP may give voice a type that looks like RTCP
	case meant == wire.Floor && isAPP(b) && (len(b) < appHeaderSize || s != nil && (s.call.Format.Secure || s.call.Format.KeyMgmt)):
		return meant // its name is cut off, or encrypted
	}
	return rtcp.Protocol(b)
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
	case rtcp.Is(p.Data):
		return rtcp.Protocol(p.Data)
	case bare:
		return wire.MONP
	}
	return ""
}

// IsDynamicRTP reports whether b starts as RTP of a payload type that AMR-WB can have.
func IsDynamicRTP(b []byte) bool { return isRTP(b) && b[1]&0x7f >= firstDynamicType }

// isRTP reports whether b starts with the version of RTP and RTCP.
func isRTP(b []byte) bool { return len(b) > 1 && b[0]>>6 == 2 }

// isAPP reports whether b starts as an RTCP APP packet.
func isAPP(b []byte) bool { return isRTP(b) && b[1] == 204 }
