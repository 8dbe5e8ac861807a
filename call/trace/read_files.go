package trace

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"talkaround/wire/capture"
)

// files are the files and pipes of a capture, whose reading can be interrupted.
type files struct {
	beforeWait func()
	progress   func(read, size int64)
	read, size int64 // size is 0 if there is a pipe

	mu     sync.Mutex // close may come during a read
	open   []*input
	closed bool
}

// input is a file or a pipe that is open.
type input struct {
	io.ReadCloser
	of          *files
	interrupted func() error // for a file
	offset      int64
	counted     *int64 // how much of the file is in of.read; it may have been open before
}

func (fs *files) list(ctx context.Context, paths []string) ([]capture.File, error) {
	var list []capture.File
	for i, path := range paths {
		f := capture.File{Name: path, Stream: true}
		if path != "-" {
			info, err := os.Stat(path)
			if f.Stream = err == nil && !info.Mode().IsRegular(); err == nil {
				fs.size += info.Size()
			}
		} else if f.Name = "standard input"; slices.Contains(paths[:i], path) {
			return nil, errors.New("standard input can be named only once")
		}
		var counted int64
		f.Open = func() (io.ReadCloser, error) { return fs.openOne(ctx, path, f.Stream, &counted) }
		list = append(list, f)
	}
	if slices.ContainsFunc(list, func(f capture.File) bool { return f.Stream }) {
		fs.size = 0
	}
	return list, nil
}

func (fs *files) openOne(ctx context.Context, path string, stream bool, counted *int64) (_ io.ReadCloser, err error) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	in := &input{of: fs, counted: counted}
	switch {
	case fs.closed:
		return nil, os.ErrClosed
	case stream:
		in.ReadCloser = readPipe(ctx, path)
	default:
		in.interrupted = ctx.Err
		if in.ReadCloser, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	fs.open = append(fs.open, in)
	return in, nil
}

func (fs *files) close() (err error) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	for _, in := range fs.open {
		err = errors.Join(err, in.ReadCloser.Close())
	}
	fs.open, fs.closed = nil, true
	return err
}

func (fs *files) report() {
	if fs.size > 0 {
		fs.size = max(fs.size, fs.read) // a file may still be growing
	}
	if fs.progress != nil {
		fs.progress(fs.read, fs.size)
	}
}

// readPipe leaves the work to a goroutine, which ends when the pipe next yields:
// nothing portable interrupts the opening or reading of a pipe.
func readPipe(ctx context.Context, path string) io.ReadCloser {
	from, to := io.Pipe()
	stop := context.AfterFunc(ctx, func() { _ = to.Close() })
	go func() {
		defer stop()
		to.CloseWithError(pour(to, path))
	}()
	return from
}

func pour(to io.Writer, path string) (err error) {
	from := os.Stdin
	if path != "-" {
		if from, err = os.Open(path); err != nil {
			return err
		}
		defer func() { _ = from.Close() }()
	}
	_, err = io.Copy(to, from)
	return err
}

func (in *input) Read(b []byte) (int, error) {
	if in.interrupted != nil {
		if in.interrupted() != nil {
			return 0, errors.New("interrupted")
		}
	} else if in.of.beforeWait != nil {
		in.of.beforeWait()
	}
	n, err := in.ReadCloser.Read(b)
	if in.offset += int64(n); in.offset > *in.counted {
		in.of.read, *in.counted = in.of.read+in.offset-*in.counted, in.offset
	}
	in.of.report()
	return n, err
}

func (in *input) Close() error {
	in.of.mu.Lock()
	defer in.of.mu.Unlock()
	in.of.open = slices.DeleteFunc(in.of.open, func(o *input) bool { return o == in })
	return in.ReadCloser.Close()
}
