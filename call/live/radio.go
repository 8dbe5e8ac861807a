// Package live drives one call.Handset, or the lab server, with real sockets and
// the real clock. Nothing a consumer does or fails to do delays a frame or a timer.
package live

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"time"

	"talkaround/call"
	"talkaround/call/sound"
	"talkaround/profile"
)

// maxLine is the longest command line that Enter takes, in bytes.
const maxLine = 4096

// Snapshot is the radio at one moment.
type Snapshot struct {
	call.Status
	// Now is the moment from which the timers' Left counts.
	Now       time.Time
	Interface string
	// Loopback is true if no frame can leave this machine.
	Loopback bool
	// Fault says why the radio cannot hear or send; it is empty when it can.
	Fault string
	// Lost counts events that a slow reader of Events missed, and Echoes our
	// own frames that came back and were set aside.
	Lost, Echoes uint64
	// Sound is nil without Options.Sound.
	Sound *sound.State
	// Access is what keeps the radio from its server, as far as the driver knows, or nil.
	Access *AccessError
}

// Radio is a handset on the air. Its methods are safe from any goroutine.
type Radio struct {
	profile *profile.Profile
	journal
	asks     chan chan Snapshot
	speech   speech
	loadClip func(path string, mode uint8) (call.Clip, error)

	// stopped is closed once last and closeErr are set and the sockets are shut.
	stopped  chan struct{}
	last     Snapshot
	closeErr error

	closing sync.Once
}

// Do carries out a command after those given before. It never blocks, and
// does nothing once the radio has quit. A play whose file is slow to load is
// refused rather than hold up an urgent command.
func (r *Radio) Do(c call.Command) {
	r.orders.put(order{command: c})
	// The driver is now queued behind the caller, which may go on to draw a screen.
	runtime.Gosched()
}

// Notice puts the program's own words among the events. It never blocks.
func (r *Radio) Notice(text string) { r.orders.putNotice(text) }

// Finish is quit, once a clip that plays or waits for the floor has been sent.
// It waits no longer than the clip lasts and 30 s more, and never blocks.
func (r *Radio) Finish() { r.orders.put(order{finish: true}) }

// Enter is Do for a line of text from a program, which may write faster than
// it reads. A line that is no command yields a refused event in its turn.
// Enter waits while thousands of events are unread, so that no event of the
// command is lost. It reports false if the radio has quit or ctx has ended.
func (r *Radio) Enter(ctx context.Context, line string) bool {
	o := parseOrder(line)
	o.done = make(chan struct{})
	if !r.feed.queue.awaitRoom(ctx, r.stopped) || r.log != nil && !r.log.queue.awaitRoom(ctx, r.stopped) {
		return false
	}
	r.orders.put(o)
	select {
	case <-o.done:
		return true
	case <-r.stopped:
	case <-ctx.Done():
	}
	return false
}

func parseOrder(line string) order {
	c, err := call.ParseCommand(line)
	if len(line) > maxLine {
		err = fmt.Errorf("the line is longer than %d bytes", maxLine)
	}
	if err != nil {
		text := fmt.Sprintf("refused %.40q: %v", line, err)
		return order{report: &call.Event{Kind: call.EventRefused, Text: text, Reason: err.Error()}}
	}
	return order{command: c}
}

// Events yields what happens, beginning with a ready event. A reader that
// falls far behind misses events, and a notice in their place says how many.
// The channel is closed after the last event of quit, or by Close.
func (r *Radio) Events() <-chan call.Event { return r.feed.events }

// Snapshot is the state now, after every command given so far that does not
// wait for a file. Once the radio has quit it is the last state.
func (r *Radio) Snapshot() Snapshot {
	reply := make(chan Snapshot, 1)
	select {
	case r.asks <- reply:
		return <-reply
	case <-r.stopped:
		return r.last
	}
}

// Profile is the profile in use, with Options applied. It must not be changed.
func (r *Radio) Profile() *profile.Profile { return r.profile }

// Close does quit, then closes the sockets and the files and stops every
// goroutine. It does not wait for a reader of Events.
func (r *Radio) Close() error {
	r.closing.Do(func() {
		r.Do(quit)
		<-r.stopped
		r.feed.stop()
	})
	return r.closeErr
}

var quit, _ = call.ParseCommand("quit")
