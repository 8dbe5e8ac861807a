package sound

import (
	"cmp"
	"context"
	"strings"
	"time"

	"talkaround/call/sound/internal/codec"
	"talkaround/call/sound/internal/device"
	"talkaround/call/sound/internal/tone"
	"talkaround/profile"
	"talkaround/wire"
)

// retry is the wait before a device that failed is looked for again.
const retry = 2 * time.Second

// side is the health of the speaker or the microphone.
type side struct {
	name string
	wake chan struct{}
	// found is set once the device has been found, and ready while it is worth trying.
	found, ready bool
	// library says what to install, absent why the device is not found, and
	// broken why its last use failed.
	library, absent, broken error
	// told is the fault that the user last heard of.
	told string
}

func (s *side) usable() bool { return s.found && s.ready && s.fault() == "" }

func (s *side) fault() string {
	if err := cmp.Or(s.library, s.absent, s.broken); err != nil {
		return wire.Printable(err.Error())
	}
	return ""
}

func (s *side) rouse() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (e *Engine) problem() string {
	speaker, microphone := e.speaker.fault(), e.microphone.fault()
	switch {
	case speaker == "" && microphone == "":
		return ""
	case speaker == "":
		return "no microphone: " + microphone
	case microphone == "":
		return "no speaker: " + speaker
	case speaker == microphone:
		return "no sound: " + speaker
	case strings.HasPrefix(speaker, "install ") && strings.HasPrefix(microphone, "install "):
		return "no sound: " + speaker + " and " + strings.TrimPrefix(microphone, "install ")
	}
	return "no sound: " + speaker + "; " + microphone
}

// report makes a change to a side, and tells the user if its fault is now another.
func (e *Engine) report(s *side, change func()) {
	var before, after string
	e.update(func() {
		change()
		before, after = s.told, s.fault()
		s.told = after
		if !e.speaker.ready { // or it would all be played, late, on recovery
			e.bursts, e.tones = nil, tone.Player{}
		}
	})
	switch after {
	case before:
	case "":
		e.notify("the " + s.name + " works again")
	default:
		e.notify("no " + s.name + ": " + after)
	}
}

func (e *Engine) loaded(s *side, err error) { e.report(s, func() { s.library = err }) }

// supervise calls use whenever the side is roused, and tries again after a failure.
func (e *Engine) supervise(ctx context.Context, s *side, d device.Device, use func() error) {
	for {
		e.attend(ctx, s, d, use)
		select {
		case <-ctx.Done():
			return
		case <-time.After(retry):
		}
	}
}

// attend returns when the device fails or ctx ends.
func (e *Engine) attend(ctx context.Context, s *side, d device.Device, use func() error) {
	watching, stop := context.WithCancel(ctx)
	defer stop()
	lost, absent := d.Watch(watching)
	var broken error
	if absent == nil {
		e.report(s, func() {
			if s.absent != nil {
				s.broken = nil // it went away and came back, which explains the failure
			}
			s.found, s.ready, s.absent = true, true, nil
		})
		s.rouse()
	}
	for absent == nil && broken == nil && ctx.Err() == nil {
		select {
		case <-s.wake:
			broken = use()
		case absent = <-lost:
		case <-ctx.Done():
		}
	}
	if ctx.Err() == nil {
		e.report(s, func() { s.ready, s.absent, s.broken = false, absent, broken })
	}
}

// Check is the result of looking for one thing that sound needs.
type Check struct {
	// Name is "encoder", "decoder", "speaker" or "mic".
	Name string
	// Found says what would be used, and Err what to install or mend.
	Found string
	Err   error
}

// Examine looks for the libraries and the devices. It opens no device and runs no command of the profile.
func Examine(v profile.Voice) []Check {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	look := func(name string, d device.Device) Check {
		_, err := d.Watch(ctx)
		return Check{name, d.String(), err}
	}
	return []Check{
		{"encoder", "AMR-WB by vo-amrwbenc", codec.LoadEncoder()},
		{"decoder", "AMR-WB by opencore-amr", codec.LoadDecoder()},
		look("speaker", device.NewSpeaker(v.SpeakerCommand)),
		look("mic", device.NewMicrophone(v.MicrophoneCommand)),
	}
}
