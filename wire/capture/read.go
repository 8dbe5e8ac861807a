// Package capture reads UDP datagrams, and SIP messages over TCP, from pcap,
// pcapng and hexadecimal text, and writes them as pcapng.
package capture

import (
	"bufio"
	"bytes"
	"cmp"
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
	open, waiting []*part // files whose time has come, and the others by their time
	latest        *part   // the one that gave record
	several       bool
	failed        error

	record    *record
	found     Found
	number    int
	start     time.Time
	fragments fragmentTable
	flows     []*flow  // the least recently used first
	messages  [][]byte // those of the latest segment that are still to be given
	skipped   tally
	ended     error
}

// NewReader tells the format from the first octets of in.
func NewReader(in io.Reader) (*Reader, error) {
	return Merge([]File{{Open: func() (io.ReadCloser, error) { return io.NopCloser(in), nil }}})
}

var errEmpty = errors.New("it is empty")

func newSource(in io.Reader) (recordSource, error) {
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
		return nil, errEmpty
	}
	switch {
	case string(magic) == pcapngMagic:
		return &pcapngSource{in: blockReader{in: b}}, nil
	case isPcap(magic):
		return &pcapSource{in: blockReader{in: b}}, nil
	}
	h, err := newHexSource(b)
	if err != nil {
		return nil, err
	}
	return h, nil
}

// Next returns the next datagram, which is valid until the next call. The error
// is io.EOF at the end, also of a file that is cut off.
func (r *Reader) Next() (*Found, error) {
	for r.ended == nil {
		if len(r.messages) > 0 {
			r.found.Data, r.found.Transport, r.messages = r.messages[0], wire.TCP, r.messages[1:]
			return &r.found, nil
		}
		if r.record = r.nextRecord(); r.record == nil {
			r.end()
			break
		}
		r.number++
		if r.start.IsZero() {
			r.start = r.record.time
		}
		r.found = Found{Number: r.number, Time: r.record.time, Pasted: r.record.link == linkPasted}
		switch why := r.unwrap(); why {
		case nil:
			return &r.found, nil
		case held:
		default:
			r.skipped.add(why, 1, r.number)
		}
	}
	return nil, r.ended
}

func (r *Reader) end() {
	for len(r.fragments) > 0 {
		r.abandon(0)
	}
	for len(r.flows) > 0 {
		r.dropFlow(0)
	}
	r.ended = cmp.Or(r.failed, io.EOF)
}

// Start is the time of the first packet, of whatever kind.
func (r *Reader) Start() time.Time { return r.start }
