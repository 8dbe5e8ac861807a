package trace

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"talkaround/call"
	"talkaround/wire"
	"talkaround/wire/capture"
)

const (
	// maxQueued and maxQueuedBytes bound what waits for a slow file.
	maxQueued      = 1 << 14
	maxQueuedBytes = 16 << 20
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
	// queuedBytes is the data in the queue; batches counts the writes.
	queuedBytes, batches atomic.Int64
	closing              atomic.Bool
	done                 chan struct{}

	// used is set by the first frame; gap counts those lost since the last kept.
	used bool
	gap  int

	// These belong to the writing goroutine until done is closed.
	lost, lostAndTold int
	stopped           bool
	untold            error
}

type recording struct {
	time  time.Time
	frame call.Frame
	// gap counts the frames lost just before this one.
	gap int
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
	header := capture.AppendHeader(nil)
	go r.run(file.writeBlocks(header, []int{len(header)}))
	return r, nil
}

// Record adds a frame, whose Data must not change afterwards. It never blocks:
// if the file is too far behind, the frame is lost and counted.
func (r *Recorder) Record(t time.Time, f call.Frame) {
	if len(r.queue) == cap(r.queue) || r.queuedBytes.Load() > maxQueuedBytes {
		r.gap++
		return
	}
	r.RecordWait(context.Background(), t, f)
}

// RecordWait is Record for a simulation, which can wait for the file. It loses
// a frame only if ctx ends while it waits.
func (r *Recorder) RecordWait(ctx context.Context, t time.Time, f call.Frame) {
	next := recording{t, f, r.gap}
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
	r.queuedBytes.Add(int64(len(f.Data)))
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
		before := r.batches.Load()
		select {
		case <-r.done:
			return true
		case <-time.After(closePatience):
			if r.batches.Load() == before {
				return false
			}
		}
	}
}

func (r *Recorder) run(headerErr error) {
	defer close(r.done)
	r.stopAt(headerErr)
	var batch []byte
	var ends []int
	for next := range r.queue {
		r.queuedBytes.Add(-int64(len(next.frame.Data)))
		if r.stopped {
			continue // a capture with holes would mislead, so it ends at the failure
		}
		r.countLoss(next.gap)
		batch = next.entry().Append(batch)
		ends = append(ends, len(batch))
		if len(r.queue) == 0 || len(batch) >= batchBytes {
			r.stopAt(r.file.writeBlocks(batch, ends))
			r.batches.Add(1)
			batch, ends = batch[:0], ends[:0]
		}
	}
}

func (r *Recorder) stopAt(err error) {
	if err == nil {
		return
	}
	r.stopped = true
	if err = fmt.Errorf("the capture has stopped: %w", err); !r.tell(err) {
		r.untold = err
	}
}

func (r *Recorder) countLoss(gap int) {
	r.lost += gap
	if gap > 0 && r.lostAndTold == 0 && r.tell(r.lossError(r.lost)) {
		r.lostAndTold = r.lost
	}
}

func (r *Recorder) lossError(lost int) error {
	return fmt.Errorf("the capture lacks %d of the frames: %s did not take them in time", lost, r.file.Name())
}

func (r *Recorder) tell(err error) bool {
	listening := r.onFault != nil && !r.closing.Load()
	if listening {
		r.onFault(err)
	}
	return listening
}

func (r *recording) entry() *capture.Entry {
	f := &r.frame
	comment := f.Name
	if summary := f.Summary(); comment == "" {
		comment = summary
	} else if summary != "" {
		comment += ": " + summary
	}
	if r.gap > 0 {
		comment = fmt.Sprintf("[%d not captured before this] %s", r.gap, comment)
	}
	return &capture.Entry{
		Time: r.time, From: f.From, To: f.To, TTL: f.TTL, DSCP: f.DSCP, Data: f.Data,
		Comment: wire.Printable(comment),
	}
}
