package capture

import (
	"encoding/binary"
	"net/netip"
)

// IP protocol numbers.
const (
	ipHopByHop       = 0
	ipTCP            = 6
	ipUDP            = 17
	ipRouting        = 43
	ipFragment       = 44
	ipAuthentication = 51
	ipOptions        = 60
)

// ipFacts is what an IP header says.
type ipFacts struct {
	from, to            netip.Addr
	size, total         int // octets of the header, and of the packet
	protocol, ttl, dscp uint8
	piece               fragmentPlace
}

func readIPHeader(b []byte) (h ipFacts, why *reason) {
	switch {
	case len(b) >= 20 && b[0]>>4 == 4:
		h.from, h.to = netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:]))
		h.size, h.total = 4*int(b[0]&0x0f), be16(b[2:])
		h.protocol, h.ttl, h.dscp = b[9], b[8], b[1]>>2
		h.piece = fragmentPlace{id: uint32(be16(b[4:])), offset: 8 * (be16(b[6:]) & 0x1fff), more: b[6]&0x20 != 0}
	case len(b) >= 40 && b[0]>>4 == 6:
		h.from, h.to = netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:]))
		h.size, h.total = 40, 40+be16(b[4:])
		h.protocol, h.ttl, h.dscp = b[6], b[7], uint8(be16(b)>>6&0x3f)
	default:
		return h, badHeader
	}
	if h.size < 20 || h.size > len(b) {
		return h, badHeader
	}
	return h, nil
}

func (r *Reader) readIP(b []byte) *reason {
	h, why := readIPHeader(b)
	if why != nil {
		return why
	}
	body, why := h.skipExtensions(b[h.size:max(h.size, min(h.total, len(b)))])
	cut := h.total > len(b)
	switch {
	case why != nil:
		return why
	case h.protocol == ipTCP && !h.piece.partial():
		return r.readTCP(&h, body, cut)
	case h.protocol != ipUDP && (h.protocol != ipOptions || !h.piece.partial()):
		return notUDP
	case cut && !r.record.snapped && !r.found.Pasted:
		return badHeader
	case cut && h.piece.partial():
		return snappedEarly
	case h.piece.partial():
		if body, why = r.reassemble(&h, body); why != nil {
			return why
		}
		h.piece = fragmentPlace{}
		if body, why = h.skipExtensions(body); why != nil || h.protocol != ipUDP || h.piece.partial() {
			return notUDP
		}
	}
	return r.readUDP(&h, body, cut)
}

// skipExtensions passes the headers before the payload, or before a fragment of it.
func (h *ipFacts) skipExtensions(b []byte) ([]byte, *reason) {
	for !h.piece.partial() {
		extension := h.protocol == ipHopByHop || h.protocol == ipRouting || h.protocol == ipFragment || h.protocol == ipOptions
		if h.protocol != ipAuthentication && (!extension || h.from.Is4()) {
			break
		}
		if len(b) < 8 {
			return nil, badHeader
		}
		size := 8 + 8*int(b[1])
		switch h.protocol {
		case ipAuthentication:
			size = 8 + 4*int(b[1])
		case ipFragment:
			size = 8
			h.piece = fragmentPlace{id: binary.BigEndian.Uint32(b[4:]), offset: be16(b[2:]) &^ 7, more: b[3]&1 != 0}
		}
		if len(b) < size {
			return nil, badHeader
		}
		h.protocol, b = b[0], b[size:]
	}
	return b, nil
}

// readUDP ignores the checksum, which a sender's own capture often has wrong.
func (r *Reader) readUDP(h *ipFacts, b []byte, cut bool) *reason {
	if len(b) < 8 {
		return badHeader
	}
	size := be16(b[4:])
	if size < 8 || size > len(b) && !cut {
		return badHeader
	}
	f := &r.found
	f.From, f.To = netip.AddrPortFrom(h.from, uint16(be16(b))), netip.AddrPortFrom(h.to, uint16(be16(b[2:])))
	f.TTL, f.DSCP = h.ttl, h.dscp
	f.Data, f.Snapped = b[8:min(size, len(b))], size > len(b)
	return nil
}
