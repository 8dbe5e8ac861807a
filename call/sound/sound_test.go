package sound

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"talkaround/call"
	"talkaround/call/sound/internal/codec"
	"talkaround/call/sound/internal/pcm"
	"talkaround/wire/amr"
	"talkaround/wire/wiretest"
)

func needCodec(t *testing.T) {
	t.Helper()
	wiretest.Require(t, "the speech codecs", errors.Join(codec.LoadEncoder(), codec.LoadDecoder()))
}

// room is a speaker, and a microphone that hears it 40 ms later, on virtual time.
type room struct {
	mu     sync.Mutex
	played []int16
	// mouth is what is still to be said into the microphone.
	mouth   []int16
	spoken  []amr.Frame
	notices []string
	open    int
	absent  error
	warmUp  time.Duration
}

func (r *room) with(do func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	do()
}

func (r *room) String() string { return "a room" }

func (r *room) Watch(context.Context) (_ <-chan error, err error) {
	r.with(func() { err = r.absent })
	return nil, err
}

func (r *room) run(ctx context.Context, every time.Duration, step func() bool) (err error) {
	r.with(func() { r.open++ })
	defer r.with(func() { r.open-- })
	for ; err == nil && ctx.Err() == nil && step(); time.Sleep(every) {
		_, err = r.Watch(ctx)
	}
	return err
}

func (r *room) Play(ctx context.Context, fill func([]int16) bool) error {
	samples := make([]int16, 160)
	return r.run(ctx, 10*time.Millisecond, func() bool {
		defer r.with(func() { r.played = append(r.played, samples...) })
		return fill(samples)
	})
}

func (r *room) Record(ctx context.Context, take func(*pcm.Frame)) error {
	time.Sleep(r.warmUp + time.Millisecond)
	return r.run(ctx, pcm.FrameTime, func() bool {
		var frame pcm.Frame
		r.with(func() {
			copy(frame[:], r.played[max(0, len(r.played)-3*len(frame)):])
			said := r.mouth[:min(len(r.mouth), len(frame))]
			for i, sample := range said {
				frame[i] = pcm.Clamp(float64(frame[i]) + float64(sample))
			}
			r.mouth = r.mouth[len(said):]
		})
		take(&frame)
		return true
	})
}

// inRoom also fails if Close leaves a goroutine behind.
func inRoom(t *testing.T, r *room, test func(*testing.T, *Engine)) {
	needCodec(t)
	synctest.Test(t, func(t *testing.T) {
		e := open(r, r, func(f amr.Frame) { r.with(func() { r.spoken = append(r.spoken, f) }) },
			func(text string) { r.with(func() { r.notices = append(r.notices, text) }) })
		defer e.Close()
		test(t, e)
	})
}

func sine(hertz float64, frames int) (out []amr.Frame) {
	encoder, _ := codec.NewEncoder()
	defer encoder.Close()
	for n := range frames {
		var frame pcm.Frame
		for i := range frame {
			frame[i] = pcm.Clamp(8000 * math.Sin(2*math.Pi*hertz*float64(n*len(frame)+i)/pcm.Rate))
		}
		out = append(out, encoder.Encode(&frame, 8))
	}
	return out
}

func decode(frames []amr.Frame) (samples []int16) {
	decoder, _ := codec.NewDecoder()
	defer decoder.Close()
	for _, f := range frames {
		var frame pcm.Frame
		decoder.Decode(f, &frame)
		samples = append(samples, frame[:]...)
	}
	return samples
}

