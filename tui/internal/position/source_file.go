package position

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

const (
	lookEvery = 100 * time.Millisecond
	// tailSize holds the last few seconds of any receiver's log.
	tailSize = 64 << 10
	day      = 24 * time.Hour
)

// logFile is a file of NMEA. If another program is writing it, its end is
// followed. Otherwise it is a recording, which is played once at its own pace.
type logFile struct {
	*Source
	path string
	// seen is the file as it was last looked at.
	seen os.FileInfo
}

func (s *Source) file(path string) (follower, error) {
	f := &logFile{Source: s, path: path}
	var err error
	if f.seen, err = os.Stat(path); err != nil {
		return nil, err
	}
	tail, err := f.readFrom(0)
	if err != nil {
		return nil, err
	}
	if bytes.Contains(tail, []byte("</trkpt>")) {
		return nil, fmt.Errorf(`%s is a GPX track, which is joined afterwards by "survey report --track"`, path)
	}
	if len(tail) > 1024 && !sentences(bytes.NewReader(tail)).Scan() {
		return nil, fmt.Errorf("%s holds no NMEA sentence with a right checksum", path)
	}
	last, _ := new(nmea).last(tail)
	recording := !last.timed || since(last.clock, time.Duration(time.Now().Add(2*time.Second).UnixNano())) > Lifetime
	if !recording {
		s.take(last.Location)
	}
	return func(ctx context.Context) error {
		if recording {
			recording = false
			if err := f.play(ctx); err != nil {
				return err
			}
		}
		return f.follow(ctx)
	}, nil
}

// since is the time from one time of day to the next that is the other.
func since(from, to time.Duration) time.Duration { return ((to-from)%day + day) % day }

func (f *logFile) changed() bool {
	now, err := os.Stat(f.path)
	return err == nil && (now.Size() != f.seen.Size() || !now.ModTime().Equal(f.seen.ModTime()))
}

// play stops early if the file turns out to be in use.
func (f *logFile) play(ctx context.Context) error {
	file, err := os.Open(f.path)
	if err != nil {
		return err
	}
	defer file.Close()
	f.setReplay(true)
	var parser nmea
	var previous reading
	for all := sentences(file); all.Scan() && !f.changed(); {
		r, ok := parser.read(all.Text())
		if !ok {
			continue
		}
		// A leap of the receiver's clock, either way, is no time to wait.
		if wait := since(previous.clock, r.clock); previous.timed && r.timed && wait < time.Hour {
			for end := time.Now().Add(min(wait, 2*Lifetime)); time.Now().Before(end) && !f.changed(); {
				if !sleep(ctx, min(lookEvery, time.Until(end))) {
					return ctx.Err()
				}
			}
		}
		if f.take(r.Location); r.timed {
			previous = r
		}
	}
	return nil
}

func (f *logFile) follow(ctx context.Context) error {
	var parser nmea
	var unended []byte
	for sleep(ctx, lookEvery) {
		if !f.changed() {
			continue
		}
		f.setReplay(false)
		was := f.seen
		now, err := os.Stat(f.path)
		if err != nil {
			return err
		}
		from := was.Size()
		if f.seen = now; now.Size() <= from || !os.SameFile(was, now) {
			from, unended = 0, nil // it was written anew
		}
		more, err := f.readFrom(from)
		if err != nil {
			return err
		}
		more = append(unended, more...)
		if r, ok := parser.last(more); ok {
			f.take(r.Location)
		}
		if unended = more[max(bytes.LastIndexByte(more, '$'), len(more)-maxSentence, 0):]; sentences(bytes.NewReader(unended)).Scan() {
			unended = nil
		}
	}
	return ctx.Err()
}

// readFrom reads up to the end that was seen, but no more than tailSize.
func (f *logFile) readFrom(offset int64) ([]byte, error) {
	file, err := os.Open(f.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data := make([]byte, min(f.seen.Size()-offset, tailSize))
	n, err := file.ReadAt(data, f.seen.Size()-int64(len(data)))
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:n], err
}
