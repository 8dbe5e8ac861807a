package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

// blockReader reads the parts of a binary file and knows its place in it.
type blockReader struct {
	in     *bufio.Reader
	order  binary.ByteOrder
	offset int64
	buffer []byte
}

// open reads the start of a record, before which the file may end.
func (b *blockReader) open(n int) ([]byte, error) {
	if b.in.Buffered() == 0 {
		if _, err := b.in.Peek(1); err != nil {
			return nil, err
		}
	}
	return b.take(n)
}

// take reads n octets, which are valid until in is next used.
func (b *blockReader) take(n int) ([]byte, error) {
	if b.offset += int64(n); n <= b.in.Buffered() {
		taken, _ := b.in.Peek(n)
		_, _ = b.in.Discard(n)
		return taken[:n:n], nil
	}
	b.buffer = slices.Grow(b.buffer[:0], n)[:n]
	_, err := io.ReadFull(b.in, b.buffer)
	return b.buffer, unexpected(err)
}

func (b *blockReader) discard(n int64) error {
	b.offset += n
	_, err := io.CopyN(io.Discard, b.in, n)
	return unexpected(err)
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

const otherKind = "pcap and pcapng were joined here; name the files one by one instead"

func damaged(offset int64, format string, args ...any) error {
	return fmt.Errorf("the capture is damaged at offset %d: %s", offset, fmt.Sprintf(format, args...))
}

// pcapVariant is what a pcap file's magic number tells.
type pcapVariant struct {
	tick   time.Duration
	header int // octets before each packet
}

var pcapVariants = map[uint32]pcapVariant{
	0xa1b2c3d4: {time.Microsecond, 16},
	0xa1b23c4d: {time.Nanosecond, 16},
	0xa1b2cd34: {time.Microsecond, 24}, // the "modified" format of some routers
}

func pcapOrder(magic []byte) binary.ByteOrder {
	if magic[0] == 0xa1 {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

func isPcap(magic []byte) bool {
	return len(magic) >= 4 && (magic[0] == 0xa1 || magic[3] == 0xa1) && pcapVariants[pcapOrder(magic).Uint32(magic)].header > 0
}

// maxEmpty ends a file that goes on with zeros, which would all pass for packets.
const maxEmpty = 1 << 16

type pcapSource struct {
	pcapVariant
	in    blockReader
	link  linkType
	empty int // packets in a row
}

// readHeader reads a file's header, of which start has been taken.
func (p *pcapSource) readHeader(start []byte) error {
	var h [24]byte
	n := copy(h[:], start)
	rest, err := p.in.take(len(h) - n)
	if err != nil {
		return err
	}
	copy(h[n:], rest)
	p.in.order = pcapOrder(h[:])
	p.pcapVariant = pcapVariants[p.in.order.Uint32(h[:])]
	p.link = linkType(p.in.order.Uint32(h[20:]) & 0xffff) // the rest describes the frame check sequence
	return nil
}

// isAppended reports whether a packet's header is that of another file. The magic
// number could be a time, but not with the version as its fraction and no length.
func isAppended(h []byte) bool {
	return isPcap(h) && pcapOrder(h).Uint16(h[4:]) == 2 && pcapOrder(h).Uint32(h[12:]) == 0
}

func (p *pcapSource) next(r *record) error {
	h, err := p.in.open(p.header)
	for err == nil && (p.header == 0 || isAppended(h)) {
		if err = p.readHeader(h); err == nil {
			h, err = p.in.open(p.header)
		}
	}
	if err != nil {
		return err
	}
	at, order := p.in.offset-int64(p.header), p.in.order
	size := order.Uint32(h[8:])
	if size > maxRecord && string(h[:4]) == pcapngMagic {
		return damaged(at, otherKind)
	}
	if size > maxRecord {
		return damaged(at, "a packet claims %d octets, and the limit is %d", size, maxRecord)
	}
	if p.empty++; size > 0 {
		p.empty = 0
	} else if p.empty > maxEmpty {
		return damaged(at, "more than %d packets in a row are empty", maxEmpty)
	}
	r.link, r.snapped = p.link, size < order.Uint32(h[12:])
	r.time = time.Unix(int64(order.Uint32(h)), int64(order.Uint32(h[4:]))*int64(p.tick))
	r.data, err = p.in.take(int(size))
	return err
}
