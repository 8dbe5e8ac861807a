package call

import (
	"strings"

	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sipmsg"
)

// Protocol tells what a frame's bytes are.
type Protocol = wire.Protocol

// The protocols.
const (
	MONP  = wire.MONP
	Floor = wire.Floor
	RTP   = wire.RTP
	SIP   = wire.SIP
)

// Frame is a packet with what the handset made of it.
type Frame struct {
	Packet
	Protocol Protocol
	// Name is the standard's name for the message, where that much was readable.
	Name string
}

// Fields lays the frame out. With an error it returns the fields before it.
func (f *Frame) Fields() ([]wire.Field, error) {
	switch f.Protocol {
	case MONP:
		return wire.Dissect(f.Data)
	case Floor:
		return floor.Dissect(f.Data)
	case RTP:
		return rtp.Dissect(f.Data)
	case SIP:
		return sipmsg.Dissect(f.Data)
	}
	return nil, nil
}

// Identify tells what a packet on a call's ports is, given the port of MONP.
// SIP is known by its content, and its frame holds a copy without secrets.
func Identify(p Packet, signalling uint16) Frame {
	const rtcpAPP = 204
	switch b := p.Data; {
	case sipmsg.Is(b):
		p.Data = sipmsg.Redact(b)
		return Frame{p, SIP, sipmsg.Name(b)}
	case p.To.Port() == signalling && len(b) == 0:
		return Frame{p, MONP, ""}
	case p.To.Port() == signalling:
		return Frame{p, MONP, wire.Type(b[0]).String()}
	case len(b) > 1 && b[1] == rtcpAPP:
		return Frame{p, Floor, floor.Type(b[0] & 0x0f).String()}
	}
	return Frame{p, RTP, "RTP"}
}

// Summary gives the frame's main facts, or why it cannot be decoded, in words
// that are safe on a terminal.
func (f *Frame) Summary() string {
	var parts []string
	var err error
	switch f.Protocol {
	case MONP:
		var m wire.Message
		if m, err = wire.Decode(f.Data); err == nil {
			return m.Summary()
		}
	case Floor:
		var messages []floor.Message
		messages, err = floor.Decode(f.Data)
		for _, m := range messages {
			parts = append(parts, m.Summary())
		}
	case RTP:
		var p rtp.Packet
		if p, err = rtp.Decode(f.Data); err == nil {
			return p.Summary()
		}
	case SIP:
		var m *sipmsg.Message
		if m, err = sipmsg.Parse(f.Data); err == nil {
			return m.Summary()
		}
	}
	if err != nil {
		parts = append(parts, wire.Printable(err.Error()))
	}
	return strings.Join(parts, "; ")
}
