package capture

import (
	"encoding/binary"
	"math"
)

// appendIP rebuilds the IP and transport headers, which a socket does not hand over
// (RFC 791, RFC 8200, RFC 768, RFC 9293), and appends the data.
func (e *Entry) appendIP(b []byte) []byte {
	const ipv4Size, udpSize = 20, 8
	protocol, headerSize, sumAt := byte(ipUDP), udpSize, 6
	if e.TCP != nil {
		protocol, headerSize, sumAt = ipTCP, tcpSize, 16
	}
	be, start := binary.BigEndian, len(b)
	from, to := e.From.Addr().As16(), e.To.Addr().As16()
	size, class := min(headerSize+len(e.Data), math.MaxUint16), e.DSCP<<2
	var addresses int
	if e.From.Addr().Is4() && e.To.Addr().Is4() {
		size = min(size, math.MaxUint16-ipv4Size)
		b = be.AppendUint16(append(b, 0x45, class), uint16(ipv4Size+size))
		b = append(b, 0, 0, 0, 0, e.TTL, protocol, 0, 0)
		addresses = len(b)
		b = append(append(b, from[12:]...), to[12:]...)
		be.PutUint16(b[start+10:], internetChecksum(0, b[start:]))
	} else {
		b = be.AppendUint32(b, 6<<28|uint32(class)<<20)
		b = append(be.AppendUint16(b, uint16(size)), protocol, e.TTL)
		addresses = len(b)
		b = append(append(b, from[:]...), to[:]...)
	}
	header := len(b)
	b = be.AppendUint16(be.AppendUint16(b, e.From.Port()), e.To.Port())
	if e.TCP != nil {
		const pushAndAck = 0x18
		b = be.AppendUint32(be.AppendUint32(b, e.TCP.Sequence), e.TCP.Acknowledged)
		b = append(b, tcpSize/4<<4, pushAndAck, 0xff, 0xff, 0, 0, 0, 0)
	} else {
		b = append(be.AppendUint16(b, uint16(size)), 0, 0)
	}
	b = append(b, e.Data[:size-headerSize]...)
	// The pseudo-header is the addresses, the protocol and the length.
	sum := internetChecksum(uint64(protocol)+uint64(size), b[addresses:])
	if sum == 0 && e.TCP == nil {
		sum = math.MaxUint16 // zero would mean no checksum
	}
	be.PutUint16(b[header+sumAt:], sum)
	return b
}

// internetChecksum is that of RFC 1071, over sum and b.
func internetChecksum(sum uint64, b []byte) uint16 {
	for i, octet := range b {
		sum += uint64(octet) << (8 * (1 - i%2))
	}
	for sum > math.MaxUint16 {
		sum = sum>>16 + sum&math.MaxUint16
	}
	return ^uint16(sum)
}
