package survey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/profile"
	"talkaround/tui/internal/position"
	"talkaround/wire"
)

const maxMark = 200

// Plan says what to test, and for how long.
type Plan struct {
	Group  profile.Group
	Online bool
	// Every is the least time from one attempt's start to the next.
	Every, Limit time.Duration
	// Attempts, if not 0, ends the survey after so many.
	Attempts int
}

// Radio is what a walk needs of a live.Radio.
type Radio interface {
	Do(call.Command)
	Events() <-chan call.Event
	Snapshot() live.Snapshot
	Profile() *profile.Profile
}

// Walk is a survey under way. Any goroutine may call Mark and Progress.
type Walk struct {
	Plan
	Radio Radio
	Log   *Log
	GPS   *position.Source
	// Tell, if set, is given each row once it is saved, and each notice for the
	// user. It must not block.
	Tell func(*Row, call.Event)

	mu       sync.Mutex
	progress Progress
	// refusal is the handset's last, and doubt the receiver's that was told last.
	refusal, doubt string
}

// Progress is a walk at one moment.
type Progress struct {
	// Rows must not be changed. Saved is when the last of them was.
	Rows  []Row
	Saved time.Time
	Mark  string
	// Trying is true during an attempt.
	Trying bool
	Ends   time.Time
	// Trouble is the last fault of a log, a capture or the like.
	Trouble string
}

// Progress shares its rows with the walk, which only adds to them.
func (w *Walk) Progress() Progress {
	w.mu.Lock()
	defer w.mu.Unlock()
	p := w.progress
	p.Rows = slices.Clip(p.Rows)
	return p
}

func (w *Walk) update(change func(*Progress)) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change(&w.progress)
}

// Mark names the place of the attempts that begin from now on; "" names none.
func (w *Walk) Mark(text string) {
	text = fmt.Sprintf("%.*s", maxMark, wire.Printable(strings.Join(strings.Fields(text), " ")))
	w.update(func(p *Progress) { p.Mark = text })
}

func (w *Walk) do(line string) error {
	c, err := call.ParseCommand(line)
	if err == nil {
		w.Radio.Do(c)
	}
	return err
}

// Run makes attempts until the plan is done or ctx ends. An attempt that ctx
// interrupts has no row.
func (w *Walk) Run(ctx context.Context) error {
	ends := time.Now().Add(w.Limit)
	w.update(func(p *Progress) { p.Ends = ends })
	if w.Online {
		if err := w.do("online"); err != nil {
			return err
		}
	}
	// An alert that is already up shows only when it is repeated.
	next := time.Now().Add(min(w.Radio.Profile().Timer(profile.TFE2)+300*time.Millisecond, w.Limit/2))
	for n := 0; (w.Attempts == 0 || n < w.Attempts) && next.Before(ends); n++ {
		if _, ok := w.await(ctx, time.After(time.Until(next))); !ok {
			return nil
		}
		// The monotonic clock stands still while a laptop sleeps.
		if next = time.Now().Add(w.Every); time.Now().Round(0).Sub(ends) > time.Second {
			return nil
		}
		if ok, err := w.attempt(ctx); !ok {
			return err
		}
		if now := time.Now(); next.Before(now) {
			next = now
		}
	}
	return nil
}

// attempt reports whether the survey can go on.
func (w *Walk) attempt(ctx context.Context) (bool, error) {
	before := w.Radio.Snapshot()
	if w.Online && before.Server == nil {
		return false, errors.New("cannot get into the server: " + cmp.Or(w.refusal, "its address has not been found"))
	}
	if err := w.do("attempt " + w.Group.ID); err != nil {
		return false, err
	}
	var mark string
	w.update(func(p *Progress) { mark, p.Trying = p.Mark, true })
	signal := signalOf(before.Interface)
	e, ok := w.await(ctx, nil)
	if !ok {
		return false, nil
	}
	row := rowOf(e.Attempt)
	row.Mark, row.Group, row.SignalDBm = mark, wire.Printable(w.Group.Name), signal
	if l, age := w.GPS.At(time.Now().Add(row.Time.Sub(time.Now().Round(0)))); l.Known {
		row.Position, row.PositionAgeS = l, Known(age.Seconds())
	}
	if row.Result == call.Silent {
		row.Note = cmp.Or(w.Radio.Snapshot().Fault, row.Note)
	}
	if err := w.Log.Add(&row); err != nil {
		return false, err
	}
	w.update(func(p *Progress) { p.Rows, p.Saved, p.Trying = append(p.Rows, row), time.Now(), false })
	w.tell(&row, e)
	return true, nil
}

// await takes in events until one is an attempt's, or due fires. It reports
// false if ctx or the radio has ended.
func (w *Walk) await(ctx context.Context, due <-chan time.Time) (call.Event, bool) {
	for {
		select {
		case <-ctx.Done():
			return call.Event{}, false
		case <-due:
			w.tellDoubt()
			return call.Event{}, true
		case e, ok := <-w.Radio.Events():
			if !ok || e.Kind == call.EventAttempt {
				return e, ok && ctx.Err() == nil
			}
			if w.note(e); due != nil && w.Online && e.Kind == call.EventRefused && w.Radio.Snapshot().Server == nil {
				return e, true // the next attempt will say so, and need not be waited for
			}
		}
	}
}

func (w *Walk) note(e call.Event) {
	fault := e.Kind == call.EventNotice && e.Reason != ""
	if e.Kind == call.EventRefused {
		w.refusal = cmp.Or(e.Reason, e.Text)
	}
	if fault && e.Reason != w.Radio.Snapshot().Fault { // the snapshot's own fault may pass
		w.update(func(p *Progress) { p.Trouble = e.Text })
	}
	if fault || e.Kind == call.EventReady || e.Kind == call.EventRefused || e.Machine == call.MachineServer {
		w.tell(nil, e)
	}
}

func (w *Walk) tellDoubt() {
	if doubt := w.GPS.Doubt(); doubt != w.doubt {
		w.doubt = doubt
		w.tell(nil, call.Event{Time: time.Now(), Kind: call.EventNotice, Text: cmp.Or(doubt, "the receiver has a position")})
	}
}

func (w *Walk) tell(r *Row, e call.Event) {
	if w.Tell != nil {
		w.Tell(r, e)
	}
}
