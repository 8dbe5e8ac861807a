package capture

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"time"
)

// maxOverlap is how many files may cover the same moment.
const maxOverlap = 128

// File is one of the files that make a capture.
type File struct {
	Name string
	// Open gives the file from its start. Of several files each is opened twice,
	// so that a ring buffer's need not all be open at once.
	Open func() (io.ReadCloser, error)
	// Stream is true of a file that can be opened only once, such as a pipe.
	Stream bool
}

// part is a File that is being read.
type part struct {
	File
	in     io.Closer
	source recordSource // nil while it is closed
	record record       // the next one
	began  time.Time
}

// Merge reads files as one capture, with their packets numbered in the order of
// their times. Its errors name the file.
func Merge(files []File) (*Reader, error) {
	r := &Reader{several: len(files) > 1}
	for _, f := range files {
		p := &part{File: f}
		err := p.open()
		if r.several && (errors.Is(err, errEmpty) || errors.Is(err, errNoStart)) { // as a ring buffer's last file may be
			r.finish(p, io.ErrUnexpectedEOF)
			continue
		} else if err != nil {
			return nil, errors.Join(p.failure(err), r.Close())
		}
		if !r.several {
			r.open, r.latest = []*part{p}, p
		} else if r.advance(p) {
			r.waiting, p.began = append(r.waiting, p), p.record.time
			if !p.Stream {
				_ = p.close() // it was only read
			}
		}
	}
	slices.SortStableFunc(r.waiting, func(a, b *part) int { return a.began.Compare(b.began) })
	return r, nil
}

func (p *part) open() error {
	in, err := p.Open()
	if err != nil {
		return err
	}
	if p.source, err = newSource(in); err != nil {
		_ = in.Close() // it was only read
		return err
	}
	p.in = in
	return nil
}

func (p *part) close() error {
	if p.source == nil {
		return nil
	}
	p.source, p.record = nil, record{}
	return p.in.Close()
}

func (p *part) failure(err error) error {
	if p.Name == "" {
		return err
	}
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		err = path.Err
	}
	return fmt.Errorf("cannot read %s: %w", p.Name, err)
}

// nextRecord gives the earliest record of all the files, or nil at the end. A
// file is read on only now, since a pipe may have to wait for more.
func (r *Reader) nextRecord() *record {
	if p := r.latest; p != nil && !r.advance(p) {
		r.open = slices.DeleteFunc(r.open, func(o *part) bool { return o == p })
	}
	for len(r.open) != 1 || r.open[0] != r.latest || len(r.waiting) > 0 {
		r.latest = nil
		for _, p := range r.open {
			if r.latest == nil || p.record.time.Before(r.latest.record.time) {
				r.latest = p
			}
		}
		if len(r.waiting) == 0 || r.latest != nil && !r.waiting[0].began.Before(r.latest.record.time) {
			break
		}
		if len(r.open) == maxOverlap {
			r.failed = r.waiting[0].failure(fmt.Errorf("more than %d files cover the same time; join them with mergecap", maxOverlap))
			return nil
		}
		r.admit(r.waiting[0])
		r.waiting = r.waiting[1:]
	}
	if r.latest == nil {
		return nil
	}
	return &r.latest.record
}

func (r *Reader) admit(p *part) {
	if !p.Stream {
		if err := p.open(); err != nil {
			r.finish(p, err)
			return
		}
		if !r.advance(p) {
			return
		}
	}
	r.open = append(r.open, p)
}

// advance reads a file's next record, or finishes with the file.
func (r *Reader) advance(p *part) bool {
	err := p.source.next(&p.record)
	if err != nil {
		r.finish(p, err)
	}
	return err == nil
}

// finish keeps a file's fault for the end, so that the other files are read.
func (r *Reader) finish(p *part, err error) {
	if ng, ok := p.source.(*pcapngSource); ok && ng.dropped() > 0 {
		r.skipped.add(dropped, ng.dropped(), 0)
	}
	_ = p.close() // it was only read
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		name, where := "the capture", "before its first frame"
		if r.several {
			name = p.Name
		}
		if r.number > 0 {
			where = fmt.Sprintf("after frame %d", r.number)
		}
		r.skipped.add(&reason{CutOff, name + " is cut off " + where + stopFirst}, 1, r.number+1)
	case r.failed == nil && !errors.Is(err, io.EOF):
		r.failed = p.failure(err)
	}
}

// Close closes the files that are open. It must not be called during Next.
func (r *Reader) Close() (err error) {
	for _, p := range slices.Concat(r.open, r.waiting) {
		err = errors.Join(err, p.close())
	}
	r.open, r.waiting, r.latest = nil, nil, nil
	return err
}
