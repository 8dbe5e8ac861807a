package call

import (
	"bytes"
	"cmp"
	"strings"

	anyfloor "talkaround/call/internal/floor"
	"talkaround/call/internal/secure"
	"talkaround/call/internal/sipua"
	"talkaround/call/internal/traffic"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/mcxml"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

// Protocol tells what a frame's bytes are.
type Protocol = wire.Protocol

// The protocols of a call. Package wire has those of what else comes to its ports.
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
	// Clear is the bytes without their protection, if Data is protected.
	Clear []byte
	// Reading is opaque. It spares the methods decoding Data again, and is zero
	// in a frame that is made by hand.
	Reading traffic.Handle
}

// Identify tells what a packet on a call's ports is, given the port of MONP.
// SIP is known by its content. The frame of a packet with secrets holds a copy without them.
// It has only this packet to go by; a trace.Sorter also follows SDP.
func Identify(p Packet, signalling uint16) Frame {
	reader, r := traffic.New(signalling), new(traffic.Reading)
	reader.Read(r, p.toRead(), traffic.ByLook(p.Data))
	return *frameOf(p, r)
}

func (p *Packet) toRead() *traffic.Packet {
	return &traffic.Packet{From: p.From, To: p.To, Data: p.Data, Transport: p.Transport}
}

// toReadWith is toRead for a handset, which knows the key of each of its ports.
func (p *Packet) toReadWith(key *secure.Key) *traffic.Packet {
	return &traffic.Packet{From: p.From, To: p.To, Data: p.Data, Transport: p.Transport, Keyed: true, Key: key}
}

func frameOf(p Packet, r *traffic.Reading) *Frame {
	p.Data = r.Data
	return &Frame{Packet: p, Protocol: r.Protocol, Name: r.Name(), Clear: r.Clear, Reading: traffic.Keep(r)}
}

func (f *Frame) reading() *traffic.Reading {
	if r := traffic.Kept(f.Reading, f.Protocol, f.Data); r != nil {
		return r
	}
	reader := traffic.New(0)
	return reader.ReadAs(&traffic.Packet{Data: f.readable()}, f.Protocol)
}

// readable is the bytes that can be decoded.
func (f *Frame) readable() []byte {
	if f.Clear != nil {
		return f.Clear
	}
	return f.Data
}

// shown is Data without secrets, also in a frame that was made by hand.
func (f *Frame) shown() []byte {
	if f.Protocol == SIP || f.Protocol == MONP {
		return f.reading().Data
	}
	return f.Data
}

// Clone gives a frame with bytes of its own, for one that is to outlive them.
func (f *Frame) Clone() Frame {
	c := *f
	if r := traffic.Kept(f.Reading, f.Protocol, f.Data); r != nil {
		r = r.Clone()
		c.Data, c.Reading = r.Data, traffic.Keep(r)
	} else {
		c.Data = bytes.Clone(f.Data)
	}
	return c
}

// Decoded is what a frame says. What it points to is shared, and must not be changed.
type Decoded struct {
	// Err is why the frame cannot be decoded. MONP and Floor then hold what came
	// before the fault.
	Err error
	// The frame's Protocol says which of these is set. Of a frame that could not
	// be opened, Floor is empty and Voice has no payload.
	MONP  *wire.Message
	Floor []floor.Message
	Voice *rtp.Packet
	SIP   *sipmsg.Message
	// SDP is a message's own, or for media the one that named its port. It may be nil.
	SDP *sdp.Session

	// Mode, Group and CallID tell the frame's call, as far as it or an SDP before
	// it does. Only off-network calls have an identifier.
	Mode      Mode
	Group     string
	CallID    uint16
	HasCallID bool
}

// Decoded gives what the frame says.
func (f *Frame) Decoded() Decoded {
	r := f.reading()
	d := Decoded{Err: r.Err, MONP: r.MONP, Floor: r.Floor, SIP: r.SIP, SDP: r.SDP, Mode: modeOf(r.OnNetwork())}
	if r.Protocol == RTP && r.Err == nil {
		d.Voice = &r.Voice
	}
	if m := r.MONP; m != nil {
		d.Group, d.CallID, d.HasCallID = m.Group, m.CallID, m.CallID != 0 || m.Caller != "" || m.SDP != ""
	} else if c := r.Call; c != nil {
		d.SDP, d.Group, d.CallID, d.HasCallID = &c.Format, c.Group, c.ID, !c.OnNetwork()
	}
	return d
}

// Urgency is how grave a situation a frame tells of.
type Urgency uint8

// The urgencies, in rising order. They equal wire.CallType's ranks.
const (
	UrgencyNone Urgency = iota
	UrgencyPeril
	UrgencyEmergency
)

// Urgency goes by the frame's call type or indicators. An alert counts as an
// emergency, and a frame that ends one does not.
func (f *Frame) Urgency() Urgency {
	var kind wire.CallType
	switch r := f.reading(); {
	case r.Err != nil:
	case r.MONP != nil && r.MONP.Type == wire.GroupEmergencyAlert:
		return UrgencyEmergency
	case r.MONP != nil:
		kind = r.MONP.CallType
	case len(r.Floor) > 0:
		kind = anyfloor.TypeOf(r.Floor[0].Indicator)
	case r.SIP != nil:
		info, _ := mcxml.ParseInfo(r.SIP.Part(mcxml.InfoType))
		if kind = sipua.Told(info, wire.BasicGroupCall); sipua.IsTrue(info.Alert) {
			return UrgencyEmergency
		}
	}
	return Urgency(kind.Rank())
}

// KeepAlive reports whether the frame is a SIP OPTIONS or the answer to one.
func (f *Frame) KeepAlive() bool {
	if f.Protocol != SIP {
		return false
	}
	m := f.reading().SIP
	if m == nil {
		return false
	}
	_, method := m.CSeq()
	return method == "OPTIONS"
}

// Fields lays the frame out. With an error it returns the fields before it.
func (f *Frame) Fields() ([]wire.Field, error) {
	if p := f.Protection(); p.Unread() {
		return p.AppendFields(nil, f.Data), nil
	}
	switch b := f.readable(); f.Protocol {
	case MONP:
		fields, err := wire.Dissect(f.shown())
		return f.appendKeyFields(fields), err
	case Floor:
		return floor.Dissect(b)
	case RTP:
		return rtp.Dissect(b)
	case SIP:
		return sipmsg.Dissect(b)
	case "":
		return nil, nil
	default:
		return traffic.AsideFields(b)
	}
}

// Summary gives the frame's main facts, or why it cannot be decoded, in words
// that are safe on a terminal.
func (f *Frame) Summary() string {
	r := f.reading()
	if r.Protection.Refused() {
		return r.Protection.String()
	}
	var parts []string
	for i := range r.Floor {
		parts = append(parts, r.Floor[i].Summary())
	}
	switch {
	case r.Err != nil:
		parts = append(parts, wire.Printable(r.Err.Error()))
	case r.Protocol == MONP:
		return r.MONP.Summary()
	case r.Protocol == RTP:
		return r.Voice.Summary()
	case r.Protocol == SIP:
		return r.SIP.Summary()
	case r.Aside():
		return r.AsideSummary()
	}
	return strings.Join(parts, "; ")
}

// label names a received frame and its sender.
func (f *Frame) label() string {
	name := f.Name
	if len(f.Data) == 0 {
		name = "an empty datagram"
	}
	return cmp.Or(name, protocolWords[f.Protocol]) + " from " + f.From.Addr().String()
}

var protocolWords = map[Protocol]string{MONP: "MONP", Floor: "floor message", RTP: "voice", SIP: "SIP message"}
