package capture

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

// linkType is a LINKTYPE number of tcpdump.org.
type linkType int

const (
	linkNone       linkType = -2 // a payload without headers
	linkPasted     linkType = -1 // to be guessed from the octets
	linkNull       linkType = 0
	linkEthernet   linkType = 1
	linkPPP        linkType = 9
	linkRawOld     linkType = 12
	linkRawBSD     linkType = 14
	linkPPPSerial  linkType = 50
	linkPPPoE      linkType = 51
	linkRawIP      linkType = 101
	linkWiFi       linkType = 105
	linkLoop       linkType = 108
	linkSLL        linkType = 113
	linkPrism      linkType = 119
	linkRadiotap   linkType = 127
	linkPKTAPApple linkType = 149 // the number that macOS itself writes
	linkAVS        linkType = 163
	linkPPI        linkType = 192
	linkIPv4       linkType = 228
	linkIPv6       linkType = 229
	linkNFLOG      linkType = 239
	linkPKTAP      linkType = 258
	linkSLL2       linkType = 276
)

// The EtherTypes that matter.
const (
	etherIPv4          = 0x0800
	etherARP           = 0x0806
	etherERSPAN3       = 0x22eb
	etherBatman        = 0x4305
	etherBridged       = 0x6558 // a whole Ethernet frame
	etherIPv6          = 0x86dd
	etherPPP           = 0x880b
	etherMPLS          = 0x8847
	etherMPLSMulticast = 0x8848
	etherPPPoE         = 0x8864
	etherERSPAN        = 0x88be
	etherMACsec        = 0x88e5
	etherBackbone      = 0x88e7 // IEEE 802.1ah
	etherNSH           = 0x894f

	maxEtherLength = 1500 // up to here the field is a length, and LLC follows
)

func be16(b []byte) int { return int(binary.BigEndian.Uint16(b)) }
func le16(b []byte) int { return int(binary.LittleEndian.Uint16(b)) }

// after is b without a header of n octets, or nothing if that is not all there.
// The next layer then finds its own header missing.
func after(b []byte, n int) []byte {
	if n < 0 || n > len(b) {
		return nil
	}
	return b[n:]
}

// unwrap fills in r.found from r.record.
func (r *Reader) unwrap() *reason {
	link, data := r.record.link, r.record.data
	if link == linkPasted {
		link, _ = guessLink(data)
	}
	if link == linkNone {
		r.found.Data = data
		return nil
	}
	r.depth, r.cut = 0, r.record.snapped || r.found.Pasted
	switch link {
	case linkPKTAP, linkPKTAPApple:
		const shortest = 108
		if len(data) < 12 || binary.LittleEndian.Uint32(data) < shortest {
			return badHeader
		}
		link, data = linkType(le16(data[8:])), after(data, int(binary.LittleEndian.Uint32(data)))
	case linkPPI:
		if len(data) < 8 {
			return badHeader
		}
		link, data = linkType(le16(data[4:])), after(data, le16(data[2:]))
	}
	return r.readLink(link, data)
}

func (r *Reader) readLink(link linkType, b []byte) *reason {
	switch link {
	case linkWiFi:
		return r.readWiFi(b, false)
	case linkRadiotap:
		return r.readRadiotap(b)
	case linkPrism, linkAVS:
		return r.readWiFi(stripPrism(b), false)
	case linkNFLOG:
		return r.readNFLOG(b)
	}
	kind, payload, why := stripLink(link, b)
	if why != nil {
		return why
	}
	return r.readEtherType(kind, payload)
}

// stripLink gives the EtherType and the payload of a frame on a simple link.
func stripLink(link linkType, b []byte) (int, []byte, *reason) {
	switch link {
	case linkRawIP, linkRawOld, linkRawBSD, linkIPv4, linkIPv6:
		return etherIPv4, b, nil // the header tells the version
	case linkNull, linkLoop:
		return stripLoopback(b)
	case linkEthernet:
		return stripTags(b, 12, 14)
	case linkSLL:
		return stripTags(b, 14, 16)
	case linkSLL2:
		return stripTags(b, 0, 20)
	case linkPPP, linkPPPSerial:
		return etherPPP, b, nil
	case linkPPPoE:
		return etherPPPoE, b, nil
	}
	return 0, nil, &reason{Unread, fmt.Sprintf("link type %d is not supported; capture on an Ethernet, Wi-Fi or IP interface", link)}
}

// stripLoopback takes the address family in either byte order.
func stripLoopback(b []byte) (int, []byte, *reason) {
	if len(b) < 4 {
		return 0, nil, badHeader
	}
	switch b[0] | b[3] {
	case 2, 10, 23, 24, 28, 30: // IPv4, then IPv6 as each system numbers it
		return etherIPv4, b[4:], nil
	}
	return 0, nil, notIP
}

