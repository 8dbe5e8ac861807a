package capture

import (
	"encoding/binary"
	"math"
	"net/netip"
	"strings"
	"time"
)

// Entry is a UDP datagram or a TCP segment to be written to a pcapng file.
type Entry struct {
	Time      time.Time
	From, To  netip.AddrPort
	TTL, DSCP uint8
	Data      []byte
	Comment   string
	// TCP is nil for UDP.
	TCP *Segment
}

// Segment is a TCP segment's place in its connection.
type Segment struct{ Sequence, Acknowledged uint32 }

// AppendHeader appends what a pcapng file starts with: a section with one
// interface, whose packets are raw IP with times in nanoseconds.
func AppendHeader(b []byte) []byte {
	const (
		byteOrderMagic          = 0x1a2b3c4d
		application, resolution = 4, 9 // shb_userappl, if_tsresol
	)
	le := binary.LittleEndian
	b = appendNgBlock(b, ngSection, func(b []byte) []byte {
		b = le.AppendUint32(b, byteOrderMagic)
		b = append(b, 1, 0, 0, 0)              // version 1.0
		b = le.AppendUint64(b, math.MaxUint64) // length unknown
		return appendNgOption(b, application, "talkaround")
	})
	return appendNgBlock(b, ngInterface, func(b []byte) []byte {
		b = le.AppendUint32(b, uint32(linkRawIP))
		b = le.AppendUint32(b, 0) // no snap length
		return appendNgOption(b, resolution, "\x09")
	})
}

// Append appends the entry as an Enhanced Packet Block. Data that no datagram
// could hold is cut off, and so is a very long comment.
func (e *Entry) Append(b []byte) []byte {
	const comment, maxComment = 1, 4096
	le := binary.LittleEndian
	return appendNgBlock(b, ngEnhancedPacket, func(b []byte) []byte {
		t := uint64(max(e.Time.UnixNano(), 0))
		b = le.AppendUint32(b, 0) // interface
		b = le.AppendUint32(le.AppendUint32(b, uint32(t>>32)), uint32(t))
		lengths := len(b)
		b = e.appendIP(le.AppendUint64(b, 0))
		size := len(b) - lengths - 8
		le.PutUint32(b[lengths:], uint32(size))
		le.PutUint32(b[lengths+4:], uint32(size))
		b = append(b, make([]byte, -size&3)...)
		if e.Comment == "" {
			return b
		}
		return appendNgOption(b, comment, strings.ToValidUTF8(e.Comment[:min(len(e.Comment), maxComment)], ""))
	})
}

// appendNgBlock frames what body appends, and ends the block's options.
func appendNgBlock(b []byte, kind uint32, body func([]byte) []byte) []byte {
	le, start := binary.LittleEndian, len(b)
	b = body(le.AppendUint32(le.AppendUint32(b, kind), 0))
	b = appendNgOption(b, 0, "")
	size := uint32(len(b) - start + 4)
	le.PutUint32(b[start+4:], size)
	return le.AppendUint32(b, size)
}

func appendNgOption(b []byte, code uint16, value string) []byte {
	le := binary.LittleEndian
	b = le.AppendUint16(le.AppendUint16(b, code), uint16(len(value)))
	return append(append(b, value...), make([]byte, -len(value)&3)...)
}
