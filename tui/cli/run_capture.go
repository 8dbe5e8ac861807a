package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"talkaround/call"
	"talkaround/call/trace"
	"talkaround/scripts"
	"talkaround/wire"
)

// tape is the capture of a run: its scenarios one after another, on a time line
// that never goes back.
type tape struct {
	recorder *trace.Recorder
	end      time.Time
}

// runCaptured is run with --capture, if given. A capture that fails stops no
// scenario, but in the end it fails the run.
func (f *runFlags) runCaptured(cmd *cobra.Command, all []*scripts.Scenario) error {
	if f.capture == "" {
		return f.run(cmd, all)
	}
	faults := make(chan error, 1)
	recorder, err := trace.Create(f.capture, func(fault error) {
		fmt.Fprintln(cmd.ErrOrStderr(), "talkaround:", wire.Printable(fault.Error())+"; the run goes on")
		select {
		case faults <- fmt.Errorf("%s is not complete", f.capture):
		default:
		}
	})
	if err != nil {
		return err
	}
	f.tape = &tape{recorder: recorder}
	f.live.OnFrame = f.tape.recordLive
	if err = f.run(cmd, all); err != nil && !errors.As(err, new(refusal)) {
		return errors.Join(err, recorder.Discard())
	}
	return errors.Join(err, recorder.Close(), received(faults, 0))
}

func (t *tape) play(ctx context.Context, s *scripts.Scenario, seed uint64) (*scripts.Play, error) {
	play, err := s.StartAfter(seed, t.end)
	if err != nil {
		return nil, err
	}
	play.OnFrame = func(at time.Time, f call.Frame) { t.recorder.RecordWait(ctx, at, f) }
	play.Finish(ctx)
	t.end = play.Wall()
	return play, nil
}

// recordLive gives a frame that waited in a socket while we sent the time of that sending.
func (t *tape) recordLive(at time.Time, f call.Frame) {
	if at = at.Round(0); at.After(t.end) {
		t.end = at
	}
	t.recorder.Record(t.end, f)
}
