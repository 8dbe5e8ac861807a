package capture

import (
	"encoding/binary"
	"net/netip"
)

// IP protocol numbers.
const (
	ipHopByHop       = 0
	ipICMP           = 1
	ipIPv4           = 4
	ipTCP            = 6
	ipUDP            = 17
	ipIPv6           = 41
	ipRouting        = 43
	ipFragment       = 44
	ipGRE            = 47
	ipESP            = 50
	ipAuthentication = 51
	ipICMPv6         = 58
	ipNothing        = 59
	ipOptions        = 60
	ipEtherIP        = 97
	ipCompressed     = 108
	ipL2TP           = 115
	ipSCTP           = 132
	ipMPLS           = 137
	ipEthernet       = 143
)

const portSIP, portSIPS = 5060, 5061

// ipFacts is what an IP header says.
type ipFacts struct {
	from, to            netip.Addr
	size, total         int // octets of the header, and of the packet
	protocol, ttl, dscp uint8
	piece               fragmentPlace
	unsized             bool // the header gave no total
	short               bool // less than the total is there
}

// read reports whether b opens with an IP header.
func (h *ipFacts) read(b []byte) bool {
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
		return false
	}
	return h.size >= 20 && h.size <= len(b)
}

func (r *Reader) readIP(b []byte) *reason {
	var h ipFacts
	if !h.read(b) {
		return badHeader
	}
	// A sender that leaves segmenting to its network card may leave the length too.
	if h.total == 0 || h.total == h.size && h.from.Is6() && h.protocol != ipNothing {
		h.total, h.unsized, r.cut = len(b), true, r.cut && r.record.snapped
	} else {
		h.short = h.total > len(b)
		r.cut = r.cut && h.short
	}
	return r.readPayload(&h, b[h.size:max(h.size, min(h.total, len(b)))])
}

func (r *Reader) readPayload(h *ipFacts, b []byte) *reason {
	b, why := h.skipExtensions(b)
	switch {
	case why != nil:
		return why
	case h.protocol == ipTCP && !h.piece.partial():
		return r.readTCP(h, b, h.short || r.cut)
	case !mayCarry(h.protocol):
		return notUDP
	case h.short && !r.cut:
		return badHeader
	case h.piece.partial():
		if b, why = r.reassemble(h, b); why != nil {
			return why
		}
		h.piece = fragmentPlace{}
		if b, why = h.skipExtensions(b); why != nil || h.piece.partial() {
			return badHeader
		}
	}
	switch h.protocol {
	case ipUDP:
		return r.readUDP(h, b)
	case ipTCP:
		return r.readTCP(h, b, r.cut)
	case ipIPv4, ipIPv6:
		return r.tunnel(etherIPv4, b)
	case ipGRE:
		return r.readGRE(b)
	case ipESP:
		return r.readESP(h, b)
	case ipEtherIP:
		return r.tunnel(etherBridged, after(b, 2))
	case ipEthernet:
		return r.tunnel(etherBridged, b)
	case ipMPLS:
		return r.tunnel(etherMPLS, b)
	case ipCompressed, ipL2TP:
		return otherTunnel
	case ipSCTP:
		if len(b) >= 4 && (be16(b) == portSIP || be16(b[2:]) == portSIP) {
			return sipOverSCTP
		}
	}
	return notUDP
}

// mayCarry reports whether MCPTT can be inside a protocol.
func mayCarry(protocol uint8) bool {
	switch protocol {
	case ipUDP, ipTCP, ipIPv4, ipIPv6, ipGRE, ipESP, ipAuthentication, ipOptions, ipEtherIP, ipEthernet, ipMPLS, ipCompressed, ipL2TP, ipSCTP:
		return true
	}
	return false
}

// isUnrelated reports whether ports alone show that a packet is not MCPTT.
func isUnrelated(protocol uint8, from, to uint16) bool {
	const firstUserPort, mDNS = 1024, 5353
	switch {
	case from == portSIP || to == portSIP || from == portSIPS || to == portSIPS:
		return false
	case protocol == ipUDP:
		return min(from, to) < firstUserPort || to == mDNS
	}
	return protocol == ipTCP || protocol == ipSCTP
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
func (r *Reader) readUDP(h *ipFacts, b []byte) *reason {
	if len(b) < 4 {
		return badHeader
	}
	from, to, size := uint16(be16(b)), uint16(be16(b[2:])), 0
	if len(b) >= 8 {
		if size = be16(b[4:]); size == 0 && h.unsized {
			size = len(b)
		}
	}
	if size < 8 || size > len(b) && !r.cut {
		if isUnrelated(ipUDP, from, to) {
			return otherService
		}
		return badHeader
	}
	data, snapped := b[8:min(size, len(b))], size > len(b)
	r.cut = snapped
	switch why := r.readUDPTunnel(h, from, to, data); why {
	case nil, held:
		return why
	case noTunnel:
	default:
		// A call may use a tunnel's port, and only the caller can know that.
		r.ifSkipped = why
	}
	f := &r.found
	f.From, f.To = netip.AddrPortFrom(h.from, from), netip.AddrPortFrom(h.to, to)
	f.TTL, f.DSCP, f.Data, f.Snapped = h.ttl, h.dscp, data, snapped
	return nil
}
