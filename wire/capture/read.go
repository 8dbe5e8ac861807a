// Package capture reads UDP datagrams, and SIP messages over TCP, from pcap,
// pcapng and text, and writes them as pcapng.
package capture

import (
	"cmp"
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
	// Pasted is set when the input is text.
	Pasted    bool
	Transport wire.Transport
}

// record is one packet as its file holds it.
type record struct {
	link    linkType
	time    time.Time
	data    []byte
	snapped bool
	mended  bool // pasted SIP whose Content-Length was corrected
}

// recordSource is a file format. At the end next returns io.EOF, or
// io.ErrUnexpectedEOF if that came within a record.
type recordSource interface {
	next(*record) error
}

// Reader finds the UDP datagrams in pcap, pcapng or text, compressed or not,
// and inside tunnels. The formats are read here because pcapgo allocates whatever
// length a file claims.
type Reader struct {
	open, waiting []*part // files whose time has come, and the others by their time
	latest        *part   // the one that gave record
	several       bool
	failed        error

	record              *record
	number              int
	start               time.Time
	skipped             tally
	mended, firstMended int // see record.mended
	ended               error

	// What is known of the packet that is being unwrapped.
	found     Found
	depth     int     // in tunnels
	cut       bool    // the octets may end early, and be none the worse formed
	ifSkipped *reason // why found gave nothing as a tunnel
	subframes []subframe
	messages  [][]byte // those of the latest segment that are still to be given

	fragments, assembled fragmentTable
	flows                []*flow // the least recently used first
	heard                *heardFrames
}

// NewReader tells the format from the first octets of in.
func NewReader(in io.Reader) (*Reader, error) {
	return Merge([]File{{Open: func() (io.ReadCloser, error) { return io.NopCloser(in), nil }}})
}

// Next returns the next datagram, which is valid until the next call. The error
// is io.EOF at the end, also of a file that is cut off.
func (r *Reader) Next() (*Found, error) {
	for r.ended == nil {
		r.ifSkipped = nil
		if len(r.messages) > 0 {
			r.found.Data, r.found.Transport, r.messages = r.messages[0], wire.TCP, r.messages[1:]
			return &r.found, nil
		}
		if len(r.subframes) == 0 && !r.nextPacket() {
			r.end()
			break
		}
		r.found = Found{Number: r.number, Time: r.record.time, Pasted: r.record.link < 0}
		var why *reason
		if len(r.subframes) > 0 {
			s := r.subframes[0]
			r.subframes, r.depth, r.cut = r.subframes[1:], s.depth, s.cut
			why = r.readLLC(s.data)
		} else {
			why = r.unwrap()
		}
		if why == nil {
			return &r.found, nil
		} else if why != held {
			r.skip(why)
		}
	}
	return nil, r.ended
}

func (r *Reader) nextPacket() bool {
	if r.record = r.nextRecord(); r.record == nil {
		return false
	}
	if r.number++; r.start.IsZero() {
		r.start = r.record.time
	}
	if r.record.mended {
		r.mended, r.firstMended = r.mended+1, cmp.Or(r.firstMended, r.number)
	}
	return true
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
