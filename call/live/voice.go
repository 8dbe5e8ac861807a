package live

import (
	"errors"
	"time"

	"talkaround/call"
	"talkaround/call/record"
	"talkaround/call/sound"
	"talkaround/wire/amr"
)

// spokenFrames is how many frames of the microphone may wait for the driver.
const spokenFrames = 25

// speech is where voice comes from and goes to. Only close may block.
type speech struct {
	sound      *sound.Engine // nil without Options.Sound
	recordings *record.Dir   // nil without Options.Record
	spoken     chan amr.Frame

	// open and mode are what the engine was last told.
	open bool
	mode uint8
}

func (s *speech) startRecording(dir string, orders *inbox) (err error) {
	s.recordings, err = record.Open(dir, func(path string, err error) {
		if err != nil {
			orders.putFault(err.Error()+"; the call goes on", err)
		} else {
			orders.putNotice("recorded " + path)
		}
	})
	return err
}

func (r *Radio) startSound() {
	spoken := make(chan amr.Frame, spokenFrames)
	speak := func(f amr.Frame) {
		select {
		case spoken <- f:
		default: // speech that late is of no use
		}
	}
	r.speech.spoken, r.speech.sound = spoken, sound.Open(r.profile.Voice, speak, r.orders.putNotice)
}

// follow passes on one step of the handset.
func (s *speech) follow(h *call.Handset, out call.Output) {
	if s.recordings != nil {
		for _, v := range out.Voice {
			s.recordings.Hear(time.Now(), v)
		}
	}
	if s.sound == nil {
		return
	}
	for _, v := range out.Voice {
		s.sound.Hear(v)
	}
	for _, e := range out.Events {
		if e.Cue != "" {
			s.sound.Cue(e.Cue)
		}
	}
	s.setMicrophone(h.Microphone())
}

func (s *speech) setMicrophone(open bool, mode uint8) {
	if open == s.open && mode == s.mode {
		return
	}
	if open && !s.open {
		s.discard() // said in the last burst, perhaps to another call
	}
	s.open, s.mode = open, mode
	s.sound.Microphone(open, mode)
}

// discard never waits: the driver's own goroutine may be taking frames too.
func (s *speech) discard() {
	for {
		select {
		case <-s.spoken:
		default:
			return
		}
	}
}

func (s *speech) state() *sound.State {
	if s.sound == nil {
		return nil
	}
	return new(s.sound.State())
}

func (s *speech) close() (err error) {
	if s.sound != nil {
		err = s.sound.Close()
	}
	if s.recordings != nil {
		err = errors.Join(err, s.recordings.Close())
	}
	return err
}
