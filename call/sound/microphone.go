package sound

import (
	"context"
	"time"

	"talkaround/call"
	"talkaround/call/sound/internal/codec"
	"talkaround/call/sound/internal/device"
	"talkaround/call/sound/internal/pcm"
	"talkaround/call/sound/internal/tone"
)

// The talk-permit tone reaches the microphone some time after it leaves us.
// Muting for all that time could cut the first syllable, so the microphone is
// muted only while the tone surely sounds, and then filtered.
const (
	muteAfterPermit   = 30 * time.Millisecond
	filterAfterPermit = 300 * time.Millisecond
)

// talk is the state of the microphone.
type talk struct {
	wanted, delivering bool
	mode               uint8
	// close is set while the device is open.
	close context.CancelFunc
}

// Microphone opens or closes the device. While it is open, speak gets a frame
// of the given mode every 20 ms: of silence, during the talk-permit tone.
func (e *Engine) Microphone(open bool, mode uint8) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.talk.wanted, e.talk.mode = open, mode
	if open {
		e.microphone.rouse()
	} else if e.talk.close != nil {
		e.talk.close()
		e.talk.delivering = false
	}
}

// awaitingMicrophone holds the talk-permit tone; mu must be held.
func (e *Engine) awaitingMicrophone() bool {
	return e.talk.wanted && !e.talk.delivering && e.microphone.ready && e.microphone.library == nil
}

// record holds the microphone open for as long as it is wanted.
func (e *Engine) record(ctx context.Context, microphone device.Microphone) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var wanted bool
	e.update(func() {
		if wanted = e.talk.wanted; wanted {
			e.talk.close = stop
		}
	})
	if !wanted {
		return nil
	}
	defer e.update(func() { e.talk.close, e.talk.delivering = nil, false })
	encoder, err := codec.NewEncoder()
	if err != nil {
		return err
	}
	defer encoder.Close()
	c := capture{Engine: e, encoder: encoder}
	err = microphone.Record(ctx, func(frame *pcm.Frame) { c.take(ctx, frame) })
	if err != nil && c.taken > 0 {
		e.Cue(call.CueDeny) // or the user would talk on, unheard
	}
	return err
}

// capture is one opening of the microphone.
type capture struct {
	*Engine
	encoder *codec.Encoder
	notch   tone.Notch
	taken   int
}

func (c *capture) take(ctx context.Context, frame *pcm.Frame) {
	if c.taken++; c.taken == 1 {
		c.report(&c.microphone, func() { c.microphone.broken = nil })
	}
	filtered := *frame
	c.notch.Filter(&filtered)
	var mode uint8
	c.update(func() {
		now := time.Now()
		switch since := now.Sub(c.permitAt); {
		case since < muteAfterPermit:
			*frame = pcm.Frame{}
		case since < filterAfterPermit:
			*frame = filtered
		}
		c.meter(now, frame[:])
		c.talk.delivering, mode = ctx.Err() == nil, c.talk.mode
	})
	if encoded := c.encoder.Encode(frame, mode); ctx.Err() == nil {
		c.speak(encoded)
	}
}
