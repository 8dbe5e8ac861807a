package call

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"talkaround/wire/amr"
	"talkaround/wire/rtp"
)

// Result is how an attempt ended.
type Result string

// The results.
const (
	Good     Result = "good"     // at least 95% of the frames came back
	Poor     Result = "poor"     // fewer did
	Silent   Result = "silent"   // none did, or none could be sent
	Untested Result = "untested" // the attempt gave way to something else
)

var resultCues = map[Result]Cue{Good: CueGood, Poor: CuePoor, Silent: CueSilent}

// Attempt is one test of the link to a handset in echo mode. Counts are of
// 20 ms frames.
type Attempt struct {
	// Began is when PTT went down, or else when the command was given.
	Began  time.Time `json:"began"`
	Result Result    `json:"result"`
	// Reason says why it is untested, or why it is silent though the burst was not sent whole.
	Reason    string `json:"reason,omitempty"`
	Mode      Mode   `json:"mode"`
	Protected bool   `json:"protected"`
	Sent      int    `json:"sent"`
	Returned  int    `json:"returned"`
	// LostOut and LostBack count only between the first and the last frame that
	// came back. Of the frames outside those, the direction cannot be told.
	LostOut  int `json:"lost_out"`
	LostBack int `json:"lost_back"`
	// AccessMS is from PTT to the first frame, if any was sent.
	AccessMS float64 `json:"access_ms"`
	// LongestGapMS is the longest run of frames that did not come back.
	LongestGapMS int `json:"longest_gap_ms"`
}

// String is the attempt in plain words.
func (a *Attempt) String() string {
	if a.Reason != "" {
		return fmt.Sprintf("%s: %s", a.Result, a.Reason)
	}
	return fmt.Sprintf("%s: %d of %d frames came back", a.Result, a.Returned, a.Sent)
}

const (
	burstFrames = 50
	goodPercent = 95
	// stampSize is a frame's number and three octets that name the burst.
	stampSize = 4
)

// testBurst is a second of the test signal in which no two frames are alike, and
// what has come back of it.
type testBurst struct {
	frames []amr.Frame
	back   [burstFrames]bool
	// ssrc is that of the first echo to answer. first and last are the timestamps of
	// the earliest and the latest frame that it returned, and missed those of its
	// Lost frames, with which it stands in for frames that never reached it.
	ssrc        uint32
	first, last uint32
	missed      []uint32
}

// stamp is the end of a frame but for its padding. AMR-WB sorts its bits by
// importance (RFC 4867), so the speech suffers least there.
func stamp(f amr.Frame) []byte { return f[len(f)-1-stampSize : len(f)-1] }

func newTestBurst(mode uint8, name uint32) testBurst {
	b := testBurst{frames: amr.TestSignal(mode)[:burstFrames]}
	for i, f := range b.frames {
		copy(stamp(f), []byte{byte(i), byte(name), byte(name >> 8), byte(name >> 16)})
	}
	return b
}

func (b *testBurst) number(f amr.Frame) (int, bool) {
	if !f.Speech() {
		return 0, false
	}
	i := int(stamp(f)[0])
	return i, i < len(b.frames) && bytes.Equal(f, b.frames[i])
}

// hear reports whether a packet has frames of the burst, and how many are still to follow.
func (b *testBurst) hear(p *rtp.Packet, frames []amr.Frame) (left int, ours bool) {
	for n, f := range frames {
		at := p.Timestamp + uint32(n*rtp.FrameTicks)
		if i, ok := b.number(f); ok {
			b.take(i, p.SSRC, at)
			left, ours = burstFrames-1-i, true
		} else if f.Type() == amr.Lost && p.SSRC == b.ssrc && len(b.missed) < burstFrames && !slices.Contains(b.missed, at) {
			b.missed = append(b.missed, at)
		}
	}
	return left, ours
}

func (b *testBurst) take(i int, ssrc, at uint32) {
	if b.returned() == 0 {
		b.ssrc = ssrc
	}
	if ssrc != b.ssrc {
		return
	}
	if !slices.Contains(b.back[:i], true) {
		b.first = at
	}
	if !slices.Contains(b.back[i+1:], true) {
		b.last = at
	}
	b.back[i] = true
}

func (b *testBurst) returned() (n int) {
	for _, back := range b.back {
		if back {
			n++
		}
	}
	return n
}

func (b *testBurst) result() Result {
	switch n := b.returned(); {
	case n == 0:
		return Silent
	case 100*n < goodPercent*burstFrames:
		return Poor
	}
	return Good
}

func (b *testBurst) tally(a *Attempt) {
	gap, between := 0, 0
	for _, back := range b.back[:a.Sent] {
		if !back {
			gap++
			a.LongestGapMS = max(a.LongestGapMS, int(length(gap).Milliseconds()))
			continue
		}
		if a.Returned++; a.Returned > 1 {
			between += gap
		}
		gap = 0
	}
	for _, at := range b.missed {
		if at-b.first < b.last-b.first {
			a.LostOut++
		}
	}
	// The echo also fills a pause in our sending with Lost frames.
	a.LostOut = min(a.LostOut, between)
	a.LostBack = between - a.LostOut
}
