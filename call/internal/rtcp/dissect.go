package rtcp

import (
	"encoding/hex"
	"fmt"
	"strings"

	"talkaround/wire"
)

// maxFields bounds the list for one datagram. What is left over is one field.
const maxFields = 256

// number is a field of a fixed size.
type number struct {
	key, name string
	size      int
}

// RFC 3550 6.4.1
var (
	senderInfo = []number{
		{"ntp_seconds", "NTP timestamp, seconds", 4}, {"ntp_fraction", "NTP timestamp, fraction", 4},
		{"timestamp", "RTP timestamp", 4}, {"packets_sent", "Packets sent", 4}, {"octets_sent", "Octets sent", 4},
	}
	reportBlock = []number{
		{"ssrc", "Report on SSRC", 4}, {"fraction_lost", "Lost, in 256ths", 1}, {"packets_lost", "Packets lost", 3},
		{"highest_sequence", "Highest sequence number", 4}, {"jitter", "Jitter, in RTP ticks", 4},
		{"last_report", "Last Sender Report", 4}, {"delay", "Delay since, in 1/65536 s", 4},
	}
)

// dissector walks a datagram. It reads nothing at or past end.
type dissector struct {
	b       []byte
	at, end int
	fields  []wire.Field
}

// Dissect lists the fields of every packet of a datagram, in wire order.
func Dissect(b []byte) []wire.Field {
	d := dissector{b: b}
	for at, p := range packets(b) {
		d.at, d.end = at, at+len(p)
		d.packet(p)
	}
	if d.end = len(b); d.at < d.end {
		d.text("note", "Note", d.end-d.at, "the rest is not read")
	}
	return d.fields
}

func (d *dissector) packet(p packet) {
	end, count := d.end, int(p[0]&countMask)
	if padding := int(p[len(p)-1]); p[0]&paddingBit != 0 && padding <= len(p)-headerSize {
		d.end -= padding
	}
	switch {
	case p.family().protocol != "":
		if count&ackBit != 0 {
			d.fields = append(d.fields, wire.Field{Key: "ack", Name: "Acknowledgement", Value: "required", Offset: d.at, Length: 1, Flag: true})
		}
		d.numeric("subtype", "Message", 1, uint64(count&^ackBit), fmt.Sprintf("%s (%d)", p.name(), count&^ackBit))
	case p[1] < application:
		d.numeric("count", "Count", 1, uint64(count), fmt.Sprint(count))
	default:
		d.numeric("subtype", "Subtype", 1, uint64(count), fmt.Sprint(count))
	}
	d.numeric("packet_type", "Packet type", 1, uint64(p[1]), strings.TrimSpace(fmt.Sprintf("%s (%d)", packetNames[p[1]], p[1])))
	d.numeric("length", "Length", 2, uint64(p.size()/4-1), fmt.Sprintf("%d octets", p.size()))
	d.numbers(number{"sender_ssrc", "Sender's SSRC", 4})
	d.body(p, count)
	d.octets("data_hex", "Data", d.end-d.at)
	d.octets("padding_hex", "Padding", end-d.at)
	if len(p) < p.size() {
		d.text("note", "Note", 0, fmt.Sprintf("cut short: needs %d octets, has %d", p.size(), len(p)))
	}
}

func (d *dissector) body(p packet, count int) {
	switch p[1] {
	case senderReport:
		d.numbers(senderInfo...)
		fallthrough
	case receiverReport:
		for range count {
			d.numbers(reportBlock...)
		}
	case sourceDescription:
		const cname = 1
		if d.has(2) && d.b[d.at] == cname && d.has(2+int(d.b[d.at+1])) {
			size := 2 + int(d.b[d.at+1])
			d.text("cname", "Canonical name", size, string(d.b[d.at+2:d.at+size]))
		}
	case application:
		if d.has(4) {
			d.text("name", "Name", 4, string(d.b[d.at:d.at+4]))
		}
		for f := p.family(); f.protocol != "" && d.item(f.fields); {
		}
	}
}

