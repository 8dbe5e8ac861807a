package record

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/wire/amr"
)

const (
	// maxOpen bounds the bursts in progress. One more finishes the least recently heard.
	maxOpen = 64
	// maxUnwritten bounds the packets of a burst that are only in memory.
	maxUnwritten = 500
)

// folder writes bursts as it is given them, and waits for the disk.
type folder struct {
	path      string
	onEvent   func(path string, err error)
	open      []*recording // the most recently heard last
	firstLoss error
}

// recording is a burst on its way to a file. The file is whole after every
// flush: its tail, which a late packet may still change, is written again each time.
type recording struct {
	number    uint64
	began     time.Time
	talker    string
	burst     amr.Burst
	unwritten int // packets
	failed    bool

	file          *os.File // nil until the first flush
	settled, size int64    // where the tail starts and ends
}

func openFolder(path string, onEvent func(string, error)) (*folder, error) {
	if path == "" {
		return nil, errors.New("cannot record: the folder's name is empty")
	}
	if err := tryWriting(path); err != nil {
		return nil, failure(path, err)
	}
	return &folder{path: path, onEvent: onEvent}, nil
}

func tryWriting(dir string) error {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	f, err := os.CreateTemp(dir, ".talkaround-*")
	if err != nil {
		return err
	}
	_, err = f.WriteString(amr.Magic)
	return cmp.Or(err, f.Close(), os.Remove(f.Name()))
}

func failure(path string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("cannot record to %s: %w", path, err)
}

func (f *folder) report(path string, err error) {
	f.firstLoss = cmp.Or(f.firstLoss, err)
	if f.onEvent != nil {
		f.onEvent(path, err)
	}
}

func (f *folder) hear(at time.Time, v call.Voice) {
	r := f.take(v.Burst)
	if r == nil {
		if len(v.Frames) == 0 {
			return
		}
		if len(f.open) == maxOpen {
			f.finish(f.take(f.open[0].number))
		}
		r = &recording{number: v.Burst, began: at}
	}
	r.talker = cmp.Or(v.Talker, r.talker)
	if len(v.Frames) > 0 && !r.failed {
		r.burst.Add(v.Timestamp, v.Frames)
		r.unwritten++
	}
	if v.End {
		f.finish(r)
		return
	}
	if r.unwritten >= maxUnwritten {
		f.flush(r)
	}
	f.open = append(f.open, r)
}

// take removes a burst from the open ones, or returns nil.
func (f *folder) take(number uint64) *recording {
	i := slices.IndexFunc(f.open, func(r *recording) bool { return r.number == number })
	if i < 0 {
		return nil
	}
	r := f.open[i]
	f.open = slices.Delete(f.open, i, i+1)
	return r
}

func (f *folder) flushAll() {
	for _, r := range f.open {
		f.flush(r)
	}
}

func (f *folder) finishAll() {
	for _, r := range f.open {
		f.finish(r)
	}
	f.open = nil
}

// flush gives a burst up at its first failure. The next burst tries afresh.
func (f *folder) flush(r *recording) {
	if r.unwritten == 0 {
		return
	}
	r.unwritten = 0
	path, err := f.path, error(nil)
	if r.file == nil {
		r.file, err = create(f.path, fileName(r.began, r.talker))
	}
	if err == nil {
		path, err = r.file.Name(), r.write()
	}
	if err != nil {
		r.abandon()
		f.report(path, failure(path, err))
	}
}

func (f *folder) finish(r *recording) {
	if f.flush(r); r.failed {
		return
	}
	path, err := r.file.Name(), r.file.Close()
	if err != nil {
		err = failure(path, err)
	}
	f.report(path, err)
}

// create never opens what exists, be it a file or a link.
func create(dir, name string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil { // it may have been moved away since
		return nil, err
	}
	for n, suffix := 2, ""; ; n, suffix = n+1, fmt.Sprintf("_%d", n) {
		file, err := os.OpenFile(filepath.Join(dir, name+suffix+".awb"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if !errors.Is(err, fs.ErrExist) {
			return file, err
		}
	}
}

func (r *recording) write() error {
	var b []byte
	if r.settled == 0 {
		b = []byte(amr.Magic)
	}
	b = appendFrames(b, r.burst.Settle())
	settled := r.settled + int64(len(b))
	b = appendFrames(b, r.burst.Frames())
	if _, err := r.file.WriteAt(b, r.settled); err != nil {
		return err
	}
	before := r.size
	r.settled, r.size = settled, r.settled+int64(len(b))
	if r.size < before {
		return r.file.Truncate(r.size)
	}
	return nil
}

// abandon leaves what was written before a failure, without half a frame after it.
func (r *recording) abandon() {
	r.failed, r.burst = true, amr.Burst{}
	if r.file == nil {
		return
	}
	// These can only repeat the failure that is being reported.
	_ = r.file.Truncate(r.size)
	_ = r.file.Close()
	if r.size == 0 {
		_ = os.Remove(r.file.Name())
	}
}

func appendFrames(b []byte, frames []amr.Frame) []byte {
	for _, frame := range frames {
		b = append(b, frame...)
	}
	return b
}
