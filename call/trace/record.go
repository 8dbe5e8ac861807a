package trace

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/wire"
	"talkaround/wire/capture"
	"talkaround/wire/sipmsg"
)

const (
	// maxQueued and maxQueuedBytes bound what waits for a slow file.
	maxQueued      = 1 << 14
	maxQueuedBytes = 8 << 20
	// batchBytes is the size at which a batch is written though more waits.
	batchBytes = 32 << 10
	// closePatience is how long Close waits for a file that takes nothing.
	closePatience = 2 * time.Second
)

// Recorder writes frames to a pcapng file as soon as it can, in whole blocks,
// so the file is readable however the process ends. Its methods are for one
// goroutine at a time, and nothing may be recorded after Close.
type Recorder struct {
	file    *captureFile
	onFault func(error)
	queue   chan recording
	// queuedBytes is the data in the queue; handled counts the frames that have left it.
	queuedBytes, handled atomic.Int64
	closing              atomic.Bool
	done                 chan struct{}

	// used is set by the first frame; gap counts those lost since the last kept.
	used bool
	gap  int

	// These belong to the writing goroutine until done is closed.
	lost, lostAndTold int
	stopped           bool
	untold            error
	sequences         sequences
}

type recording struct {
	time  time.Time
	frame call.Frame
	// gap counts the frames lost just before this one.
	gap int
	// takeBack is set if the frame is to be removed from the file's end.
	takeBack  bool
	decrypted bool
}

// Create starts a capture. It refuses a regular file that holds anything.
//
// onFault is called from another goroutine: once if writing fails, which ends
// the capture, and at the first loss of frames. Close returns what it was not
// told, which is everything if onFault is nil.
func Create(path string, onFault func(error)) (*Recorder, error) {
	file, err := createCaptureFile(path)
	if err != nil {
		return nil, err
	}
	r := &Recorder{file: file, onFault: onFault, queue: make(chan recording, maxQueued), done: make(chan struct{})}
	// At once, so that a second program given this path finds it taken.
	file.add(capture.AppendHeader)
	go r.run(file.flush())
	return r, nil
}

// Record adds a frame, whose Data must not change afterwards. It never blocks:
// if the file is too far behind, the frame is lost and counted. SIP is written
// without its secrets.
func (r *Recorder) Record(t time.Time, f call.Frame) { r.offer(recording{time: t, frame: f}) }

// RecordStream is Record for a SIP message that went over TCP. It is written as
// one segment of the connection between its addresses.
func (r *Recorder) RecordStream(t time.Time, f call.Frame) {
	f.Transport = wire.TCP
	r.Record(t, f)
}

// RecordDecrypted is RecordStream for a message that went inside TLS. It is
// written as plain TCP, with a comment that says so.
func (r *Recorder) RecordDecrypted(t time.Time, f call.Frame) {
	f.Transport = wire.TCP
	r.offer(recording{time: t, frame: f, decrypted: true})
}

func (r *Recorder) offer(next recording) {
	if len(r.queue) == cap(r.queue) || r.queuedBytes.Load() > maxQueuedBytes {
		r.gap++
		return
	}
	next.gap = r.gap
	r.enqueue(context.Background(), next)
}

// RecordWait is Record for a simulation, which can wait for the file. It loses
// a frame only if ctx ends while it waits.
func (r *Recorder) RecordWait(ctx context.Context, t time.Time, f call.Frame) {
	r.enqueue(ctx, recording{time: t, frame: f, gap: r.gap})
}

// TakeBack removes the last frame, for a simulation that has gone back in time.
// It must be given that frame as RecordWait was. On a pipe it is a fault.
func (r *Recorder) TakeBack(ctx context.Context, t time.Time, f call.Frame) {
	r.enqueue(ctx, recording{time: t, frame: f, takeBack: true})
}

