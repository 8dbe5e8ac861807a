package rtp

import (
	"testing"
	"time"
)

func TestStats(t *testing.T) {
	var s Stats
	add := func(n int, late time.Duration) {
		s.Add(&Packet{Sequence: uint16(65534 + n), Timestamp: uint32(n * FrameTicks)}, time.Duration(n)*FrameDuration+late)
	}
	for _, n := range []int{0, 1, 1, 4, 2, 5} {
		add(n, 0)
	}
	if s.Packets != 5 || s.Lost != 1 || s.Jitter != 0 {
		t.Errorf("across the wrap, with a duplicate, a late and a lost packet: %+v", s)
	}
	add(6, 16*time.Millisecond)
	s.Restart()
	add(500, time.Second)
	if s.Lost != 1 || s.PeakJitter != time.Millisecond {
		t.Errorf("after a delay and a new burst: %+v", s)
	}
}
