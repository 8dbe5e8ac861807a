// Package sound gives a handset its microphone, loudspeaker and tones. It
// works on goroutines of its own, so that sound never delays signalling.
package sound

import (
	"context"
	"sync"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/call/sound/internal/codec"
	"talkaround/call/sound/internal/device"
	"talkaround/call/sound/internal/pcm"
	"talkaround/call/sound/internal/tone"
	"talkaround/profile"
	"talkaround/wire/amr"
)

// State is what a screen shows of the sound.
type State struct {
	// Speaker and Microphone are set if they can be used for speech.
	Speaker, Microphone bool
	// MicrophoneOpen is set from just before the device opens until it has closed.
	MicrophoneOpen bool
	// Level, from 0 to 1, is of what is being sent or played. It decays.
	Level float64
	// Problem says briefly what to install or mend, and is safe to print.
	Problem string
}

// Engine is the sound of one handset. Any goroutine may call its methods, and
// only Close waits for anything.
type Engine struct {
	speak   func(amr.Frame)
	notify  func(string)
	stop    context.CancelFunc
	workers sync.WaitGroup

	// mu guards the rest. It is never held during I/O, coding or a callback.
	mu                  sync.Mutex
	speaker, microphone side
	bursts              []*burst
	// delay is what the last jitter buffer learned of the network.
	delay time.Duration
	tones tone.Player
	// permitAt is when the talk-permit tone last went to the speaker.
	permitAt time.Time
	talk     talk
	level    float64
	levelAt  time.Time
}

// Open returns at once; what is missing then shows in State. The engine calls
// speak with each frame from the microphone, and notify with printable text
// when a device fails or recovers. Neither may block once Close is called.
func Open(v profile.Voice, speak func(amr.Frame), notify func(text string)) *Engine {
	return open(device.NewSpeaker(v.SpeakerCommand), device.NewMicrophone(v.MicrophoneCommand), speak, notify)
}

func open(speaker device.Speaker, microphone device.Microphone, speak func(amr.Frame), notify func(string)) *Engine {
	ctx, stop := context.WithCancel(context.Background())
	e := &Engine{speak: speak, notify: notify, stop: stop}
	// Until they have been looked for, both count as ready: the first tone must not be lost.
	e.speaker = side{name: "speaker", wake: make(chan struct{}, 1), ready: true}
	e.microphone = side{name: "microphone", wake: make(chan struct{}, 1), ready: true}
	e.workers.Go(func() {
		defer crash.Guard()
		e.loaded(&e.speaker, codec.LoadDecoder()) // tones need no decoder
		e.supervise(ctx, &e.speaker, speaker, func() error { return e.play(ctx, speaker) })
	})
	e.workers.Go(func() {
		defer crash.Guard()
		err := codec.LoadEncoder()
		if e.loaded(&e.microphone, err); err == nil {
			e.supervise(ctx, &e.microphone, microphone, func() error { return e.record(ctx, microphone) })
		}
	})
	return e
}

// Close ends every goroutine and child process. Later calls do nothing.
func (e *Engine) Close() error {
	e.stop()
	e.workers.Wait()
	e.update(func() { e.speaker.ready, e.microphone.ready = false, false })
	return nil
}

// Cue plays a tone, over any speech.
func (e *Engine) Cue(cue call.Cue) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.speaker.ready {
		e.tones.Add(cue)
		e.speaker.rouse()
	}
}

// State is cheap enough to ask for at every redraw.
func (e *Engine) State() State {
	e.mu.Lock()
	defer e.mu.Unlock()
	return State{
		Speaker: e.speaker.usable(), Microphone: e.microphone.usable(), MicrophoneOpen: e.talk.close != nil,
		Level: e.decayed(time.Now()), Problem: e.problem(),
	}
}

func (e *Engine) update(change func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	change()
}

// meter notes a level; mu must be held.
func (e *Engine) meter(now time.Time, samples []int16) {
	e.level, e.levelAt = max(e.decayed(now), pcm.Level(samples)), now
}

func (e *Engine) decayed(now time.Time) float64 {
	const fall = 400 * time.Millisecond // from full scale to nothing
	return max(0, e.level-float64(now.Sub(e.levelAt))/float64(fall))
}
