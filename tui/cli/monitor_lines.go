package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os/signal"
	"strings"
	"sync"
	"syscall"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/call/crash"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/wire"
)

// What may wait for a slow reader.
const (
	maxWaitingLines = 4096
	maxWaitingBytes = 4 << 20
)

// monitorLines prints frames and findings as headless mode prints events. On the
// air it never waits for the reader: it drops lines, and says how many.
type monitorLines struct {
	checker *check.Checker
	out     io.Writer
	onAir   bool
	queue   chan monitorLine
	faulty  string

	mu            sync.Mutex // a capture fails on a goroutine of its own
	waiting, lost int
}

type monitorLine struct {
	call.Event
	number int // of a received frame
}

func (l monitorLine) size() int {
	if l.Frame == nil {
		return 0
	}
	return 2 * len(l.Frame.Data) // with what was decoded of it
}

func newMonitorLines(p *profile.Profile, source string, onAir bool, out io.Writer) *monitorLines {
	m := &monitorLines{checker: check.New(p, true), out: out, onAir: onAir, queue: make(chan monitorLine, maxWaitingLines)}
	if !onAir {
		m.queue = make(chan monitorLine, 64)
	}
	m.say(call.EventReady, "monitor "+source+"; it sends nothing")
	return m
}

func (m *monitorLines) say(kind call.EventKind, words string) {
	m.put(monitorLine{Event: call.Event{Time: time.Now(), Kind: kind, Text: wire.Printable(words)}})
}

func (m *monitorLines) remark(words string) { m.say(call.EventNotice, words) }

func (m *monitorLines) fault(err error) {
	words := ""
	if err != nil {
		words = err.Error()
	}
	if words != m.faulty {
		m.remark(cmp.Or(words, "listening works again"))
	}
	m.faulty = words
}

func (m *monitorLines) Add(f trace.Frame) {
	frame := f.Clone()
	m.put(monitorLine{call.Event{Time: f.Time, Kind: call.EventReceived, Frame: &frame}, f.Number})
	m.found(m.checker.Add(f.Evidence()))
}

func (m *monitorLines) Advance(at time.Duration) { m.found(m.checker.Advance(at)) }

func (m *monitorLines) Finish() { m.found(m.checker.Finish()) }

func (m *monitorLines) found(findings []check.Finding) {
	for _, f := range findings {
		words := fmt.Sprintf("%s: expected %s, saw %s", f.Rule, f.Expected, f.Seen)
		m.put(monitorLine{Event: call.Event{Time: f.Wall, Kind: call.EventFinding, Text: words, Clause: f.Clause, Finding: &f}})
	}
}

func (m *monitorLines) put(line monitorLine) {
	if !m.onAir {
		m.queue <- line
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	// Frames leave the last quarter of the queue to findings and notices.
	room := maxWaitingLines
	if line.Frame != nil {
		room -= room / 4
	}
	if len(m.queue) >= room || m.waiting+line.size() > maxWaitingBytes {
		m.lost++
		return
	}
	m.waiting += line.size()
	m.queue <- line
}

// taken frees a line's room, and returns how many were lost since it last did.
func (m *monitorLines) taken(line monitorLine) (lost int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.waiting -= line.size()
	lost, m.lost = m.lost, 0
	return lost
}

func (m *monitorLines) show(ctx context.Context, feed func(context.Context) error) error {
	signal.Ignore(syscall.SIGPIPE) // a reader that goes away must not cut the capture short
	feeding, stop := context.WithCancel(ctx)
	defer stop()
	fed, written := make(chan error, 1), make(chan error, 1)
	go func() {
		fed <- guarded(feeding, feed)
		close(m.queue)
	}()
	go func() { written <- m.print() }()
	var err error
	select {
	case err = <-written:
	case <-ctx.Done():
		_ = received(written, lastWords)
	}
	if ctx.Err() != nil {
		err = nil // the signal may have taken the reader too
	}
	stop()
	return errors.Join(err, awaitFeed(fed, m.onAir))
}

func (m *monitorLines) print() error {
	defer crash.Guard()
	for line := range m.queue {
		err := m.write(line)
		if lost := m.taken(line); lost > 0 && err == nil {
			words := count(lost, "line") + " lost: standard output was not read in time"
			err = m.write(monitorLine{Event: call.Event{Time: time.Now(), Kind: call.EventNotice, Text: words}})
		}
		if err != nil {
			return fmt.Errorf("cannot write events: %w", err)
		}
	}
	return nil
}

func (m *monitorLines) write(line monitorLine) error {
	if f := line.Frame; f != nil {
		if line.Text = wire.Printable(f.Name); f.From.IsValid() { // pasted text may have no addresses
			line.Text += " from " + wire.Printable(f.From.Addr().String())
		}
		if summary := f.Summary(); summary != "" {
			line.Text += ": " + strings.TrimPrefix(summary, f.Name+": ")
		}
	}
	b, err := line.MarshalJSON()
	if err != nil {
		return err
	}
	if line.Frame != nil {
		b = fmt.Appendf(b[:len(b)-1], `,"frame":%d}`, line.number)
	}
	_, err = m.out.Write(append(b, '\n'))
	return err
}
