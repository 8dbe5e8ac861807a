package trace

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"
)

// pipePatience is how long a named pipe may be without a reader at the start.
const pipePatience = 5 * time.Second

// captureFile is a file, pipe or device that takes whole pcapng blocks.
type captureFile struct {
	*os.File
	created bool
	// whole is the size up to the end of the last whole block.
	whole int64
	// batch holds the blocks not yet written, which end at the offsets in ends.
	batch []byte
	ends  []int
}

func createCaptureFile(path string) (*captureFile, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		return &captureFile{File: file, created: true}, nil
	}
	info, statErr := os.Stat(path)
	switch {
	case statErr != nil:
	case info.Mode().IsRegular() && info.Size() > 0:
		err = fmt.Errorf("%s exists and is never overwritten: name another file, or remove it", path)
	case info.Mode()&fs.ModeNamedPipe != 0:
		file, err = openPipe(path)
	default:
		file, err = os.OpenFile(path, os.O_WRONLY, 0)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write the capture: %w", err)
	}
	return &captureFile{File: file}, nil
}

// openPipe gives up on a pipe without a reader. The open itself cannot be
// interrupted, so it is left to close what it may get later.
func openPipe(path string) (*os.File, error) {
	type result struct {
		file *os.File
		err  error
	}
	opened, abandoned := make(chan result), make(chan struct{})
	go func() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		select {
		case opened <- result{file, err}:
		case <-abandoned:
			file.Close()
		}
	}()
	select {
	case r := <-opened:
		return r.file, r.err
	case <-time.After(pipePatience):
		close(abandoned)
		return nil, fmt.Errorf("nothing reads the pipe %s: start its reader first", path)
	}
}

func (f *captureFile) add(appendBlock func([]byte) []byte) {
	f.batch = appendBlock(f.batch)
	f.ends = append(f.ends, len(f.batch))
}

// flush writes the batch. If only a part fits, the block that was torn is taken
// off again.
func (f *captureFile) flush() error {
	n, err := f.Write(f.batch)
	kept := 0
	for _, end := range f.ends {
		if end <= n {
			kept = end
		}
	}
	f.whole += int64(kept)
	if kept < n {
		_ = f.Truncate(f.whole) // a pipe cannot take anything back
	}
	f.batch, f.ends = f.batch[:0], f.ends[:0]
	return err
}

// takeBack removes the last block, which has this size.
func (f *captureFile) takeBack(size int) error {
	if err := f.flush(); err != nil {
		return err
	}
	f.whole -= int64(size)
	if err := f.Truncate(f.whole); err != nil {
		return fmt.Errorf("cannot take frames back: %w", err)
	}
	_, err := f.Seek(f.whole, io.SeekStart)
	return err
}

// undo leaves the path as it was found. The file must be closed.
func (f *captureFile) undo() error {
	if f.created {
		return os.Remove(f.Name())
	}
	info, err := os.Stat(f.Name())
	if err == nil && info.Mode().IsRegular() {
		err = os.Truncate(f.Name(), 0)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
