package trace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"talkaround/call"
	"talkaround/wire/capture"
)

// Reader gives the MCPTT frames of a capture, or of hexadecimal text.
type Reader struct {
	name     string
	in       input
	packets  *capture.Reader
	sorter   *Sorter
	notMCPTT string
	at       time.Duration
	// setBack is how far the clock of the capture has been set back.
	setBack time.Duration
}

// Open reads the file at path, or standard input for "-". MONP is on port.
func Open(path string, port uint16) (*Reader, error) {
	return OpenContext(context.Background(), path, port)
}

// OpenContext is Open until ctx is done. Then a pipe has reached its end, and
// reading a file fails.
func OpenContext(ctx context.Context, path string, port uint16) (*Reader, error) {
	r := &Reader{
		name: path, sorter: NewSorter(port),
		notMCPTT: fmt.Sprintf("UDP, but not SIP, nor to port %d or to an address that an earlier SDP named", port),
	}
	if path == "-" {
		r.name = "standard input"
	}
	err := r.in.open(ctx, path)
	if err != nil {
		return nil, r.failure(err)
	}
	if r.packets, err = capture.NewReader(&r.in); err != nil {
		return nil, errors.Join(r.failure(err), r.Close())
	}
	return r, nil
}

func (r *Reader) failure(err error) error {
	if path, ok := errors.AsType[*os.PathError](err); ok {
		err = path.Err
	}
	return fmt.Errorf("cannot read %s: %w", r.name, err)
}

// Next returns the next frame, whose Data is valid until the next call. The
// error is io.EOF at the end, also of a file that is cut off.
func (r *Reader) Next() (Frame, error) {
	for {
		d, err := r.packets.Next()
		if errors.Is(err, io.EOF) {
			return Frame{}, io.EOF
		} else if err != nil {
			return Frame{}, r.failure(err)
		}
		switch f, ok := r.sort(d); {
		case !ok:
			r.packets.Skip(r.notMCPTT)
		case d.Snapped && d.Pasted:
			r.packets.Skip("MCPTT, but shorter than its IP header says")
		case d.Snapped:
			r.packets.Skip("MCPTT, but cut short by the capture's snap length")
		default:
			if !d.Time.IsZero() {
				r.advance(d.Time)
			}
			return Frame{Number: d.Number, Time: d.Time, At: r.at, Frame: f}, nil
		}
	}
}

// advance keeps time running through a capture whose clock was set back, or
// every frame after that would seem to come at once.
func (r *Reader) advance(t time.Time) {
	const disorder = 10 * time.Second // frames may be this far out of order
	at := t.Sub(r.packets.Start()) + r.setBack
	if at < r.at-disorder {
		r.setBack += r.at - at
	}
	r.at = max(r.at, at)
}

func (r *Reader) sort(d *capture.Found) (call.Frame, bool) {
	p := call.Packet{From: d.From, To: d.To, Data: d.Data, DSCP: d.DSCP, TTL: d.TTL, Transport: d.Transport}
	if d.Pasted {
		return r.sorter.sortPasted(p)
	}
	return r.sorter.Sort(p)
}

// BeforeWait has Next call f whenever it is about to wait for input, which is
// the time to flush output.
func (r *Reader) BeforeWait(f func()) { r.in.beforeWait = f }

// Notes says what was skipped and why, and warns of a file that is cut off.
// They are complete once Next has returned an error.
func (r *Reader) Notes() []string { return r.packets.Notes() }

// Close ends the reading, also a Next that is waiting on a pipe.
func (r *Reader) Close() error { return r.in.from.Close() }

// input is a file or a pipe whose reading can be interrupted.
type input struct {
	from        io.ReadCloser
	interrupted func() error // for a file
	beforeWait  func()
}

func (in *input) open(ctx context.Context, path string) error {
	if path != "-" {
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		if info.Mode().IsRegular() {
			in.interrupted = ctx.Err
			in.from, err = os.Open(path)
			return err
		}
	}
	// Nothing portable interrupts the opening or reading of a pipe, so that is
	// left to a goroutine, which ends when the pipe next yields.
	from, to := io.Pipe()
	stop := context.AfterFunc(ctx, func() { _ = to.Close() })
	go func() {
		defer stop()
		to.CloseWithError(pour(to, path))
	}()
	in.from = from
	return nil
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
	} else if in.beforeWait != nil {
		in.beforeWait()
	}
	return in.from.Read(b)
}
