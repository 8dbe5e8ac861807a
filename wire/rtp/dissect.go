package rtp

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"talkaround/wire"
	"talkaround/wire/amr"
)

// Dissect lists a packet's fields in wire order. It fails exactly where Decode
// does, and then gives the fields read up to there.
func Dissect(b []byte) ([]wire.Field, error) { return AppendFields(nil, b) }

// AppendFields is Dissect for a caller that reuses the memory of fields.
func AppendFields(fields []wire.Field, b []byte) ([]wire.Field, error) {
	p, err := Decode(b)
	if len(b) < headerSize {
		return fields, err
	}
	fields = append(slices.Grow(fields, 9), number("version", "Version", 0, 1, uint32(b[0]>>6)))
	if b[0]>>6 != version {
		return fields, err
	}
	if b[1]&0x80 != 0 {
		fields = append(fields, wire.Field{Key: "marker", Name: "Marker", Value: "set", Offset: 1, Length: 1, Flag: true})
	}
	fields = append(fields,
		number("payload_type", "Payload type", 1, 1, uint32(b[1]&maxPayloadType)),
		number("sequence", "Sequence number", 2, 2, bigEndian(b[2:4])),
		number("timestamp", "Timestamp", 4, 4, bigEndian(b[4:8])),
		source("ssrc", "SSRC", b, 8))
	at := headerSize
	for n := b[0] & maxSources; n > 0 && at+4 <= len(b); n, at = n-1, at+4 {
		fields = append(fields, source("csrc", "Contributing source", b, at))
	}
	if err != nil {
		return fields, err
	}
	end := len(b)
	if b[0]&paddingBit != 0 {
		end -= int(b[end-1])
	}
	start := end - len(p.Payload)
	fields = appendOctets(fields, "extension_hex", "Header extension", b, at, start)
	fields = appendOctets(fields, "payload_hex", "Payload", b, start, end)
	fields = appendSpeech(fields, &p, start)
	return appendOctets(fields, "padding_hex", "Padding", b, end, len(b)), nil
}

const (
	paddingBit       = 0x20
	firstDynamicType = 96
)

var frameNames = [16]string{
	"6.60 kbit/s", "8.85 kbit/s", "12.65 kbit/s", "14.25 kbit/s", "15.85 kbit/s", "18.25 kbit/s", "19.85 kbit/s",
	"23.05 kbit/s", "23.85 kbit/s", amr.SID: "comfort noise", amr.Lost: "lost", amr.NoData: "no data",
}

// appendSpeech tells what the payload holds, if it fits a layout of AMR-WB.
func appendSpeech(fields []wire.Field, p *Packet, at int) []wire.Field {
	frames, octetAlign, ok := amr.Guess(p.Payload)
	if !ok || p.PayloadType < firstDynamicType {
		return fields
	}
	layout := "bandwidth-efficient"
	if octetAlign {
		layout = "octet-aligned"
	}
	var numbers, names []string
	for _, f := range frames {
		number, name := strconv.Itoa(int(f.Type())), frameNames[f.Type()]
		if !f.Good() && f.Type() <= amr.SID {
			name += ", damaged"
		}
		numbers, names = append(numbers, number), append(names, name+" ("+number+")")
	}
	return append(fields,
		wire.Field{Key: "amr_layout", Name: "AMR-WB layout that fits", Value: layout, Text: layout, Offset: at, Length: len(p.Payload)},
		wire.Field{Key: "amr_frame_types", Name: "AMR-WB frame types", Value: strings.Join(names, "; "),
			Text: strings.Join(numbers, ","), Offset: at, Length: len(p.Payload)})
}

// Summary gives the key facts in one line.
func (p *Packet) Summary() string {
	s := fmt.Sprintf("SSRC %08x, sequence %d, %d octets of type %d", p.SSRC, p.Sequence, len(p.Payload), p.PayloadType)
	if p.Marker {
		s += ", marker"
	}
	return s
}

func bigEndian(b []byte) (n uint32) {
	for _, octet := range b {
		n = n<<8 | uint32(octet)
	}
	return n
}

func number(key, name string, offset, length int, n uint32) wire.Field {
	value := strconv.FormatUint(uint64(n), 10)
	return wire.Field{Key: key, Name: name, Value: value, Offset: offset, Length: length, Numeric: true, Number: uint64(n)}
}

func source(key, name string, b []byte, at int) wire.Field {
	f := number(key, name, at, 4, bigEndian(b[at:at+4]))
	f.Value = fmt.Sprintf("0x%08X (%s)", f.Number, f.Value)
	return f
}

func appendOctets(fields []wire.Field, key, name string, b []byte, start, end int) []wire.Field {
	if start >= end {
		return fields
	}
	s := hex.EncodeToString(b[start:end])
	return append(fields, wire.Field{Key: key, Name: name, Value: s, Offset: start, Length: end - start, Text: s})
}
