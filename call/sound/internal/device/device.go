// Package device reaches microphones and loudspeakers, through a PulseAudio
// server or through a command. A device is open only during Play or Record.
package device

import (
	"context"
	"time"

	"talkaround/call/sound/internal/pcm"
)

const (
	// step is how much sound is moved at a time.
	step      = 10 * time.Millisecond
	stepBytes = pcm.FrameSamples // half a frame of two-byte samples
	// patience is how long a device may stall before it counts as dead.
	patience = 3 * time.Second
)

// Device is what speakers and microphones have in common.
type Device interface {
	// String names the device for the user.
	String() string
	// Watch finds the device without opening it. Until ctx ends, lost
	// delivers an error if it is seen to go away.
	Watch(ctx context.Context) (lost <-chan error, err error)
}

// Speaker is a loudspeaker.
type Speaker interface {
	Device
	// Play has fill overwrite samples at the device's pace, until it returns
	// false or ctx ends. Neither is an error.
	Play(ctx context.Context, fill func(samples []int16) bool) error
}

// Microphone is a microphone.
type Microphone interface {
	Device
	// Record lends each frame to take until ctx ends, which is no error.
	Record(ctx context.Context, take func(*pcm.Frame)) error
}

// NewSpeaker uses the command or, if that is empty, what it can find.
func NewSpeaker(commandLine string) Speaker {
	if commandLine != "" {
		return command(commandLine)
	}
	return &foundSpeaker{found[Speaker]{server: newPulseSink(), find: here.speaker}}
}

// NewMicrophone uses the command or, if that is empty, what it can find.
func NewMicrophone(commandLine string) Microphone {
	if commandLine != "" {
		return command(commandLine)
	}
	return &foundMicrophone{found[Microphone]{server: newPulseSource(), find: here.microphone}}
}

// unlessEnded drops an error that the end of ctx has caused.
func unlessEnded(ctx context.Context, err error) error {
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}
