// Package rtp carries AMR-WB speech in RTP (RFC 3550, RFC 4867).
package rtp

import (
	"fmt"
	"slices"
	"time"

	pion "github.com/pion/rtp"

	"talkaround/wire"
)

const (
	version        = 2
	headerSize     = 12
	maxSources     = 15
	maxPayloadType = 127
)

// One AMR-WB frame, in time and in ticks of the 16 kHz RTP clock.
const (
	FrameDuration = 20 * time.Millisecond
	FrameTicks    = 320
)

// Packet is an RTP packet, less its contributing sources, extension and padding.
type Packet struct {
	Marker          bool // opens a talk spurt
	PayloadType     uint8
	Sequence        uint16
	Timestamp, SSRC uint32
	Payload         []byte
}

// Decode reads a packet, whose Payload is a part of b. It does not allocate
// for a packet with a plain header. An error is a *wire.DecodeError.
func Decode(b []byte) (Packet, error) {
	if len(b) < headerSize {
		return Packet{}, cutShort("Header", 0, headerSize, len(b))
	}
	if v := b[0] >> 6; v != version {
		return Packet{}, failure("Version", 0, fmt.Sprintf("is %d, not %d", v, version))
	}
	var h pion.Header
	start, err := h.Unmarshal(b)
	p := Packet{Marker: h.Marker, PayloadType: h.PayloadType, Sequence: h.SequenceNumber, Timestamp: h.Timestamp, SSRC: h.SSRC}
	if err != nil {
		return p, headerFailure(b)
	}
	end := len(b)
	if h.Padding {
		count := int(b[end-1])
		if count == 0 || count > end-start {
			return p, failure("Padding", end-1, fmt.Sprintf("a count of %d is impossible here", count))
		}
		end -= count
	}
	p.Payload = b[start:end]
	return p, nil
}

// headerFailure finds the place that pion's errors leave out.
func headerFailure(b []byte) error {
	sources := 4 * int(b[0]&maxSources)
	if len(b) < headerSize+sources {
		return cutShort("Contributing sources", headerSize, sources, len(b)-headerSize)
	}
	return failure("Header extension", headerSize+sources, "cut short: its length runs past its end")
}

func cutShort(field string, offset, needs, has int) error {
	return failure(field, offset, fmt.Sprintf("cut short: needs %d octets, has %d", needs, has))
}

func failure(field string, offset int, reason string) error {
	return &wire.DecodeError{Message: "RTP", Field: field, Offset: offset, Reason: reason}
}

// Append adds the encoded packet to b, or returns b as it was and an error.
func (p *Packet) Append(b []byte) ([]byte, error) {
	if p.PayloadType > maxPayloadType {
		return b, fmt.Errorf("RTP: payload type %d is over the limit of %d", p.PayloadType, maxPayloadType)
	}
	h := pion.Header{Version: version, Marker: p.Marker, PayloadType: p.PayloadType,
		SequenceNumber: p.Sequence, Timestamp: p.Timestamp, SSRC: p.SSRC}
	out := slices.Grow(b, headerSize+len(p.Payload))[:len(b)+headerSize]
	if _, err := h.MarshalTo(out[len(b):]); err != nil {
		return b, fmt.Errorf("RTP: %w", err)
	}
	return append(out, p.Payload...), nil
}
