package lesson

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/scripts"
	"talkaround/tui/internal/text"
)

// reel is the capture of a demo. A frame is written when it is first played.
// After a step back the play is compared with what was written, and only if it
// goes another way are frames taken back. A nil reel does nothing.
type reel struct {
	ctx      context.Context
	recorder *trace.Recorder
	// fault comes from the recorder's goroutine; shown is the one on the screen.
	fault atomic.Pointer[error]
	shown *error

	lesson *lesson
	play   *scripts.Play
	// written are the lesson's frames in the file. The play's first read entries
	// hold the first replayed of them.
	written        []shot
	read, replayed int
	latest         time.Time
}

type shot struct {
	at    time.Time
	frame *call.Frame
}

func (s shot) equal(o shot) bool {
	return s.at.Equal(o.at) && s.frame.From == o.frame.From && s.frame.To == o.frame.To && bytes.Equal(s.frame.Data, o.frame.Data)
}

func newReel(ctx context.Context, path string) (r *reel, err error) {
	r = &reel{ctx: ctx}
	r.recorder, err = trace.Create(path, func(fault error) { r.fault.Store(&fault) })
	return r, err
}

// end is the latest time that any lesson has reached, or zero.
func (r *reel) end() time.Time {
	if r == nil {
		return time.Time{}
	}
	return r.latest
}

// follow brings the file up to what the lesson shows.
func (r *reel) follow(l *lesson) {
	if r == nil || l == nil {
		return
	}
	if l != r.lesson {
		r.lesson, r.written = l, nil
	}
	if l.Play != r.play {
		r.play, r.read, r.replayed = l.Play, 0, 0
	}
	now, entries := r.play.Wall(), r.play.Entries()
	for _, e := range entries[r.read:] {
		if e.Kind == scripts.Sent {
			r.add(shot{now.Add(e.At - r.play.Now()), e.Frame})
		}
	}
	r.read = len(entries)
	if r.replayed < len(r.written) && r.written[r.replayed].at.Before(now) {
		r.takeBack() // its time has passed, and this time it was not sent
	}
	if now.After(r.latest) {
		r.latest = now
	}
	if fault := r.fault.Load(); fault != r.shown {
		r.shown = fault
		l.say(text.Safe((*fault).Error()))
	}
}

func (r *reel) add(s shot) {
	if r.replayed == len(r.written) || !s.equal(r.written[r.replayed]) {
		r.takeBack()
		r.written = append(r.written, s)
		r.recorder.RecordWait(r.ctx, s.at, *s.frame)
	}
	r.replayed++
}

func (r *reel) takeBack() {
	for _, s := range slices.Backward(r.written[r.replayed:]) {
		r.recorder.TakeBack(r.ctx, s.at, *s.frame)
	}
	r.written = r.written[:r.replayed]
}

// close adds the capture's faults to the demo's error: a remark on the screen
// is easily missed.
func (r *reel) close(err error) error {
	switch {
	case r == nil:
		return err
	case err != nil:
		return errors.Join(err, r.recorder.Discard())
	}
	err = r.recorder.Close()
	if fault := r.fault.Load(); fault != nil {
		return errors.Join(*fault, err)
	}
	return err
}
