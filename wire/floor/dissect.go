package floor

import (
	"encoding/hex"
	"fmt"
	"strconv"

	"talkaround/wire"
)

// Dissect lists the fields of every message in a datagram, in wire order; each
// message starts with the key "subtype" and ends with a "note" for each of its
// Notes. It fails exactly where Decode does, and then gives the fields read up to there.
func Dissect(b []byte) ([]wire.Field, error) {
	var (
		fields []wire.Field
		p      packet
	)
	for datagram, at := string(b), 0; at == 0 || at < len(datagram); at = p.next {
		err := p.scan(datagram, at)
		if p.named {
			fields = append(fields, p.headerFields()...)
		}
		for _, it := range p.items {
			fields = append(fields, it.fields(p.kind)...)
		}
		if err != nil {
			return fields, err
		}
		for _, n := range p.notes {
			fields = append(fields, text("note", "Note", n.offset, n.size, n.text))
		}
	}
	return fields, nil
}

func (p *packet) headerFields() []wire.Field {
	fields := []wire.Field{numeric("subtype", "Message", p.start, 1, uint32(p.kind), fmt.Sprintf("%s (%d)", p.kind, uint8(p.kind)))}
	if p.ack {
		fields = append(fields, wire.Field{Key: "ack", Name: "Acknowledgement", Value: "required", Offset: p.start, Length: 1, Flag: true})
	}
	return append(fields,
		numeric("packet_type", "Packet type", p.start+1, 1, packetAPP, "APP (204)"),
		numeric("length", "Length", p.start+2, 2, uint32(p.size/4-1), fmt.Sprintf("%d octets", p.size)),
		numeric("sender_ssrc", "Sender's SSRC", p.start+4, 4, p.ssrc, describeSSRC(p.ssrc)),
		text("name", "Name", p.start+8, 4, appName))
}

// fields describes an item: as two fields where it holds two values.
func (it item) fields(kind Type) []wire.Field {
	c := it.id.coding()
	switch {
	case it.id == fieldLocation && it.rest == "\x00":
		f := text("field_19_hex", "Location", it.offset, it.size, "00")
		f.Value = "not provided"
		return []wire.Field{f}
	case c.key == "":
		key := fmt.Sprintf("field_%d_hex", uint8(it.id))
		return []wire.Field{text(key, it.id.String(), it.offset, it.size, hex.EncodeToString([]byte(it.rest)))}
	case c.size == 0:
		return []wire.Field{text(c.key, c.name, it.offset, it.size, it.rest)}
	case it.id == fieldQueueInfo:
		position, priority := it.number>>8, it.number&0xFF
		return []wire.Field{
			numeric(c.key, c.name, it.offset, 3, position, describePosition(uint8(position))),
			numeric("queue_priority", "Queue Priority", it.offset+3, it.size-3, priority, strconv.Itoa(int(priority))),
		}
	case it.id == fieldCause && it.rest != "":
		return []wire.Field{
			numeric(c.key, c.name, it.offset, 4, it.number, it.describe(kind)),
			text("phrase", "Reject Phrase", it.offset+4, it.size-4, it.rest),
		}
	}
	return []wire.Field{numeric(c.key, c.name, it.offset, it.size, it.number, it.describe(kind))}
}

func (it item) describe(kind Type) string {
	switch it.id {
	case fieldDuration:
		return fmt.Sprintf("%d s", it.number)
	case fieldAcked:
		return fmt.Sprintf("%s (%d)", Type(it.number&typeMask), it.number)
	case fieldCause:
		if kind == Revoke {
			return fmt.Sprintf("%s (%d)", Cause(it.number).Revoked(), it.number)
		}
		return fmt.Sprintf("%s (%d)", Cause(it.number), it.number)
	case fieldIndicator:
		return fmt.Sprintf("%s (0x%04X)", Indicator(it.number), it.number)
	case fieldSSRC:
		return describeSSRC(it.number)
	}
	return strconv.Itoa(int(it.number))
}

func describeSSRC(ssrc uint32) string { return fmt.Sprintf("0x%08X (%d)", ssrc, ssrc) }

func numeric(key, name string, offset, length int, n uint32, value string) wire.Field {
	return wire.Field{Key: key, Name: name, Value: value, Offset: offset, Length: length, Numeric: true, Number: uint64(n)}
}

func text(key, name string, offset, length int, s string) wire.Field {
	return wire.Field{Key: key, Name: name, Value: wire.Printable(s), Offset: offset, Length: length, Text: s}
}
