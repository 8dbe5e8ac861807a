// Package rtcp names and lays out the RTCP (RFC 3550) that is not floor control.
// Nothing acts on it, so nothing in it is an error: what is odd gets a note.
package rtcp

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"iter"

	"talkaround/wire"
)

const (
	headerSize    = 4
	appHeaderSize = 12
	// maxPackets bounds the work that one datagram can cause.
	maxPackets = 16

	paddingBit = 0x20
	countMask  = 0x1f
	ackBit     = 0x10
)

// Is reports whether b starts with an RTCP header. RTP has no payload type that
// looks like one (RFC 5761 4).
func Is(b []byte) bool { return len(b) >= headerSize && b[0]>>6 == 2 && b[1] >= 192 && b[1] <= 223 }

// packet is one of a datagram's packets, as far as it is there.
type packet []byte

func packets(b []byte) iter.Seq2[int, packet] {
	return func(yield func(int, packet) bool) {
		for at, n := 0, 0; n < maxPackets && Is(b[at:]); n++ {
			end := min(at+packet(b[at:]).size(), len(b))
			if !yield(at, b[at:end]) {
				return
			}
			at = end
		}
	}
}

// Size is that of the packet that b starts with, as its header states it.
func Size(b []byte) int { return 4 * (int(binary.BigEndian.Uint16(b[2:])) + 1) }

func (p packet) size() int   { return Size(p) }
func (p packet) isApp() bool { return p[1] == application && len(p) >= appHeaderSize }

// family is zero unless p is an APP packet with a name of 3GPP's.
func (p packet) family() family {
	if !p.isApp() {
		return family{}
	}
	return families[string(p[8:appHeaderSize])]
}

func (p packet) name() string {
	switch f := p.family(); {
	case f.protocol != "":
		return string(p[8:appHeaderSize]) + " " + nameOf(f.messages, uint64(p[0]&countMask&^ackBit), "message")
	case p.isApp():
		return "RTCP APP " + wire.Printable(string(p[8:appHeaderSize]))
	}
	return "RTCP " + cmp.Or(packetNames[p[1]], fmt.Sprint("packet type ", p[1]))
}

func nameOf(names []string, n uint64, unknown string) string {
	if n < uint64(len(names)) && names[n] != "" {
		return names[n]
	}
	return fmt.Sprint(unknown, " ", n)
}

// chief is the packet that a datagram is known by: a message of 3GPP's, which
// may come after reports, or else the first. It is nil if b is not RTCP.
func chief(b []byte) (first packet) {
	for at, p := range packets(b) {
		if p.family().protocol != "" {
			return p
		} else if at == 0 {
			first = p
		}
	}
	return first
}

// Protocol tells which protocol b is of, or "" if it is not RTCP.
func Protocol(b []byte) wire.Protocol {
	if p := chief(b); p != nil {
		return cmp.Or(p.family().protocol, wire.RTCP)
	}
	return ""
}

// Name gives "RTCP Receiver Report" or "MCPC Connect", or "" if b is not RTCP.
func Name(b []byte) string {
	if p := chief(b); p != nil {
		return p.name()
	}
	return ""
}
