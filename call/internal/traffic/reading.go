// Package traffic answers "what is this packet, and which call is it of?", from
// MONP and SIP alike. A packet is classed, unprotected and decoded here once,
// and a handset, its checker, the log and the ladder share the result.
package traffic

import (
	"bytes"
	"net/netip"

	"talkaround/call/internal/secure"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

// Packet is what there is to read.
type Packet struct {
	From, To  netip.AddrPort
	Data      []byte
	Transport wire.Transport
	// Keyed is true if the caller knows the key of the packet's port, which is
	// then Key, or nil for a port in clear.
	Keyed bool
	Key   *secure.Key
}

// Reading is a packet, decoded. It does not change once it is made.
type Reading struct {
	Protocol wire.Protocol
	// Data is the packet's own bytes, or a copy without its secrets. Clear
	// is nil unless they are protected.
	Data, Clear []byte
	// Protection is nil for a packet that is in clear and may be. Nothing is to
	// act on one that it refuses, and of one that is Unread only the header is set.
	Protection *secure.Protection
	// Err is why the packet does not decode. MONP and Floor then hold what came
	// before the fault.
	Err error

	// The Protocol says which of these is set. Voice points into the bytes,
	// and is also set for the RTP that is Aside.
	MONP  *wire.Message
	Floor []floor.Message
	Voice rtp.Packet
	SIP   *sipmsg.Message
	// Info is set along with SIP.
	Info *Info
	// SDP is nil unless a MONP or SIP message has one that can be read, and
	// SDPErr is set if it has one that cannot.
	SDP    *sdp.Session
	SDPErr error

	// Call is nil unless the packet is media that an SDP has named.
	Call *Call
	// Assumed is true if nothing on the air told the protocol. Another observer
	// would skip such a packet, so the checker does too.
	Assumed bool
	// followed is true if the packet was read in the light of those before it.
	followed bool
}

// Name is the standard's name for the message, where that much is readable.
func (f *Reading) Name() string {
	switch b := f.Data; {
	case f.Protocol == wire.RTP:
		return "RTP"
	case f.Protocol == wire.SIP:
		return sipmsg.Name(b)
	case f.Protocol == wire.MONP && len(b) > 0:
		return wire.Type(b[0]).String()
	case len(f.Floor) > 0:
		return f.Floor[0].Type.String()
	case f.Protocol == wire.Floor && isAPP(b):
		return floor.Type(b[0] & 0x0f).String()
	case f.Aside():
		return f.asideName()
	}
	return ""
}

// readable is the bytes that can be decoded.
func (f *Reading) readable() []byte {
	if f.Clear != nil {
		return f.Clear
	}
	return f.Data
}

// OnNetwork reports whether the packet is SIP, or media of a server's call.
func (f *Reading) OnNetwork() bool {
	return f.Protocol == wire.SIP || f.Call != nil && f.Call.OnNetwork()
}

// Clone gives a reading that shares no bytes with the packet.
func (f *Reading) Clone() *Reading {
	c := *f
	c.Data, c.Voice.Payload = bytes.Clone(f.Data), bytes.Clone(f.Voice.Payload)
	return &c
}

// Handle carries a Reading inside an exported type, and exports nothing of it.
type Handle struct{ reading *Reading }

// Keep makes a Handle.
func Keep(f *Reading) Handle { return Handle{f} }

// Kept is the handle's reading, or nil if it has none of these very bytes: a
// program may make a frame by hand, or give one other bytes.
func Kept(h Handle, protocol wire.Protocol, data []byte) *Reading {
	f := h.reading
	if f == nil || f.Protocol != protocol || len(f.Data) != len(data) || len(data) > 0 && &f.Data[0] != &data[0] {
		return nil
	}
	return f
}
