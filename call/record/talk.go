package record

import (
	"net/netip"
	"slices"
	"time"

	"talkaround/call/internal/traffic"
	"talkaround/wire/rtp"
)

const (
	// lateness is how long after its end a burst still takes packets.
	lateness  = 2 * time.Second
	lateTicks = int64(lateness/rtp.FrameDuration) * rtp.FrameTicks
	// longestPause ends a burst whose end was not captured.
	longestPause = 4 * time.Second
)

// talk is a burst of a capture that may still get packets.
type talk struct {
	number        uint64
	to            netip.AddrPort
	call          *traffic.Call // nil if no SDP has named the port
	ssrc          uint32
	first, newest uint32 // RTP timestamps
	opened        bool   // the first packet had the marker, so none comes before it
	heardAt       time.Time

	released   bool // the talker has given up the floor
	releasedAt time.Time
	regained   bool // and has got it again
}

// channel is where a floor message went, and its call if that is known.
type channel struct {
	address netip.AddrPort
	call    *traffic.Call
}

// governs reports whether the channel's floor may be that of the burst. A
// server passes one burst on to each client of the group.
func (c channel) governs(t *talk) bool {
	if t.call == nil || !c.address.IsValid() || c.address == t.call.Floor {
		return true
	}
	return c.call != nil && c.call.OnNetwork() && t.call.OnNetwork() && c.call.Group == t.call.Group
}

func (t *talk) release(at time.Time) {
	if !t.released {
		t.released, t.releasedAt = true, at
	}
}

func (t *talk) over(now time.Time) bool {
	if t.released {
		return now.Sub(t.releasedAt) > lateness
	}
	return now.Sub(t.heardAt) > longestPause
}

func (t *talk) extend(at time.Time, p *rtp.Packet) {
	t.heardAt = at
	if ticks(t.newest, p.Timestamp) > 0 {
		t.newest = p.Timestamp
	}
	if before := ticks(p.Timestamp, t.first); before >= 0 && before <= lateTicks {
		t.first, t.opened = p.Timestamp, p.Marker
	}
}

// ticks counts from one timestamp to another, across the wrap.
func ticks(from, to uint32) int64 { return int64(int32(to - from)) }

// place finds the burst that a packet belongs to, or nil if it opens one.
func place(talks []*talk, to netip.AddrPort, p *rtp.Packet) *talk {
	var latest *talk
	for _, t := range slices.Backward(talks) {
		switch {
		case t.to != to || t.ssrc != p.SSRC:
		case latest == nil:
			latest = t
		case t.holdsRatherThan(latest, p):
			return t
		}
	}
	if latest != nil && latest.released && !latest.takesLate(p) {
		return nil
	}
	return latest
}

// takesLate tells a packet that its Floor Release overtook from one of the next burst.
func (t *talk) takesLate(p *rtp.Packet) bool {
	switch ahead := ticks(t.newest, p.Timestamp); {
	case max(ahead, -ahead) > lateTicks:
		return false
	case ahead > 0:
		return !p.Marker && !t.regained
	}
	// A talker may start each burst's timestamps afresh.
	return !p.Marker || !t.regained
}

// holdsRatherThan tells whether a packet is so late that the talker's next burst has overtaken it.
func (t *talk) holdsRatherThan(next *talk, p *rtp.Packet) bool {
	after, before := ticks(t.newest, p.Timestamp), ticks(p.Timestamp, next.first)
	if p.Marker || before <= 0 || max(after, -after) > lateTicks {
		return false
	}
	return next.opened || after <= before
}
