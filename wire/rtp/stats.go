package rtp

import "time"

// Stats counts one source's loss and jitter (RFC 3550 6.4.1). The zero value is
// ready to use.
type Stats struct {
	Packets, Lost int
	// Jitter is the present estimate, and PeakJitter its highest.
	Jitter, PeakJitter time.Duration

	started bool
	highest uint16
	// seen has bit n set if the packet n before the highest has come.
	seen      uint64
	timestamp uint32
	arrival   time.Duration
}

// Restart begins a talk burst, so that the pause before it counts as neither
// loss nor jitter.
func (s *Stats) Restart() { s.started = false }

// Pass notes a packet without speech, so that its sequence number is not missed.
func (s *Stats) Pass(p *Packet) {
	if s.started {
		was := *s
		s.Add(p, s.arrival)
		was.Lost, was.highest, was.seen = s.Lost, s.highest, s.seen
		*s = was
	}
}

// Add counts a packet, and tells how many before it are newly missing. A
// duplicate is not counted, and a late packet is no longer lost.
func (s *Stats) Add(p *Packet, arrival time.Duration) (missing int) {
	const window, longestLoss = 64, 3000
	switch ahead := int(int16(p.Sequence - s.highest)); {
	case !s.started || ahead > longestLoss || ahead <= -window:
		// What came before the first packet is not known to be lost.
		s.started, s.highest, s.seen = true, p.Sequence, ^uint64(0)
		s.timestamp, s.arrival = p.Timestamp, arrival
	case ahead > 0:
		missing = ahead - 1
		s.highest, s.seen = p.Sequence, s.seen<<ahead|1
	case s.seen>>-ahead&1 != 0:
		return 0
	default:
		s.seen |= 1 << -ahead
		s.Lost--
	}
	s.Packets++
	s.Lost += missing
	sent := time.Duration(int32(p.Timestamp-s.timestamp)) * (FrameDuration / FrameTicks)
	s.Jitter += ((arrival - s.arrival - sent).Abs() - s.Jitter) / 16
	s.PeakJitter = max(s.PeakJitter, s.Jitter)
	s.timestamp, s.arrival = p.Timestamp, arrival
	return missing
}
