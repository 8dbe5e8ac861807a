// Package capture reads UDP datagrams, and SIP messages over TCP, from pcap,
// pcapng and hexadecimal text, and writes them as pcapng.
package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"talkaround/wire"
)

// maxRecord is the most that is kept of one packet: libpcap's largest snap
// length, and four times what IP can carry.
const maxRecord = 256 << 10

// Found is a UDP datagram that a Reader found, or a SIP message of a TCP stream.
type Found struct {
	// Number is that of the packet which completed the datagram, from 1.
	Number int
	// Time is zero where the input gives none.
	Time time.Time
	// From and To are zero for a payload that was pasted without its headers.
	From, To  netip.AddrPort
	TTL, DSCP uint8
	Data      []byte
	// Snapped is set when the capture holds only the start of Data.
	Snapped bool
	// Pasted is set when the input is hexadecimal text.
	Pasted    bool
	Transport wire.Transport
}

// record is one packet as its file holds it.
type record struct {
	link    linkType
	time    time.Time
	data    []byte
	snapped bool
}

// recordSource is a file format. At the end next returns io.EOF, or
// io.ErrUnexpectedEOF if that came within a record.
type recordSource interface {
	next(*record) error
}

// Reader finds the UDP datagrams in pcap, pcapng or hexadecimal text, gzipped
// or not. The formats are read here because pcapgo allocates whatever length a
// file claims.
type Reader struct {
	source    recordSource
	record    record
	found     Found
	number    int
	start     time.Time
	fragments fragmentTable
	flows     []*flow  // the least recently used first
	messages  [][]byte // those of the latest segment that are still to be given
	skipped   []skipCount
	cutOff    bool
	ended     error
}

// NewReader tells the format from the first octets of in.
func NewReader(in io.Reader) (*Reader, error) {
	b := bufio.NewReaderSize(in, 64<<10)
	if magic, _ := b.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		z, err := gzip.NewReader(b)
		if err != nil {
			return nil, fmt.Errorf("its gzip header is unreadable: %w", err)
		}
		b = bufio.NewReaderSize(z, 64<<10)
	}
	magic, err := b.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(magic) == 0 {
		return nil, errors.New("it is empty")
	}
	r := new(Reader)
	switch {
	case string(magic) == pcapngMagic:
		r.source = &pcapngSource{in: blockReader{in: b}}
	case isPcap(magic):
		r.source = &pcapSource{in: blockReader{in: b}}
	default:
		if r.source, err = newHexSource(b); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Next returns the next datagram, which is valid until the next call. The error
// is io.EOF at the end, also of a file that is cut off.
func (r *Reader) Next() (*Found, error) {
	for r.ended == nil {
		if len(r.messages) > 0 {
			r.found.Data, r.found.Transport, r.messages = r.messages[0], wire.TCP, r.messages[1:]
			return &r.found, nil
		}
		if err := r.source.next(&r.record); err != nil {
			r.end(err)
			break
		}
		r.number++
		if r.start.IsZero() {
			r.start = r.record.time
		}
		r.found = Found{Number: r.number, Time: r.record.time, Pasted: r.record.link == linkPasted}
		switch why := r.unwrap(); why {
		case "":
			return &r.found, nil
		case heldFragment:
		default:
			r.Skip(string(why))
		}
	}
	return nil, r.ended
}

func (r *Reader) end(err error) {
	for len(r.fragments) > 0 {
		r.abandon(0)
	}
	for len(r.flows) > 0 {
		r.dropFlow(0)
	}
	if r.ended = err; errors.Is(err, io.ErrUnexpectedEOF) {
		r.cutOff, r.ended = true, io.EOF
	}
}

// Start is the time of the first packet, of whatever kind.
func (r *Reader) Start() time.Time { return r.start }

// maxReasons bounds the notes, since a reason may name a link type.
const maxReasons = 32

type skipCount struct {
	why          string
	count, first int
}

// Skip counts the latest packet as passed over, for Notes.
func (r *Reader) Skip(why string) { r.skip(why, 1, r.number) }

func (r *Reader) skip(why string, count, first int) {
	const other = "other reasons"
	for i := range r.skipped {
		if s := &r.skipped[i]; s.why == why || s.why == other {
			s.count, s.first = s.count+count, min(s.first, first)
			return
		}
	}
	if len(r.skipped) == maxReasons {
		why = other
	}
	r.skipped = append(r.skipped, skipCount{why, count, first})
}

// Notes says what was skipped and why, and warns of a file that is cut off.
func (r *Reader) Notes() []string {
	var notes []string
	for _, s := range r.skipped {
		if s.count == 1 {
			notes = append(notes, fmt.Sprintf("skipped 1 packet (frame %d): %s", s.first, s.why))
		} else {
			notes = append(notes, fmt.Sprintf("skipped %d packets (first: frame %d): %s", s.count, s.first, s.why))
		}
	}
	switch {
	case r.cutOff && r.number == 0:
		notes = append(notes, "warning: the capture is cut off before its first frame")
	case r.cutOff:
		notes = append(notes, fmt.Sprintf("warning: the capture is cut off after frame %d", r.number))
	}
	return notes
}
