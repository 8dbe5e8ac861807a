package floor

import (
	"fmt"
	"strings"

	"talkaround/wire"
)

// Bounds on the work that one datagram can cause. A full queue has 759 fields.
const (
	maxMessages = 8
	maxFields   = 800
	maxNotes    = 4
)

// packet is one RTCP APP packet, split up but not yet interpreted. Decode and
// Dissect both start from it, so they cannot disagree on what is malformed.
type packet struct {
	// nth counts the datagram's messages, from 1.
	nth         int
	start, size int
	next        int // where the next message is to be looked for
	padding     int // octets of RTCP padding at the end
	named       bool
	kind        Type
	ack         bool
	ssrc        uint32
	items       []item
	notes       []note
}

// note is something odd that did not cost the message (8.1.4).
type note struct {
	offset, size int
	text         string
}

// item is one field of a packet.
type item struct {
	id           fieldID
	offset, size int    // with identifier, length and zeros
	number       uint32 // the number that opens the value, if the field has one
	rest         string // the value after that number
}

// scan reads the first message from start on. On failure it keeps what was read before.
func (p *packet) scan(datagram string, start int) error {
	*p = packet{start: start, items: p.items[:0], nth: p.nth + 1}
	if n := skip(datagram[start:]); n > 0 && mayBeFloor(datagram[start+n:]) {
		p.note(0, n, "%s before it", describeExtra(datagram[start:start+n]))
		p.start += n
	}
	if p.nth > maxMessages {
		return p.fail("Header", 0, "the datagram holds more than %d messages", maxMessages)
	}
	s := datagram[p.start:]
	if err := p.scanHeader(s); err != nil {
		return err
	}
	if err := p.scanItems(s[:min(p.size-p.padding, len(s))]); err != nil {
		return err
	}
	if p.size > len(s) {
		return p.fail("Length", 2, "cut short: needs %d octets, has %d", p.size, len(s))
	}
	p.next = p.start + p.size
	if rest := s[p.size:]; rest != "" && !mayBeFloor(rest[skip(rest):]) {
		p.note(p.size, len(rest), "%s after it", describeExtra(rest))
		p.next = len(datagram)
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
	p.size, p.ssrc = sizeOf(s), bigEndian(s[4:8])
	if p.size < headerSize {
		return p.fail("Length", 2, "%d octets is less than the header", p.size)
	}
	if s[0]&paddingBit != 0 && p.size <= len(s) {
		p.padding = int(s[p.size-1])
		if p.padding == 0 || p.padding > p.size-headerSize {
			p.note(p.size-1, 1, "the padding bit is set, but a count of %d is impossible here", p.padding)
			p.padding = 0
		}
	}
	return nil
}

// scanItems reads the fields of s, which is the packet without its RTCP padding.
func (p *packet) scanItems(s string) error {
	for at, n := headerSize, 0; at < len(s); n++ {
		if n == maxFields {
			return p.fail("Field", at, "the message holds more than %d fields", maxFields)
		}
		size, err := p.scanItem(s[at:], at)
		if err != nil {
			return err
		}
		at += size
	}
	return nil
}

// scanItem reads the field that opens s, which lies at the given offset in the
// packet, and tells how far on the next one is.
func (p *packet) scanItem(s string, at int) (size int, err error) {
	if zeros := len(s) - len(strings.TrimLeft(s, "\x00")); zeros >= 4 || zeros == len(s) {
		if zeros < len(s) {
			zeros &^= 3 // the last may be the identifier of Floor Priority
		}
		if zeros >= 4 {
			p.note(at, zeros, "%d zero octets among its fields", zeros)
		}
		return zeros, nil
	}
	id, head, end := extent(s)
	size = min(padded(end), len(s))
	if fault := faultOf(s); fault != "" {
		if p.needs(id) {
			return 0, p.fail(id.String(), at, "%s", fault)
		}
		// If no field follows, the length may be all that is wrong.
		usual := padded(head + id.fixedLength())
		if !opensField(s[size:]) && id.fixedLength() > 0 && usual <= len(s) && opensField(s[usual:]) {
			size = usual
		}
		p.note(at, size, "%s is ignored: %s", id, fault)
		return size, nil
	}
	if !allZero(s[end:size]) {
		if opensField(s[end:]) {
			p.note(at+end, size-end, "the padding of %s is not zero: the next field starts there", id)
			size = end
		} else {
			p.note(at+end, size-end, "the padding of %s is not zero", id)
		}
	}
	value, number := s[head:end], id.coding().size
	p.items = append(p.items, item{id, p.start + at, size, bigEndian(value[:number]), value[number:]})
	return size, nil
}

// extent tells where the value of the field that opens s starts and ends.
func extent(s string) (id fieldID, head, end int) {
	id, head = fieldID(s[0]), 2
	if id >= firstLongField {
		head = 3
	}
	if len(s) < head {
		return id, head, head
	}
	return id, head, head + int(bigEndian(s[1:head]))
}

// faultOf says what is wrong with the field that opens s, or "".
func faultOf(s string) string {
	switch id, head, end := extent(s); {
	case len(s) < end:
		return fmt.Sprintf("cut short: needs %d octets, has %d", end, len(s))
	case end-head < id.coding().size:
		return fmt.Sprintf("length %d is too short for its value", end-head)
	case id.fixedLength() > 0 && end-head > id.fixedLength():
		return fmt.Sprintf("length %d is too long for its value", end-head)
	}
	return ""
}

// opensField reports whether s starts with a sound field that we know.
func opensField(s string) bool {
	return s != "" && fieldID(s[0]).coding().key != "" && faultOf(s) == ""
}

// needs reports whether the message means nothing without the field.
func (p *packet) needs(id fieldID) bool {
	return id == fieldUser || p.kind == QueuePositionInfo && (id == fieldQueuedUser || id == fieldQueueInfo)
}

func (p *packet) note(at, size int, format string, args ...any) {
	if len(p.notes) < maxNotes {
		p.notes = append(p.notes, note{p.start + at, size, fmt.Sprintf(format, args...)})
	}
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
