package trace

import (
	"maps"
	"net/netip"
	"slices"

	"talkaround/call"
	"talkaround/wire"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

// maxStreams bounds what a Sorter remembers. At the bound it forgets the half
// that was least recently named or used.
const maxStreams = 1024

// Sorter tells MCPTT datagrams from others, by the SDP it has seen.
type Sorter struct {
	port    uint16
	streams map[netip.AddrPort]*stream
	clock   uint64 // counts uses
	media   []netip.AddrPort
	stale   bool // media is out of date
	guess   bool // see GuessSpeech
}

type stream struct {
	protocol call.Protocol
	used     uint64
}

// NewSorter returns a Sorter for MONP on the given port.
func NewSorter(port uint16) *Sorter {
	return &Sorter{port: port, streams: make(map[netip.AddrPort]*stream)}
}

// Sort tells what p is, or false if it is not MCPTT. The frame shares p's Data,
// unless it is SIP: that is a copy without secrets.
func (s *Sorter) Sort(p call.Packet) (call.Frame, bool) {
	if sipmsg.Is(p.Data) {
		if m, err := sipmsg.Parse(p.Data); err == nil {
			s.learnSDP(string(m.Part(sipmsg.SDPType)))
		}
		return call.Identify(p, s.port), true
	}
	if p.To.Port() == s.port {
		s.learn(p.Data)
		return as(call.MONP, p), true
	}
	known := s.streams[netip.AddrPortFrom(p.To.Addr().Unmap().WithZone(""), p.To.Port())]
	if known != nil {
		s.use(known)
	}
	switch {
	case isFloor(p.Data):
		return as(call.Floor, p), true
	case known != nil:
		return as(known.protocol, p), true
	case p.From.Port() == s.port && s.learn(p.Data): // an answer to the port that a request came from
		return as(call.MONP, p), true
	case s.guess && isSpeech(p.Data):
		return as(call.RTP, p), true
	}
	return call.Frame{}, false
}

// GuessSpeech has Next also give the RTP that no SDP has named, if it holds
// AMR-WB: that of a capture begun in mid-call.
func (r *Reader) GuessSpeech() { r.sorter.guess = true }

func isSpeech(b []byte) bool {
	if !isDynamicRTP(b) {
		return false
	}
	p, err := rtp.Decode(b)
	frames, _, _ := amr.Guess(p.Payload)
	return err == nil && slices.ContainsFunc(frames, func(f amr.Frame) bool { return f.Type() <= amr.SID })
}

func isDynamicRTP(b []byte) bool { return len(b) > 1 && b[0]>>6 == 2 && b[1]&0x7f >= 96 }

// Media lists the multicast addresses that SDP has named for speech and floor
// control. It returns the same slice until they change.
func (s *Sorter) Media() []netip.AddrPort {
	if s.stale {
		s.media, s.stale = nil, false
		for to := range s.streams {
			if to.Addr().IsMulticast() {
				s.media = append(s.media, to)
			}
		}
		slices.SortFunc(s.media, netip.AddrPort.Compare)
	}
	return s.media
}

// learn notes the streams that a message names, and reports whether it decodes.
func (s *Sorter) learn(b []byte) bool {
	m, err := wire.Decode(b)
	s.learnSDP(m.SDP)
	return err == nil
}

func (s *Sorter) learnSDP(description string) {
	if description == "" {
		return
	}
	if d, err := sdp.Parse(description); err == nil {
		// Where the two share a port, floor messages are known by their look.
		s.add(netip.AddrPortFrom(d.FloorAddress, d.FloorPort), call.Floor)
		s.add(netip.AddrPortFrom(d.Address, d.AudioPort), call.RTP)
	}
}

func (s *Sorter) add(to netip.AddrPort, protocol call.Protocol) {
	if to.Port() == 0 || to.Port() == s.port {
		return
	}
	known := s.streams[to]
	if known == nil {
		if len(s.streams) == maxStreams {
			s.forget()
		}
		known = new(stream)
		s.streams[to], s.stale = known, s.stale || to.Addr().IsMulticast()
	}
	known.protocol = protocol
	s.use(known)
}

func (s *Sorter) use(known *stream) {
	s.clock++
	known.used = s.clock
}

func (s *Sorter) forget() {
	uses := make([]uint64, 0, len(s.streams))
	for _, known := range s.streams {
		uses = append(uses, known.used)
	}
	slices.Sort(uses)
	maps.DeleteFunc(s.streams, func(to netip.AddrPort, known *stream) bool {
		old := known.used < uses[len(uses)/2]
		s.stale = s.stale || old && to.Addr().IsMulticast()
		return old
	})
}

// isAPP reports whether b starts as an RTCP APP packet.
func isAPP(b []byte) bool { return len(b) > 1 && b[0]>>6 == 2 && b[1] == 204 }

func isFloor(b []byte) bool { return isAPP(b) && len(b) >= 12 && string(b[8:12]) == "MCPT" }

// as names p as a frame of the protocol, where that much is readable.
func as(protocol call.Protocol, p call.Packet) call.Frame {
	f := call.Frame{Packet: p, Protocol: protocol}
	switch {
	case protocol == call.RTP:
		f.Name = "RTP"
	case protocol == call.MONP && len(p.Data) > 0:
		f.Name = wire.Type(p.Data[0]).String()
	case protocol == call.Floor && isAPP(p.Data):
		f.Name = floor.Type(p.Data[0] & 0x0f).String()
	}
	return f
}

// sortPasted is Sort for octets that someone chose: they need no SDP, and with
// no headers their first octets tell the protocol.
func (s *Sorter) sortPasted(p call.Packet) (call.Frame, bool) {
	if f, ok := s.Sort(p); ok {
		return f, true
	}
	switch b, bare := p.Data, !p.To.IsValid(); {
	case bare && isAPP(b):
		return as(call.Floor, p), true
	case isDynamicRTP(b), bare && len(b) > 1 && b[0]>>6 == 2:
		return as(call.RTP, p), true
	case bare:
		s.learn(b)
		return as(call.MONP, p), true
	}
	return call.Frame{}, false
}
