// Package record stores talk bursts as .awb files, one for each: those that a
// handset hears, and those in a capture.
package record

import (
	"fmt"
	"sync"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
)

const (
	flushEvery = 250 * time.Millisecond
	// maxQueued is 80 s of one talker, for a disk that stalls.
	maxQueued = 4096
)

// Dir records what a handset hears. Its methods are safe for concurrent use.
type Dir struct {
	folder *folder // belongs to run
	stop   chan struct{}
	done   chan struct{}

	mu      sync.Mutex
	queue   []heard
	dropped int // packets
	closed  bool
}

type heard struct {
	at    time.Time
	voice call.Voice
}

// Open creates the folder if need be, and fails if it cannot write there.
// onEvent, which may be nil, gets the path of each finished file with a nil
// error, and each loss with an error that stands by itself. It is called from
// one goroutine, never after Close has returned, and must not call Close.
func Open(dir string, onEvent func(path string, err error)) (*Dir, error) {
	f, err := openFolder(dir, onEvent)
	if err != nil {
		return nil, err
	}
	d := &Dir{folder: f, stop: make(chan struct{}), done: make(chan struct{})}
	go d.run()
	return d, nil
}

// Hear takes speech that arrived at the given time, and never waits for the
// disk. It keeps v's frames, which must not change afterwards.
func (d *Dir) Hear(at time.Time, v call.Voice) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case d.closed:
	case len(d.queue) < maxQueued, v.End && len(d.queue) < maxQueued+maxOpen:
		d.queue = append(d.queue, heard{at, v})
	case !v.End:
		d.dropped++
	}
}

// Close finishes the open bursts. It returns the first loss, if there was one.
func (d *Dir) Close() error {
	d.mu.Lock()
	if !d.closed {
		d.closed = true
		close(d.stop)
	}
	d.mu.Unlock()
	<-d.done
	return d.folder.firstLoss
}

func (d *Dir) run() {
	defer close(d.done)
	defer crash.Guard()
	tick := time.NewTicker(flushEvery)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			d.store()
		case <-d.stop:
			d.store()
			d.folder.finishAll()
			return
		}
	}
}

func (d *Dir) store() {
	d.mu.Lock()
	queue, dropped := d.queue, d.dropped
	d.queue, d.dropped = nil, 0
	d.mu.Unlock()
	for _, h := range queue {
		d.folder.hear(h.at, h.voice)
	}
	d.folder.flushAll()
	if dropped > 0 {
		d.folder.report(d.folder.path, fmt.Errorf("writing to %s fell behind; packets of speech not recorded: %d", d.folder.path, dropped))
	}
}
