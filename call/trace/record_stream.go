package trace

import (
	"net/netip"

	"talkaround/wire/capture"
)

// maxDirections bounds the TCP connections remembered, at two each.
const maxDirections = 4096

// sequences numbers the octets of recorded TCP connections, whose real numbers
// a socket does not tell.
type sequences struct {
	next map[[2]netip.AddrPort]uint32
	// total is past every number given, so a forgotten connection never goes back.
	total uint32
}

// number makes e the next segment of its connection.
func (s *sequences) number(e *capture.Entry) {
	out, back := [2]netip.AddrPort{e.From, e.To}, [2]netip.AddrPort{e.To, e.From}
	if _, known := s.next[out]; !known {
		if s.next == nil || len(s.next) >= maxDirections {
			s.next = map[[2]netip.AddrPort]uint32{}
		}
		s.next[out], s.next[back] = s.total+1, s.total+1
	}
	e.TCP = &capture.Segment{Sequence: s.next[out], Acknowledged: s.next[back]}
	s.next[out] += uint32(len(e.Data))
	s.total += uint32(len(e.Data))
}
