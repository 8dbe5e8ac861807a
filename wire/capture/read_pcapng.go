package capture

import (
	"encoding/binary"
	"math/bits"
	"time"
)

const (
	pcapngMagic   = "\n\r\r\n"
	maxInterfaces = 4096 // in a section
	// maxBlock is the most that is kept of a block: a packet and its options.
	maxBlock   = maxRecord + 64<<10
	lastSecond = 253402300799 // of the year 9999, where RFC 3339 ends
)

// The block types that matter.
const (
	ngInterface      = 1
	ngObsoletePacket = 2
	ngSimplePacket   = 3
	ngStatistics     = 5
	ngEnhancedPacket = 6
	ngSection        = 0x0a0d0d0a
)

// ngFixedSize is how much of a block's body must be there.
func ngFixedSize(kind uint32) int {
	switch kind {
	case ngInterface:
		return 8
	case ngSimplePacket:
		return 4
	case ngStatistics:
		return 12
	case ngObsoletePacket, ngEnhancedPacket:
		return 20
	}
	return 0
}

// ngDevice is an interface that a section describes.
type ngDevice struct {
	link      linkType
	snap      uint32
	perSecond uint64 // ticks; 0 if 64 bits cannot hold them
	epoch     int64  // seconds to add
	// Packets that were dropped, as each packet tells and as the statistics do.
	droppedBetween, droppedInAll int
}

type pcapngSource struct {
	in      blockReader
	header  [8]byte
	devices []ngDevice
	earlier int // packets dropped in earlier sections
}

func (p *pcapngSource) next(r *record) error {
	for {
		at := p.in.offset
		kind, body, err := p.block()
		if err != nil {
			return err
		}
		switch kind {
		case ngSection:
			p.earlier, p.devices = p.dropped(), p.devices[:0]
		case ngStatistics:
			p.statistics(body)
		case ngInterface:
			if len(p.devices) == maxInterfaces {
				return damaged(at, "a section has more than %d interfaces", maxInterfaces)
			}
			p.devices = append(p.devices, p.device(body))
		case ngSimplePacket:
			return p.simplePacket(r, body, at)
		case ngObsoletePacket:
			return p.packet(r, uint32(p.in.order.Uint16(body)), body, at)
		case ngEnhancedPacket:
			return p.packet(r, p.in.order.Uint32(body), body, at)
		}
	}
}

// block reads a whole block, and returns the start of its body.
func (p *pcapngSource) block() (kind uint32, body []byte, err error) {
	at := p.in.offset
	taken, err := p.in.open(8)
	if err != nil {
		return 0, nil, err
	}
	h := append(p.header[:0], taken...) // learnOrder reads on
	if isPcap(h) {
		return 0, nil, damaged(at, otherKind)
	}
	if string(h[:4]) == pcapngMagic {
		if err := p.learnOrder(at); err != nil {
			return 0, nil, err
		}
	}
	kind, size := p.in.order.Uint32(h), p.in.order.Uint32(h[4:])
	length := int64(size) - 12
	if length < int64(ngFixedSize(kind)) || size%4 != 0 {
		return 0, nil, damaged(at, "a block cannot be %d octets long", size)
	}
	if length > maxBlock {
		if body, err = p.in.take(maxBlock); err == nil { // a copy, being more than bufferSize
			err = p.in.discard(length - maxBlock + 4)
		}
		return kind, body, err
	}
	if body, err = p.in.take(int(length) + 4); err != nil {
		return 0, nil, err
	}
	if again := p.in.order.Uint32(body[length:]); again != size {
		return 0, nil, damaged(at, "a block gives its length as %d and as %d", size, again)
	}
	return kind, body[:length], nil
}

func (p *pcapngSource) learnOrder(at int64) error {
	mark, err := p.in.in.Peek(4)
	switch {
	case err != nil:
		return unexpected(err)
	case string(mark) == "\x1a\x2b\x3c\x4d":
		p.in.order = binary.BigEndian
	case string(mark) == "\x4d\x3c\x2b\x1a":
		p.in.order = binary.LittleEndian
	default:
		return damaged(at, "a section has no byte-order mark")
	}
	return nil
}