// stripTags passes a header of size octets and whatever stands between that and
// the last EtherType.
func stripTags(b []byte, typeAt, size int) (int, []byte, *reason) {
	for ; len(b) >= size; typeAt = size - 2 {
		switch kind := be16(b[typeAt:]); {
		case kind == 0x8100, kind == 0x88a8, kind == 0x9100, kind == 0x9200: // VLAN
			size += 4
		case kind == 0x8926: // VN-Tag
			size += 6
		case kind <= maxEtherLength && isSNAP(b[size:]):
			size += 8
		default:
			return kind, b[size:], nil
		}
	}
	return 0, nil, badHeader
}

// isSNAP reports whether b opens with the LLC header that an EtherType follows.
func isSNAP(b []byte) bool { return len(b) >= 6 && string(b[:5]) == "\xaa\xaa\x03\x00\x00" }

func (r *Reader) readEtherType(kind int, b []byte) *reason {
	switch kind {
	case etherIPv4, etherIPv6:
		return r.readIP(b)
	case etherMPLS, etherMPLSMulticast:
		return r.readMPLS(b)
	case etherPPPoE:
		return r.readPPP(after(b, 6))
	case etherPPP:
		return r.readPPP(b)
	case etherBackbone:
		return r.tunnel(etherBridged, after(b, 4))
	case etherMACsec:
		return r.readMACsec(b)
	case etherBatman:
		return batman
	case etherNSH:
		return otherTunnel
	}
	if kind <= maxEtherLength && r.cut && len(b) < 8 {
		return badHeader
	}
	return notIP
}

// readPPP allows for the fields that RFC 1661 6.5 and 6.6 let a link leave out.
func (r *Reader) readPPP(b []byte) *reason {
	b = bytes.TrimPrefix(bytes.TrimPrefix(b, []byte{0xff, 0x03}), []byte{0})
	if len(b) < 2 {
		return badHeader
	}
	switch b[0] {
	case 0x21, 0x57:
		return r.readIP(b[1:])
	case 0x2d, 0x2f, 0x3d, 0xfd: // compressed headers, multilink, and compressed or encrypted data
		return packedPPP
	}
	return notIP
}

// readNFLOG finds the payload among the attributes, which are in the byte order
// of the capturing machine.
func (r *Reader) readNFLOG(b []byte) *reason {
	const payload = 9
	if len(b) < 8 {
		return badHeader
	}
	family, number := b[0], le16
	if b[6] == 0 {
		number = be16
	}
	for b = b[4:]; len(b) >= 4 && number(b) >= 4; b = after(b, (number(b)+3)&^3) {
		if number(b[2:]) != payload {
			continue
		}
		packet := b[4:min(number(b), len(b))]
		if family != 2 && family != 10 && !startsAsIP(packet) { // a bridge logs any protocol
			return notIP
		}
		r.cut = true // the rule may keep only the start of a packet
		return r.readIP(packet)
	}
	return badHeader
}

// guessLink finds the link type under which pasted octets are an IP packet, and
// tells whether all of that is there. It gives linkNone for a bare payload.
func guessLink(b []byte) (link linkType, whole bool) {
	for _, link := range [...]linkType{linkRawIP, linkEthernet, linkSLL, linkSLL2, linkNull, linkRadiotap} {
		packet := pastedPacket(link, b)
		var h ipFacts
		if !h.read(packet) {
			continue
		}
		// Text in a payload can pass for a header, but not with lengths that agree.
		const maxTrailer = 30 // a frame's padding and check sequence
		spare := len(packet) - h.total
		if spare == 0 || (link == linkEthernet || link == linkRadiotap) && spare > 0 && spare <= maxTrailer ||
			h.protocol == ipUDP && len(packet) >= h.size+8 && be16(packet[h.size+4:]) == h.total-h.size {
			return link, spare >= 0
		}
	}
	if len(b) >= 42 && string(b[12:18]) == "\x08\x06\x00\x01\x08\x00" { // ARP
		return linkEthernet, true
	}
	return linkNone, false
}

// pastedPacket is what would be the IP packet in b, if b were of that link.
func pastedPacket(link linkType, b []byte) []byte {
	if link == linkRadiotap {
		if len(b) < 4 || be16(b) != 0 {
			return nil
		}
		_, typed, _ := bytes.Cut(after(b, le16(b[2:])), []byte("\xaa\xaa\x03\x00\x00\x00"))
		return after(typed, 2)
	}
	if kind, packet, _ := stripLink(link, b); kind == etherIPv4 || kind == etherIPv6 {
		return packet
	}
	return nil
}
