package sound

import (
	"context"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/sound/internal/codec"
	"talkaround/call/sound/internal/device"
	"talkaround/call/sound/internal/jitter"
	"talkaround/call/sound/internal/pcm"
	"talkaround/wire/amr"
)

const (
	// linger, in samples, keeps the speaker open between a tone and the speech after it.
	linger = pcm.Rate * 3 / 10
	// quiet is the level below which a frame may be skipped to catch up: -45 dB.
	quiet = 0.25
	// mostBursts bounds memory if the speaker stalls.
	mostBursts = 64
)

type burst struct {
	*jitter.Buffer
	number     uint64
	precedence int
}

// Hear queues speech for the speaker, and keeps the frames.
func (e *Engine) Hear(v call.Voice) {
	e.mu.Lock()
	defer e.mu.Unlock()
	at := slices.IndexFunc(e.bursts, func(b *burst) bool { return b.number == v.Burst })
	if v.End && at >= 0 {
		e.bursts[at].End()
	}
	if len(v.Frames) == 0 || !e.speaker.ready || e.speaker.library != nil || at < 0 && len(e.bursts) == mostBursts {
		return
	}
	if at < 0 {
		at, e.bursts = len(e.bursts), append(e.bursts, &burst{Buffer: jitter.New(e.delay), number: v.Burst})
	}
	e.bursts[at].precedence = v.Precedence
	e.bursts[at].Push(time.Now(), v.Timestamp, v.Frames)
	e.speaker.rouse()
}

// pop takes the next frame of the burst that is to be heard; mu must be held.
func (e *Engine) pop(now time.Time) (*burst, amr.Frame) {
	e.bursts = slices.DeleteFunc(e.bursts, (*burst).Idle)
	if len(e.bursts) == 0 {
		return nil, nil
	}
	// Among equals this is the earliest.
	top := slices.MaxFunc(e.bursts, func(a, b *burst) int { return a.precedence - b.precedence })
	frame := top.Pop(now)
	e.delay = top.Delay()
	// The others pass unheard, but the next talker waits for the tail of the last.
	for _, b := range e.bursts {
		if b != top && frame != nil && !top.Ended() {
			b.Pop(now)
		}
	}
	return top, frame
}

// playback is one opening of the speaker.
type playback struct {
	*Engine
	decoder *codec.Decoder
	// burst is the one that decoder serves.
	burst *burst
	frame pcm.Frame
	// rest is the part of frame not yet played.
	rest []int16
	// silent counts the samples since there was anything to play.
	silent int
}

func (e *Engine) play(ctx context.Context, speaker device.Speaker) error {
	var busy bool
	if e.update(func() { busy = e.busy() }); !busy {
		return nil
	}
	p := &playback{Engine: e}
	defer p.closeDecoder()
	err := speaker.Play(ctx, p.fill)
	if err == nil && ctx.Err() == nil {
		e.report(&e.speaker, func() { e.speaker.broken = nil })
	}
	return err
}

func (e *Engine) busy() bool { return len(e.bursts) > 0 || e.tones.Busy() }

func (p *playback) fill(samples []int16) bool {
	clear(samples)
	for free := samples; len(free) > 0 && (len(p.rest) > 0 || p.decode()); {
		n := copy(free, p.rest)
		free, p.rest = free[n:], p.rest[n:]
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.silent += len(samples); p.busy() {
		p.silent = 0
	}
	now := time.Now()
	p.meter(now, samples)
	if p.tones.Mix(samples, p.awaitingMicrophone()) {
		p.permitAt = now
	}
	return p.silent < linger
}

// decode refills rest, if any speech is due.
func (p *playback) decode() bool {
	for again := true; again; {
		var b *burst
		var frame amr.Frame
		if p.update(func() { b, frame = p.pop(time.Now()) }); frame == nil || !p.serve(b) {
			return false
		}
		p.decoder.Decode(frame, &p.frame)
		p.update(func() { again = b.Shed(pcm.Level(p.frame[:]) < quiet) })
	}
	p.rest = p.frame[:]
	return true
}

// serve gives each burst a fresh decoder, so that one talker does not colour the next.
func (p *playback) serve(b *burst) bool {
	if b != p.burst {
		p.closeDecoder()
		p.burst = b
		p.decoder, _ = codec.NewDecoder() // State says so if the library is missing
	}
	return p.decoder != nil
}

func (p *playback) closeDecoder() {
	if p.decoder != nil {
		p.decoder.Close()
	}
}
