// Package jitter turns the frames of one talk burst, as they arrived, into
// one frame for every 20 ms. It has no clock: the time is an argument.
package jitter

import (
	"slices"
	"time"

	"talkaround/call/sound/internal/pcm"
	"talkaround/wire/amr"
)

const (
	minDelay = 20 * time.Millisecond
	maxDelay = 200 * time.Millisecond
	// relief is what each frame that comes in time takes off the delay.
	relief = 200 * time.Microsecond
	// reach, in frames, bounds what is held and how long a gap is bridged.
	reach = 50
	// window, in frames, is longer than the longest packet.
	window = 15
)

type entry struct {
	timestamp uint32
	frame     amr.Frame
	arrived   time.Time
}

// Buffer is the jitter buffer of one burst.
type Buffer struct {
	held []entry // in order
	// delay is how long the first frame waits, and what the others should.
	delay   time.Duration
	playing bool
	ended   bool
	// next is the timestamp due, and stalled counts the frames made up while waiting for it.
	next    uint32
	stalled int
	// pause is set after comfort noise, when a gap is silence and not loss.
	pause bool
	// waits are how long the latest frames were held.
	waits []time.Duration
}

// New starts from the Delay of an earlier burst, or from 0.
func New(delay time.Duration) *Buffer { return &Buffer{delay: max(minDelay, min(maxDelay, delay))} }

// Delay is the margin that the network has been seen to need.
func (b *Buffer) Delay() time.Duration { return b.delay }

// End says that no more frames will come.
func (b *Buffer) End() { b.ended = true }

// Ended reports whether End was called.
func (b *Buffer) Ended() bool { return b.ended }

// Idle reports whether there is nothing to play or to wait for.
func (b *Buffer) Idle() bool { return len(b.held) == 0 && (b.ended || !b.playing) }

// distance is in whole frames, and right across the timestamp's wrap.
func distance(from, to uint32) int { return int(int32(to-from)) / pcm.FrameSamples }

// Push takes the frames of a packet.
func (b *Buffer) Push(now time.Time, timestamp uint32, frames []amr.Frame) {
	for _, frame := range frames {
		b.insert(entry{timestamp, frame, now})
		timestamp += pcm.FrameSamples
	}
}

func (b *Buffer) insert(e entry) {
	if ahead := distance(b.next, e.timestamp); b.playing && (ahead < 0 || ahead > 2*reach) {
		// A straggler or a stray, unless the talker's clock has jumped and nothing else comes.
		if b.stalled < 2 || (ahead < 0 && ahead > -reach) {
			return
		}
		b.held, b.playing = nil, false
	}
	at, twice := slices.BinarySearchFunc(b.held, e, func(held, e entry) int { return distance(e.timestamp, held.timestamp) })
	if twice {
		return
	}
	if b.held = slices.Insert(b.held, at, e); len(b.held) > reach {
		b.held = b.held[1:]
		b.next = b.held[0].timestamp
	}
}

// Pop gives the next frame, or an empty one for the decoder to conceal. It
// gives nil while the buffer fills and once it is idle.
func (b *Buffer) Pop(now time.Time) amr.Frame {
	if b.Idle() || !b.playing && !b.start(now) {
		return nil
	}
	if len(b.held) == 0 {
		b.stalled++
		b.playing = b.stalled < reach
		return b.filler()
	}
	b.resume()
	first := b.held[0]
	if distance(b.next, first.timestamp) > 0 {
		b.next += pcm.FrameSamples
		return b.filler()
	}
	b.held, b.next = b.held[1:], first.timestamp+pcm.FrameSamples
	b.waits = append(b.waits[max(0, len(b.waits)-window+1):], now.Sub(first.arrived))
	b.delay = max(minDelay, b.delay-relief)
	if first.frame.Type() != amr.Lost && first.frame.Good() {
		b.pause = !first.frame.Speech()
	}
	return first.frame
}

func (b *Buffer) start(now time.Time) bool {
	b.next, b.stalled, b.waits = b.held[0].timestamp, 0, nil
	b.playing = b.ended || slices.ContainsFunc(b.held, func(e entry) bool { return now.Sub(e.arrived) >= b.delay })
	return b.playing
}

// resume settles a stall. Frames that never came have been made up already;
// the rest of the stall was lateness, for which the delay grows.
func (b *Buffer) resume() {
	skipped := max(0, min(b.stalled, distance(b.next, b.held[0].timestamp)))
	b.next += uint32(skipped) * pcm.FrameSamples
	if !b.pause {
		b.delay = min(maxDelay, b.delay+time.Duration(b.stalled-skipped)*pcm.FrameTime)
	}
	b.stalled = 0
}

func (b *Buffer) filler() amr.Frame {
	if b.pause {
		return amr.Empty(amr.NoData)
	}
	return amr.Empty(amr.Lost)
}

// Shed reports whether to discard the frame just popped and pop another, to
// win back delay that is not needed. Speech goes only when far behind.
func (b *Buffer) Shed(quiet bool) bool {
	margin := b.delay + maxDelay
	if quiet {
		margin = b.delay + pcm.FrameTime*3/4
	}
	if len(b.held) == 0 || len(b.waits) < window || slices.Min(b.waits) < margin {
		return false
	}
	for i := range b.waits {
		b.waits[i] -= pcm.FrameTime
	}
	return true
}
