package trace

import (
	"context"
	"fmt"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/wire"
	"talkaround/wire/capture"
)

// Gap is packets that could not be read, and may have been MCPTT.
type Gap = capture.Gap

// Cause is the kind of thing that made a Gap.
type Cause = capture.Cause

// The causes of a Gap. Any call.Fault can be one too, but for call.FaultNoKey, which is Encrypted.
const (
	SnapLength = capture.SnapLength
	Encrypted  = capture.Encrypted
	Unread     = capture.Unread
	Dropped    = capture.Dropped
	CutOff     = capture.CutOff
)

// Reader gives the MCPTT frames of a capture, or of hexadecimal text.
type Reader struct {
	files       files
	packets     *capture.Reader
	sorter      *Sorter
	protections protections
	notMCPTT    string
	keepCut     bool
	// otherPort is one that seems to carry MONP, as the first datagrams tell.
	otherPort uint16
	sampled   int
	at        time.Duration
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
	return OpenAll(ctx, []string{path}, port)
}

// OpenAll is OpenContext for files that make one capture, such as those of a
// ring buffer. Packets are numbered in the order of their times, and one that is
// in two files comes twice.
func OpenAll(ctx context.Context, paths []string, port uint16) (*Reader, error) {
	r := &Reader{
		sorter:   NewSorter(port),
		notMCPTT: fmt.Sprintf("UDP, but not SIP, nor to port %d or to an address that an earlier SDP named", port),
	}
	list, err := r.files.list(ctx, paths)
	if err != nil {
		return nil, err
	}
	if r.packets, err = capture.Merge(list); err != nil {
		return nil, err
	}
	return r, nil
}

// Next returns the next frame, whose Data is valid until the next call. The
// error is io.EOF at the end, also of a file that is cut off.
func (r *Reader) Next() (Frame, error) {
	for {
		d, err := r.packets.Next()
		if err != nil {
			return Frame{}, err
		}
		f, ok := r.sort(d)
		if !ok {
			r.sample(d)
			r.packets.Skip(r.notMCPTT)
			continue
		}
		if d.Snapped {
			if r.packets.Snapped(); !r.keepCut {
				continue
			}
		}
		if !d.Time.IsZero() {
			r.advance(d.Time)
		}
		frame := Frame{Number: d.Number, Time: d.Time, At: r.at, Frame: f, Cut: d.Snapped}
		r.protections.add(&frame)
		return frame, nil
	}
}

func (r *Reader) sample(d *capture.Found) {
	const enough = 10000
	if r.sampled++; r.otherPort != 0 || r.sampled > enough || len(d.Data) == 0 || wire.Type(d.Data[0]) >= wire.MCDataMessageCarrier {
		return
	}
	if m, err := wire.Decode(d.Data); err == nil && m.Unknown == "" {
		r.otherPort = d.To.Port()
	}
}

// OtherPort is a UDP port whose datagrams were skipped and seem to be MONP, or 0.
func (r *Reader) OtherPort() uint16 { return r.otherPort }

// OnProgress has Next call f as it gets on, with the octets that are read and
// the size of all the files. The size is 0 if there is a pipe among them.
func (r *Reader) OnProgress(f func(read, size int64)) { r.files.progress = f }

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
func (r *Reader) BeforeWait(f func()) { r.files.beforeWait = f }

// Notes says what was skipped or not opened and why, gives the Variants, and warns
// of a file that is cut off. They are complete once Next has returned an error.
func (r *Reader) Notes() []string {
	return slices.Concat(r.packets.Notes(), r.sorter.offers.notes, r.protections.notes())
}

// Gaps lists what could have hidden MCPTT traffic, cut frames included. It is
// complete once Next has returned an error.
func (r *Reader) Gaps() []Gap {
	gaps := r.packets.Gaps()
	for _, v := range r.protections.refused.list {
		gaps = append(gaps, v.gap())
	}
	return gaps
}

// KeepCut has Next also give the frames of which the capture holds only the
// start. They are marked Cut.
func (r *Reader) KeepCut() { r.keepCut = true }

// Close ends the reading, also a Next that is waiting on a pipe.
func (r *Reader) Close() error { return r.files.close() }