func (p *pcapngSource) device(body []byte) ngDevice {
	const optionResolution, optionEpoch = 9, 14
	order := p.in.order
	d := ngDevice{link: linkType(order.Uint16(body)), snap: order.Uint32(body[4:]), perSecond: 1e6}
	if value := p.option(body[8:], optionResolution); len(value) == 1 {
		d.perSecond = ticksPerSecond(value[0])
	}
	if value := p.option(body[8:], optionEpoch); len(value) == 8 {
		d.epoch = int64(order.Uint64(value))
	}
	return d
}

func (p *pcapngSource) option(options []byte, wanted uint16) []byte {
	for len(options) >= 4 {
		code, size, value := p.in.order.Uint16(options), int(p.in.order.Uint16(options[2:])), options[4:]
		if code == 0 || size > len(value) {
			break
		} else if code == wanted {
			return value[:size]
		}
		options = after(value, (size+3)&^3)
	}
	return nil
}

// count gives 0 for an option that is missing, or too large to be a count.
func (p *pcapngSource) count(options []byte, code uint16) int {
	if value := p.option(options, code); len(value) == 8 && p.in.order.Uint64(value) < 1<<30 {
		return int(p.in.order.Uint64(value))
	}
	return 0
}

func (p *pcapngSource) statistics(body []byte) {
	const byInterface, bySystem = 5, 7
	if i := p.in.order.Uint32(body); i < uint32(len(p.devices)) {
		d := &p.devices[i]
		d.droppedInAll = max(d.droppedInAll, p.count(body[12:], byInterface)+p.count(body[12:], bySystem))
	}
}

// dropped is how many packets the capturing program says that it lost.
func (p *pcapngSource) dropped() int {
	n := p.earlier
	for _, d := range p.devices {
		n += max(d.droppedBetween, d.droppedInAll)
	}
	return n
}

func ticksPerSecond(resolution uint8) uint64 {
	if resolution&0x80 != 0 {
		return 1 << (resolution & 0x7f)
	}
	if resolution > 19 {
		return 0
	}
	n := uint64(1)
	for range resolution {
		n *= 10
	}
	return n
}

// time gives zero for a stamp that is no date.
func (d *ngDevice) time(ticks uint64) time.Time {
	if d.perSecond == 0 || ticks/d.perSecond > lastSecond {
		return time.Time{}
	}
	seconds := int64(ticks/d.perSecond) + d.epoch
	if seconds < 0 || seconds > lastSecond {
		return time.Time{}
	}
	high, low := bits.Mul64(ticks%d.perSecond, 1e9)
	nanoseconds, _ := bits.Div64(high, low, d.perSecond)
	return time.Unix(seconds, int64(nanoseconds))
}

func (p *pcapngSource) packet(r *record, device uint32, body []byte, at int64) error {
	if device >= uint32(len(p.devices)) {
		return damaged(at, "a packet is from interface %d, which is not described", device)
	}
	d, order, data := &p.devices[device], p.in.order, body[20:]
	size := order.Uint32(body[12:])
	if size > uint32(len(data)) && len(body) < maxBlock {
		return damaged(at, "a packet claims %d octets, and its block holds %d", size, len(data))
	}
	const optionDropped = 4
	d.droppedBetween += p.count(after(data, int((size+3)&^3)), optionDropped)
	*r = record{
		link: d.link, time: d.time(uint64(order.Uint32(body[4:]))<<32 | uint64(order.Uint32(body[8:]))),
		data: data[:min(size, uint32(len(data)))], snapped: size < order.Uint32(body[16:]),
	}
	return nil
}

func (p *pcapngSource) simplePacket(r *record, body []byte, at int64) error {
	if len(p.devices) == 0 {
		return damaged(at, "a packet comes before any interface is described")
	}
	d, whole := &p.devices[0], p.in.order.Uint32(body)
	size := min(whole, uint32(len(body)-4))
	if d.snap != 0 {
		size = min(size, d.snap)
	}
	*r = record{link: d.link, data: body[4:][:size], snapped: size < whole}
	return nil
}
