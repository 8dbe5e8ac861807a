package trace

import (
	"net/netip"
	"slices"

	"talkaround/call"
	"talkaround/call/internal/traffic"
	"talkaround/wire/amr"
)

// Sorter tells MCPTT datagrams from others, by the SDP it has seen. It reads
// them as a handset does.
type Sorter struct {
	reader traffic.Reader
	offers offers
	guess  bool // see GuessSpeech
}

// NewSorter returns a Sorter for MONP on the given port.
func NewSorter(port uint16) *Sorter { return &Sorter{reader: traffic.Following(port)} }

// Sort tells what p is, or false if it is not MCPTT. The frame shares p's Data,
// unless it is SIP or has keys: that is a copy without secrets.
func (s *Sorter) Sort(p call.Packet) (call.Frame, bool) {
	var assumed call.Protocol
	if s.guess && traffic.IsDynamicRTP(p.Data) {
		assumed = call.RTP
	}
	var r traffic.Reading // on the stack, since most of a capture may be other traffic
	if !s.reader.Read(&r, toRead(&p), assumed) || r.Assumed && !isSpeech(&r) {
		return call.Frame{}, false
	}
	return s.frameOf(p, new(r)), true
}

// Identify is Sort for a packet that is known to be MCPTT, such as one to a
// group's own port before any SDP.
func (s *Sorter) Identify(p call.Packet) call.Frame {
	r := new(traffic.Reading)
	s.reader.Read(r, toRead(&p), traffic.ByLook(p.Data))
	return s.frameOf(p, r)
}

// sortPasted is Sort for octets that someone chose.
func (s *Sorter) sortPasted(p call.Packet) (call.Frame, bool) {
	r := new(traffic.Reading)
	if !s.reader.Read(r, toRead(&p), traffic.OfPasted(toRead(&p))) {
		return call.Frame{}, false
	}
	r.Assumed = false // whoever pasted them vouches for them
	return s.frameOf(p, r), true
}

// GuessSpeech has Next also give the RTP that no SDP has named, if it holds
// AMR-WB: that of a capture begun in mid-call.
func (r *Reader) GuessSpeech() { r.sorter.guess = true }

func isSpeech(r *traffic.Reading) bool {
	frames, _, _ := amr.Guess(r.Voice.Payload)
	return r.Err == nil && slices.ContainsFunc(frames, func(f amr.Frame) bool { return f.Type() <= amr.SID })
}

// Media lists the multicast addresses that SDP has named for speech and floor
// control. It returns the same slice until they change.
func (s *Sorter) Media() []netip.AddrPort { return s.reader.Multicast() }

func toRead(p *call.Packet) *traffic.Packet {
	return &traffic.Packet{From: p.From, To: p.To, Data: p.Data, Transport: p.Transport}
}

func (s *Sorter) frameOf(p call.Packet, r *traffic.Reading) call.Frame {
	s.openOffer(r)
	p.Data = r.Data
	return call.Frame{Packet: p, Protocol: r.Protocol, Name: r.Name(), Clear: r.Clear, Reading: traffic.Keep(r)}
}
