// Package tone makes the handset's tones, and keeps the talk-permit tone off the air.
package tone

import (
	"math"
	"slices"

	"talkaround/call"
	"talkaround/call/sound/internal/pcm"
)

const (
	// PermitHertz is the pitch of the talk-permit tone.
	PermitHertz = 1760
	amplitude   = 6000
	millisecond = pcm.Rate / 1000
	fade        = 20 * millisecond
)

// note is a rest if its pitch is 0.
type note struct {
	hertz        float64
	milliseconds int
}

var tunes = map[call.Cue][]note{
	call.CueTalk:      {{PermitHertz, 120}},
	call.CueDeny:      {{330, 160}, {0, 40}, {330, 160}},
	call.CueEmergency: {{960, 120}, {1280, 120}, {960, 120}, {1280, 120}},
	call.CueIncoming:  {{660, 60}, {880, 80}},
	call.CueAttention: {{880, 100}},
	call.CueGood:      {{1047, 70}, {1568, 110}},
	call.CuePoor:      {{587, 70}, {0, 50}, {587, 70}, {0, 50}, {587, 70}},
	call.CueSilent:    {{392, 250}, {262, 450}},
}

// Player plays cues one after another. The zero value is silent.
type Player struct {
	queue []call.Cue
	// note and sample are the place in the first cue, and phase counts on while it is held.
	note, sample, phase int
}

// Add queues a cue, unless it is queued already.
func (p *Player) Add(cue call.Cue) {
	if tunes[cue] != nil && !slices.Contains(p.queue, cue) {
		p.queue = append(p.queue, cue)
	}
}

// Busy reports whether there is more to play.
func (p *Player) Busy() bool { return len(p.queue) > 0 }

// Mix adds the tones to samples, and reports whether the talk-permit tone was
// among them. That tone does not end while hold is set.
func (p *Player) Mix(samples []int16, hold bool) (permit bool) {
	for i := 0; i < len(samples) && p.Busy(); i++ {
		tune, talk := tunes[p.queue[0]], p.queue[0] == call.CueTalk
		length := tune[p.note].milliseconds * millisecond
		edge := float64(min(p.sample, length-p.sample, fade)) / fade
		wave := math.Sin(2 * math.Pi * tune[p.note].hertz * float64(p.phase) / pcm.Rate)
		samples[i] = pcm.Clamp(float64(samples[i]) + amplitude*edge*wave)
		permit = permit || talk
		p.phase++
		if talk && hold && p.sample == length-fade {
			continue
		}
		if p.sample++; p.sample == length {
			p.note, p.sample, p.phase = p.note+1, 0, 0
		}
		if p.note == len(tune) {
			p.queue, p.note = p.queue[1:], 0
		}
	}
	return permit
}

// Notch is a filter that removes the talk-permit tone and little else.
type Notch struct{ in, out [2]float64 }

// Filter works in place, on successive frames.
func (n *Notch) Filter(frame *pcm.Frame) {
	const radius = 0.92 // about 400 Hz wide
	turn := 2 * math.Cos(2*math.Pi*PermitHertz/pcm.Rate)
	for i, sample := range frame {
		in := float64(sample)
		out := radius*(in-turn*n.in[0]+n.in[1]) + radius*turn*n.out[0] - radius*radius*n.out[1]
		n.in, n.out = [2]float64{in, n.in[0]}, [2]float64{out, n.out[0]}
		frame[i] = pcm.Clamp(out)
	}
}