func TestPermitToneWaitsForTheMicrophoneAndStaysOffTheAir(t *testing.T) {
	r := &room{warmUp: 500 * time.Millisecond}
	inRoom(t, r, func(t *testing.T, e *Engine) {
		e.Cue(call.CueTalk)
		e.Microphone(true, 5)
		time.Sleep(time.Second)
		if s := e.State(); !s.MicrophoneOpen || !s.Microphone || !s.Speaker || s.Problem != "" {
			t.Errorf("talking: %+v", s)
		}
		e.Microphone(false, 0)
		time.Sleep(time.Second)
		if r.with(func() {}); e.State().MicrophoneOpen || r.open != 0 {
			t.Errorf("afterwards: %+v, %d devices open", e.State(), r.open)
		}
	})
	if until, after := pcm.Level(r.played[7800:8000]), pcm.Level(r.played[8600:]); until < 0.7 || after > 0 {
		t.Errorf("the tone's level is %.2f before the microphone delivers and %.2f after", until, after)
	}
	if len(r.spoken) != 25 || r.spoken[0].Type() != 5 {
		t.Fatalf("%d frames in 500 ms, want 25 of mode 5", len(r.spoken))
	}
	if peak := slices.Max(decode(r.spoken)); peak > 600 {
		t.Errorf("the tone, of 6000, is on the air at %d", peak)
	}
}

func TestHighestPrecedenceIsHeardAndTheNextTalkerWaits(t *testing.T) {
	r := &room{}
	var urgent, next []amr.Frame
	inRoom(t, r, func(t *testing.T, e *Engine) {
		urgent, next = sine(500, 20), sine(700, 20)
		for i, routine := range sine(300, 20) {
			e.Hear(call.Voice{Burst: 1, Timestamp: uint32(320 * i), Frames: []amr.Frame{routine}})
			e.Hear(call.Voice{Burst: 2, Precedence: 1, Timestamp: uint32(320 * i), Frames: urgent[i : i+1]})
			time.Sleep(pcm.FrameTime)
		}
		e.Hear(call.Voice{Burst: 2, End: true})
		e.Hear(call.Voice{Burst: 3, Precedence: 1, Frames: next})
		e.Hear(call.Voice{Burst: 3, End: true})
		e.Hear(call.Voice{Burst: 1, End: true})
		loud := e.State().Level
		if time.Sleep(time.Second); loud < 0.7 || e.State().Level != 0 {
			t.Errorf("the level goes from %.2f to %.2f", loud, e.State().Level)
		}
	})
	text := func(samples []int16) string { return string(pcm.Append(nil, samples)) }
	if !strings.Contains(text(r.played), text(append(decode(urgent), decode(next)...))) {
		t.Error("the two urgent bursts were not played whole, one after the other")
	}
}

func TestDamagedFrameIsConcealed(t *testing.T) {
	needCodec(t)
	damaged, lost := sine(500, 6), sine(500, 6)
	damaged[4][0] &^= 4
	lost[4] = amr.Empty(amr.Lost)
	if !slices.Equal(decode(damaged), decode(lost)) || pcm.Level(decode(lost)[4*320:5*320]) < 0.5 {
		t.Error("a frame with Q=0 is not concealed as a lost one is")
	}
}

func TestDeadDeviceIsReportedOnceAndRetried(t *testing.T) {
	r := &room{}
	inRoom(t, r, func(t *testing.T, e *Engine) {
		e.Microphone(true, 2)
		time.Sleep(time.Second)
		r.with(func() { r.absent = errors.New("plug it in\x1b") })
		time.Sleep(5 * retry)
		if s := e.State(); s.Microphone || s.MicrophoneOpen || !strings.Contains(s.Problem, "plug it in") || strings.Contains(s.Problem, "\x1b") {
			t.Errorf("dead: %+v", s)
		}
		r.with(func() { r.absent = nil })
		time.Sleep(2 * retry)
		if s := e.State(); !s.Microphone || !s.MicrophoneOpen || s.Problem != "" {
			t.Errorf("mended: %+v", s)
		}
	})
	told := slices.DeleteFunc(r.notices, func(text string) bool { return !strings.Contains(text, "microphone") })
	if len(told) != 2 || told[1] != "the microphone works again" {
		t.Errorf("told %q", told)
	}
}
