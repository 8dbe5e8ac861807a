package capture

import (
	"encoding/binary"
	"fmt"
)

// linkType is a LINKTYPE number of tcpdump.org.
type linkType int

const (
	linkPasted   linkType = -1 // to be guessed from the octets
	linkNull     linkType = 0
	linkEthernet linkType = 1
	linkRawOld   linkType = 12
	linkRawBSD   linkType = 14
	linkRawIP    linkType = 101
	linkLoop     linkType = 108
	linkSLL      linkType = 113
	linkIPv4     linkType = 228
	linkIPv6     linkType = 229
	linkSLL2     linkType = 276
)

func be16(b []byte) int { return int(binary.BigEndian.Uint16(b)) }

// unwrap fills in r.found from r.record.
func (r *Reader) unwrap() *reason {
	link, data := r.record.link, r.record.data
	if link == linkPasted {
		if link, _ = guessLink(data); link == linkPasted {
			r.found.Data = data
			return nil
		}
	}
	packet, why := stripLink(link, data)
	if why == nil {
		why = r.readIP(packet)
	}
	if why == badHeader && r.record.snapped {
		return snappedEarly
	}
	return why
}

// stripLink returns the IP packet in a frame.
func stripLink(link linkType, b []byte) ([]byte, *reason) {
	switch link {
	case linkRawIP, linkRawOld, linkRawBSD, linkIPv4, linkIPv6:
		return b, nil
	case linkNull, linkLoop:
		return stripLoopback(b)
	case linkEthernet:
		return stripEtherType(b, 12, 14)
	case linkSLL:
		return stripEtherType(b, 14, 16)
	case linkSLL2:
		return stripEtherType(b, 0, 20)
	}
	return nil, &reason{Unread, fmt.Sprintf("link type %d is not supported; capture on an Ethernet or IP interface", link)}
}

// stripLoopback takes the address family in either byte order.
func stripLoopback(b []byte) ([]byte, *reason) {
	if len(b) < 4 {
		return nil, badHeader
	}
	switch b[0] | b[3] {
	case 2, 10, 23, 24, 28, 30: // IPv4, then IPv6 as each system numbers it
		return b[4:], nil
	}
	return nil, notIP
}

func stripEtherType(b []byte, typeAt, size int) ([]byte, *reason) {
	for ; len(b) >= size; typeAt, size = size+2, size+4 {
		switch be16(b[typeAt:]) {
		case 0x0800, 0x86dd:
			return b[size:], nil
		case 0x8100, 0x88a8, 0x9100, 0x9200: // a VLAN tag
		default:
			return nil, notIP
		}
	}
	return nil, badHeader
}

// guessLink finds the link type under which pasted octets are an IP packet, and
// tells whether all of that is there. It gives linkPasted for a bare payload.
func guessLink(b []byte) (link linkType, whole bool) {
	for _, link := range [...]linkType{linkRawIP, linkEthernet, linkSLL, linkSLL2, linkNull} {
		packet, why := stripLink(link, b)
		if why != nil {
			continue
		}
		h, why := readIPHeader(packet)
		if why != nil {
			continue
		}
		// Text in a payload can pass for a header, but not with lengths that agree.
		const maxTrailer = 30 // Ethernet's padding and check sequence
		spare := len(packet) - h.total
		if spare == 0 || link == linkEthernet && spare > 0 && spare <= maxTrailer ||
			h.protocol == ipUDP && len(packet) >= h.size+8 && be16(packet[h.size+4:]) == h.total-h.size {
			return link, spare >= 0
		}
	}
	if len(b) >= 42 && string(b[12:18]) == "\x08\x06\x00\x01\x08\x00" { // ARP
		return linkEthernet, true
	}
	return linkPasted, false
}