func (r *Recorder) enqueue(ctx context.Context, next recording) {
	select {
	case r.queue <- next:
	default:
		select {
		case r.queue <- next:
		case <-ctx.Done():
			r.gap++
			return
		}
	}
	r.queuedBytes.Add(int64(len(next.frame.Data)))
	r.used, r.gap = true, 0
}

// Close writes what is queued and closes the file.
func (r *Recorder) Close() error {
	if r.closing.Swap(true) {
		return nil
	}
	close(r.queue)
	if !r.drain() {
		go r.file.Close() // this may wait for the write
		return fmt.Errorf("the capture lacks its end: %s takes no more", r.file.Name())
	}
	err := errors.Join(r.untold, r.file.Close())
	if lost := r.lost + r.gap; lost > r.lostAndTold && !r.stopped {
		err = errors.Join(err, r.lossError(lost))
	}
	return err
}

// Discard is Close for a run that failed: unless a frame was recorded, it
// leaves no file behind.
func (r *Recorder) Discard() error {
	err := r.Close()
	if r.used {
		return err
	}
	return r.file.undo()
}

// drain waits for the writer as long as it makes progress.
func (r *Recorder) drain() bool {
	for {
		before := r.handled.Load()
		select {
		case <-r.done:
			return true
		case <-time.After(closePatience):
			if r.handled.Load() == before {
				return false
			}
		}
	}
}

func (r *Recorder) run(headerErr error) {
	defer close(r.done)
	defer crash.Guard()
	r.stopAt(headerErr, true)
	for next := range r.queue {
		r.queuedBytes.Add(-int64(len(next.frame.Data)))
		if r.stopped {
			continue // a capture with holes would mislead, so it ends at the failure
		}
		r.countLoss(next.gap)
		err := r.write(&next)
		r.stopAt(err, !r.closing.Load())
		r.handled.Add(1)
	}
}

func (r *Recorder) write(next *recording) error {
	entry := next.entry()
	if next.frame.Transport == wire.TCP {
		r.sequences.number(entry)
	}
	if next.takeBack {
		return r.file.takeBack(len(entry.Append(nil)))
	}
	r.file.add(entry.Append)
	if len(r.queue) > 0 && len(r.file.batch) < batchBytes {
		return nil
	}
	return r.file.flush()
}

// stopAt ends the capture if err is set. A fault that comes too late to be
// told is kept for Close.
func (r *Recorder) stopAt(err error, inTime bool) {
	if err == nil {
		return
	}
	r.stopped = true
	if err = fmt.Errorf("the capture has stopped: %w", err); inTime && r.onFault != nil {
		r.onFault(err)
	} else {
		r.untold = err
	}
}

func (r *Recorder) countLoss(gap int) {
	r.lost += gap
	if gap > 0 && r.lostAndTold == 0 && r.onFault != nil && !r.closing.Load() {
		r.onFault(r.lossError(r.lost))
		r.lostAndTold = r.lost
	}
}

func (r *Recorder) lossError(lost int) error {
	return fmt.Errorf("the capture lacks %d of the frames: %s did not take them in time", lost, r.file.Name())
}

func (r *recording) entry() *capture.Entry {
	f := &r.frame
	comment := f.Name
	summary := f.Summary()
	if p := f.Protection(); p != nil {
		summary = p.String() // what was encrypted on the wire stays so in the file
	}
	if comment == "" {
		comment = summary
	} else if summary != "" {
		comment += ": " + summary
	}
	if f.Protocol == call.SIP || sipmsg.Is(f.Data) {
		f.Data = sipmsg.Redact(f.Data)
	}
	if r.decrypted {
		comment = "[inside TLS on the wire] " + comment
	}
	if r.gap > 0 {
		comment = fmt.Sprintf("[%d not captured before this] %s", r.gap, comment)
	}
	return &capture.Entry{
		Time: r.time, From: f.From, To: f.To, TTL: f.TTL, DSCP: f.DSCP, Data: f.Data,
		Comment: wire.Printable(comment),
	}
}