// item reads a field of identifier, length, value and padding (TS 24.380 8.1.3).
func (d *dissector) item(codings []coding) bool {
	const firstLong = 192 // from here on the length has two octets
	head := 2
	if d.has(1) && d.b[d.at] >= firstLong {
		head = 3
	}
	if !d.has(head) {
		return false
	}
	id, length := int(d.b[d.at]), int(bigEndian(d.b[d.at+1:d.at+head]))
	if !d.has(head + length) {
		return false
	}
	value, size := d.b[d.at+head:d.at+head+length], min((head+length+3)&^3, d.end-d.at)
	if id >= len(codings) || length < codings[id].size {
		d.text(fmt.Sprintf("field_%d_hex", id), fmt.Sprint("Field ", id), size, hex.EncodeToString(value))
		return true
	}
	c := codings[id]
	n, rest := bigEndian(value[:c.size]), string(value[c.size:])
	shown := fmt.Sprintf("%#0*x", 2*c.size, n)
	if c.values != nil {
		shown = fmt.Sprintf("%s (%d)", nameOf(c.values, n, "value"), n)
	}
	switch c.size {
	case 0:
		d.text(c.key, c.name, size, rest)
	case 1: // the one such field is a session's type and identity
		d.numeric(c.key+"_type", "Session Type", head+1, n, shown)
		d.text(c.key+"_id", c.name, size-head-1, rest)
	default:
		d.numeric(c.key, c.name, size, n, shown)
	}
	return true
}

func (d *dissector) has(size int) bool { return d.at+size <= d.end && len(d.fields) < maxFields }

// numbers reads all of them or none.
func (d *dissector) numbers(list ...number) {
	size := 0
	for _, f := range list {
		size += f.size
	}
	if !d.has(size) {
		return
	}
	for _, f := range list {
		n := bigEndian(d.b[d.at : d.at+f.size])
		shown := fmt.Sprint(n)
		if strings.HasSuffix(f.key, "ssrc") {
			shown = fmt.Sprintf("0x%08X (%d)", n, n)
		} else if f.size == 3 { // it has a sign, since duplicates count against losses
			shown = fmt.Sprint(int32(n<<8) >> 8)
		}
		d.numeric(f.key, f.name, f.size, n, shown)
	}
}

func (d *dissector) numeric(key, name string, size int, n uint64, shown string) {
	d.fields = append(d.fields, wire.Field{Key: key, Name: name, Value: shown, Offset: d.at, Length: size, Numeric: true, Number: n})
	d.at += size
}

func (d *dissector) text(key, name string, size int, s string) {
	d.fields = append(d.fields, wire.Field{Key: key, Name: name, Value: wire.Printable(s), Offset: d.at, Length: size, Text: s})
	d.at += size
}

func (d *dissector) octets(key, name string, size int) {
	if size > 0 {
		d.text(key, name, size, hex.EncodeToString(d.b[d.at:d.at+size]))
	}
}

func bigEndian(b []byte) (n uint64) {
	for _, octet := range b {
		n = n<<8 | uint64(octet)
	}
	return n
}

// Summary gives the key facts in one printable line.
func Summary(b []byte) string {
	const most = 5
	var facts []string
	for _, f := range Dissect(b) {
		switch f.Key {
		case "sender_ssrc":
			if facts == nil {
				facts = append(facts, fmt.Sprintf("SSRC %08x", f.Number))
			}
		case "packets_sent":
			facts = append(facts, f.Value+" sent")
		case "packets_lost":
			facts = append(facts, f.Value+" lost")
		case "cname", "session_id", "group_id", "inviting_user_id", "reason", "warning", "note":
			facts = append(facts, f.Value)
		}
	}
	return strings.Join(facts[:min(len(facts), most)], ", ")
}
