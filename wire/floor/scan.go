package floor

import (
	"fmt"

	"talkaround/wire"
)

// Bounds on the work that one datagram can cause. A full queue has 759 fields.
const (
	maxMessages = 8
	maxFields   = 800
)

// packet is one RTCP APP packet, split up but not yet interpreted. Decode and
// Dissect both start from it, so they cannot disagree on what is malformed.
type packet struct {
	// nth counts the datagram's messages, from 1.
	nth         int
	start, size int
	padding     int // octets of RTCP padding at the end
	named       bool
	kind        Type
	ack         bool
	ssrc        uint32
	items       []item
}

// item is one field of a packet.
type item struct {
	id           fieldID
	offset, size int    // with identifier, length and zeros
	number       uint32 // the number that opens the value, if the field has one
	rest         string // the value after that number
}

// scan reads the packet at start. On failure it keeps what was read before.
func (p *packet) scan(datagram string, start int) error {
	*p = packet{start: start, items: p.items[:0], nth: p.nth + 1}
	if p.nth > maxMessages {
		return p.fail("Header", 0, "the datagram holds more than %d messages", maxMessages)
	}
	s := datagram[start:]
	if err := p.scanHeader(s); err != nil {
		return err
	}
	end := min(p.size-p.padding, len(s))
	for at := headerSize; at < end; {
		if len(p.items) == maxFields {
			return p.fail("Field", at, "the message holds more than %d fields", maxFields)
		}
		it, err := p.scanItem(s[at:end], at)
		if err != nil {
			return err
		}
		p.items = append(p.items, it)
		at += it.size
	}
	if p.size > len(s) {
		return p.fail("Length", 2, "cut short: needs %d octets, has %d", p.size, len(s))
	}
	return nil
}

func (p *packet) scanHeader(s string) error {
	switch {
	case len(s) < headerSize:
		return p.fail("Header", 0, "cut short: needs %d octets, has %d", headerSize, len(s))
	case s[0]>>6 != version:
		return p.fail("Version", 0, "is %d, not %d", s[0]>>6, version)
	case s[1] != packetAPP:
		return p.fail("Packet type", 1, "is %d, not %d (APP)", s[1], packetAPP)
	case s[8:headerSize] != appName:
		return p.fail("Name", 8, "is %+q, not %q", s[8:headerSize], appName)
	}
	p.named, p.kind, p.ack = true, Type(s[0]&typeMask), s[0]&ackBit != 0
	p.size, p.ssrc = 4*(int(bigEndian(s[2:4]))+1), bigEndian(s[4:8])
	if p.size < headerSize {
		return p.fail("Length", 2, "%d octets is less than the header", p.size)
	}
	if s[0]&paddingBit != 0 && p.size <= len(s) {
		p.padding = int(s[p.size-1])
		if p.padding == 0 || p.padding > p.size-headerSize {
			return p.fail("Padding", p.size-1, "a count of %d is impossible here", p.padding)
		}
	}
	return nil
}

// scanItem reads the field that opens s, which lies at the given offset in the packet.
func (p *packet) scanItem(s string, at int) (item, error) {
	id := fieldID(s[0])
	head := 2
	if id >= firstLongField {
		head = 3
	}
	end := head
	if len(s) >= head {
		end += int(bigEndian(s[1:head]))
	}
	if len(s) < end {
		return item{}, p.fail(id.String(), at, "cut short: needs %d octets, has %d", end, len(s))
	}
	value, size := s[head:end], id.coding().size
	if len(value) < size {
		return item{}, p.fail(id.String(), at, "length %d is too short for its value", len(value))
	}
	return item{id, p.start + at, min(padded(end), len(s)), bigEndian(value[:size]), value[size:]}, nil
}

func (p *packet) fail(field string, at int, format string, args ...any) error {
	name := "Floor control"
	if p.named {
		name = p.kind.String()
	}
	return &wire.DecodeError{Message: name, Field: field, Offset: p.start + at, Reason: fmt.Sprintf(format, args...)}
}

func bigEndian(s string) (n uint32) {
	for i := range len(s) {
		n = n<<8 | uint32(s[i])
	}
	return n
}
