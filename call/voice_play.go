package call

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/wire/amr"
	"talkaround/wire/rtp"
)

// playback is a clip on its way into a call.
type playback struct {
	media.Clip
	name string
	on   conversation
}

// Speak sends a frame from the microphone. It is ignored unless Microphone
// says that one is wanted.
func (h *Handset) Speak(now Instant, f amr.Frame) Output {
	h.begin(now)
	if len(f) > 0 {
		h.target.Session().Speak(f)
	}
	return h.finish(now)
}

// Microphone tells whether the microphone is to be open, which is only while
// we have the floor and no clip plays, and the AMR-WB mode to encode in.
func (h *Handset) Microphone() (open bool, mode uint8) {
	s := h.target.Session()
	return s.WantsMicrophone(), s.Mode()
}

func (h *Handset) playCommand(c Command) {
	switch _, isFile := c.File(); {
	case !isFile:
		h.play("the test signal", nil)
	case c.clip == nil || len(c.clip.Frames) == 0:
		h.scope().Refuse(core.Because("", "the file has not been loaded, or holds no speech"))
	default:
		h.play(c.clip.Name, c.clip.Frames)
	}
}

// play presses PTT for a clip. tendPlayback lets it up again.
func (h *Handset) play(name string, frames []amr.Frame) {
	s := h.target.Session()
	if h.playback != nil {
		s.Refuse(core.Because("", `%s is still playing; "release" stops it`, h.playback.name))
		return
	}
	if err := s.Fits(frames); err != nil {
		s.Refuse(core.Because("RFC 4867 8.1", "%v", err))
		return
	}
	h.playback = &playback{Clip: media.Clip{Frames: frames}, name: name, on: h.target}
	s.Play(&h.playback.Clip)
	h.target.Press()
	if !h.pttDown() { // the refusal has said why
		s.Play(nil)
		h.playback = nil
	}
}

func (h *Handset) tendPlayback() {
	p := h.playback
	switch floor := p.on.Session().Control.Button(); {
	case p.Done:
		h.endPlayback()
		p.on.Release()
	case floor.Down:
	case !floor.TimeUp || !p.on.Engaged():
		h.endPlayback()
	case !floor.Busy:
		// A clip longer than the talk limit goes on at its next turn.
		p.on.Press()
	}
}

func (h *Handset) endPlayback() {
	p := h.playback
	if p == nil {
		return
	}
	s := p.on.Session()
	s.Play(nil)
	h.playback, h.echo.active = nil, h.env.Mono
	switch {
	case p.Err != nil:
		s.Refuse(core.Because("RFC 4867 8.1", "cannot play %s: %v", p.name, p.Err))
	case p.Frames != nil && p.Sent == len(p.Frames):
		s.Note(core.Because("", "played %s: %d frames, %s", p.name, p.Sent, length(p.Sent)))
	default:
		s.Note(core.Because("", "%s was cut short after %s: PTT was let up, or the floor was lost", p.name, length(p.Sent)))
	}
}

func length(frames int) time.Duration { return time.Duration(frames) * rtp.FrameDuration }
