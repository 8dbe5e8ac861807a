package amr

import (
	"cmp"
	"slices"
)

// Limits, in frames.
const (
	maxJump = 500     // 10 s: a timestamp further from the newest says nothing of time
	maxFill = 30_000  // 10 min of gaps in one result
	maxHeld = 180_000 // an hour
)

// Burst puts the packets of one talk burst back in order. It holds an hour at
// most, and ignores what comes after that. The zero value is ready for use.
type Burst struct {
	held []slot // in order
	// newest is the place of the latest packet's first frame, and timestamp is that packet's.
	newest    int64
	timestamp uint32
}

// slot is a frame and its place in the burst, counted in frames.
type slot struct {
	place int64
	frame Frame
}

// Add takes a packet's frames, and keeps them without copying. Of two frames
// for one instant the first stays, unless it is empty. A packet more than 10 s
// from the newest, either way, follows on with no gap.
func (b *Burst) Add(timestamp uint32, frames []Frame) {
	if len(frames) == 0 || len(b.held)+len(frames) > maxHeld {
		return
	}
	place := b.locate(timestamp)
	for i, f := range frames {
		s := slot{place + int64(i), f}
		switch at, found := b.find(s.place); {
		case !found:
			b.held = slices.Insert(b.held, at, s)
		case len(b.held[at].frame) <= 1 && len(f) > 1:
			b.held[at] = s
		}
	}
}

func (b *Burst) locate(timestamp uint32) int64 {
	ticks := int64(int32(timestamp - b.timestamp))
	switch {
	case len(b.held) == 0:
	case max(ticks, -ticks) > maxJump*frameTicks:
		b.newest = b.held[len(b.held)-1].place + 1
	case ticks < frameTicks/2:
		return b.newest + (ticks-frameTicks/2)/frameTicks
	default:
		b.newest += (ticks + frameTicks/2) / frameTicks
	}
	b.timestamp = timestamp
	return b.newest
}

func (b *Burst) find(place int64) (int, bool) {
	return slices.BinarySearchFunc(b.held, place, func(s slot, place int64) int { return cmp.Compare(s.place, place) })
}

// Frames returns the burst so far, one frame for each 20 ms. A gap is NoData
// after SID or NoData, when the talker had paused, and otherwise Lost.
func (b *Burst) Frames() []Frame { return filled(b.held) }

// Settle removes and returns the first of Frames, those that no later packet
// can change, so that a burst of any length can be stored as it goes.
func (b *Burst) Settle() []Frame {
	n, _ := b.find(b.newest - maxJump)
	if n < 2 {
		return nil
	}
	// The last stays, because the gap after it is still open.
	frames := filled(b.held[:n])
	b.held = slices.Delete(b.held, 0, n-1)
	return frames[:len(frames)-1]
}

func filled(slots []slot) []Frame {
	frames := make([]Frame, 0, len(slots))
	budget := maxFill
	for i, s := range slots {
		if i > 0 {
			before := slots[i-1]
			filler := uint8(Lost)
			if t := before.frame.Type(); t == SID || t == NoData {
				filler = NoData
			}
			for gap := s.place - before.place - 1; gap > 0 && budget > 0; gap, budget = gap-1, budget-1 {
				frames = append(frames, Empty(filler))
			}
		}
		frames = append(frames, s.frame)
	}
	return frames
}
