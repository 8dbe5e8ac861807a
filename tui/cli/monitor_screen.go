package cli

import (
	"context"
	"errors"

	"talkaround/call/crash"
	"talkaround/profile"
	"talkaround/tui"
	"talkaround/tui/internal/watch"
)

type monitorScreen struct {
	*watch.Watch
	onAir bool
}

func newMonitorScreen(p *profile.Profile, source string, onAir bool) monitorScreen {
	s := monitorScreen{watch.New(p, source), onAir}
	s.Report(func(t *watch.Tally) { t.Reading = !onAir })
	return s
}

func (s monitorScreen) fault(err error) {
	s.Report(func(t *watch.Tally) {
		if t.Fault = ""; err != nil {
			t.Fault = err.Error()
		}
	})
}

func (s monitorScreen) remark(words string) { s.Report(func(t *watch.Tally) { t.Remark = words }) }

func (s monitorScreen) progress(read, size int64) {
	if size > 0 {
		s.Report(func(t *watch.Tally) { t.Percent = int(100 * read / size) })
	}
}

func (s monitorScreen) show(ctx context.Context, feed func(context.Context) error) error {
	feeding, stop := context.WithCancel(ctx)
	fed := make(chan error, 1)
	go func() {
		err := guarded(feeding, feed)
		s.fault(err)
		s.Report(func(t *watch.Tally) { t.Reading = false })
		fed <- err
	}()
	err := tui.Monitor(ctx, s.Watch)
	if ctx.Err() != nil {
		err = nil // after SIGHUP there is no terminal left to restore
	}
	stop()
	return errors.Join(err, awaitFeed(fed, s.onAir))
}

func guarded(ctx context.Context, feed func(context.Context) error) error {
	defer crash.Guard()
	return feed(ctx)
}

// awaitFeed waits for a capture to be written out, but not for ever on a file
// that is read: it may be a pipe.
func awaitFeed(fed <-chan error, onAir bool) error {
	if onAir {
		return <-fed
	}
	return received(fed, lastWords)
}
