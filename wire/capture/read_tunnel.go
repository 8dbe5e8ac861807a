package capture

import "encoding/binary"

// maxDepth is how many tunnels may lie within each other. The manual gives it too.
const maxDepth = 8

// The UDP ports of tunnels.
const (
	portOpenVPN    = 1194
	portL2TP       = 1701
	portGTPU       = 2152
	portESP        = 4500
	portGRE        = 4754
	portVXLAN      = 4789
	portVXLANGPE   = 4790
	portCAPWAP     = 5247
	portGeneve     = 6081
	portMPLS       = 6635
	portVXLANLinux = 8472
	portTZSP       = 37008
)

// deeper counts one more tunnel, and reports whether it may be read.
func (r *Reader) deeper() bool {
	r.depth++
	return r.depth <= maxDepth
}

// tunnel reads what a tunnel carries.
func (r *Reader) tunnel(kind int, b []byte) *reason {
	switch {
	case !r.deeper():
		return tooDeep
	case kind == etherBridged:
		return r.readLink(linkEthernet, b)
	}
	return r.readEtherType(kind, b)
}

// readUDPTunnel reads the datagram as the tunnel that its ports or its first
// octets suggest. It gives noTunnel if they suggest none.
func (r *Reader) readUDPTunnel(h *ipFacts, from, to uint16, b []byte) *reason {
	either := func(port uint16) bool { return from == port || to == port }
	switch {
	case len(b) < 8 && r.cut && !isUnrelated(ipUDP, from, to):
		return badHeader // too little is left to tell
	case len(b) < 8:
	case b[1] == 0xff && b[0]>>4 == 3 && (either(portGTPU) || be16(b[2:]) == len(b)-8 || r.cut && startsAsIP(b[8:])):
		return r.readGTPU(b)
	case (to == portVXLAN || to == portVXLANGPE || to == portVXLANLinux) && b[0]&0x08 != 0:
		return r.readVXLAN(b)
	case to == portGeneve && b[0]>>6 == 0:
		return r.tunnel(be16(b[2:]), after(b, 8+4*int(b[0]&0x3f)))
	case to == portTZSP && b[0] == 1:
		return r.readTZSP(b)
	case either(portL2TP) && b[0]&0x80 == 0: // not a control message
		return r.readL2TP(b)
	case to == portGRE:
		return r.readGRE(b)
	case to == portMPLS:
		return r.tunnel(etherMPLS, b)
	case either(portESP) && binary.BigEndian.Uint32(b) != 0: // not IKE (RFC 3948 2.2)
		if why := r.readESP(h, b); why != encryptedESP || !startsAsRTP(b) {
			return why
		}
	case string(b[:4]) == "\x04\x00\x00\x00" && len(b) > 32, either(portOpenVPN) && (b[0]>>3 == 6 || b[0]>>3 == 9):
		return encryptedVPN // data of WireGuard or OpenVPN
	case either(portCAPWAP) && b[0] <= 1, string(b[:4]) == "HEP3":
		return otherTunnel
	case either(portSIPS) && startsAsTLS(b):
		return encryptedSIP
	case either(portSIP) && b[0] >= 0xf8:
		return sigComp
	}
	return noTunnel
}

// readGTPU reads a G-PDU (TS 29.281 5.1).
func (r *Reader) readGTPU(b []byte) *reason {
	const hasOptional, hasExtension = 0x07, 0x04
	size := 8
	if b[0]&hasOptional != 0 {
		size = 12
	}
	// Each extension header ends with the type of the next.
	for b[0]&hasExtension != 0 && size <= len(b) && b[size-1] != 0 {
		if size == len(b) || b[size] == 0 {
			return badHeader
		}
		size += 4 * int(b[size])
	}
	switch payload := after(b, size); {
	case size == len(b) && !r.cut:
		return notIP
	case len(payload) < 20 && r.cut:
		return badHeader
	case r.holdsIP(payload):
		return r.tunnel(etherIPv4, payload)
	case startsAsEthernet(payload):
		return r.tunnel(etherBridged, payload)
	}
	return opaqueGTPU
}

func (r *Reader) readVXLAN(b []byte) *reason {
	const hasProtocol = 0x04 // of the Generic Protocol Extension
	if b[0]&hasProtocol == 0 {
		return r.tunnel(etherBridged, b[8:])
	}
	switch b[3] {
	case 1, 2:
		return r.tunnel(etherIPv4, b[8:])
	case 3:
		return r.tunnel(etherBridged, b[8:])
	case 5:
		return r.tunnel(etherMPLS, b[8:])
	}
	return otherTunnel
}

// readGRE reads that of RFC 2784 and RFC 2890, and that of PPTP.
func (r *Reader) readGRE(b []byte) *reason {
	const checksum, routing, key, sequence, acknowledgement = 0x8000, 0x4000, 0x2000, 0x1000, 0x80
	if len(b) < 4 {
		return badHeader
	}
	flags, kind, size := be16(b), be16(b[2:]), 4
	for _, field := range [...]int{checksum, key, sequence, acknowledgement} {
		if flags&field != 0 {
			size += 4
		}
	}
	if flags&routing != 0 {
		return otherTunnel
	} else if size == len(b) && !r.cut { // an acknowledgement
		return notIP
	}
	switch kind {
	case etherIPv4, etherIPv6, etherBridged, etherPPP, etherMPLS, etherMPLSMulticast:
		return r.tunnel(kind, after(b, size))
	case etherERSPAN, etherERSPAN3:
		return r.readERSPAN(kind, flags&sequence != 0, after(b, size))
	case 0x6400: // MikroTik's Ethernet over IP
		return r.tunnel(etherBridged, after(b, size))
	case 0, 0x00fe, etherARP, 0x2001: // a keep-alive, IS-IS and NHRP
		return notIP
	}
	return otherTunnel
}

func (r *Reader) readERSPAN(kind int, sequenced bool, b []byte) *reason {
	const truncated, hasSubheader, frameType, ipFrame = 0x04, 0x01, 0x7c, 2 << 2
	if kind == etherERSPAN && !sequenced { // type I has no header
		return r.tunnel(etherBridged, b)
	}
	if len(b) < 12 {
		return badHeader
	}
	r.cut = r.cut || b[2]&truncated != 0
	if kind == etherERSPAN {
		return r.tunnel(etherBridged, b[8:])
	}
	payload := after(b, 12+8*int(b[11]&hasSubheader))
	if b[10]&frameType == ipFrame {
		return r.tunnel(etherIPv4, payload)
	}
	return r.tunnel(etherBridged, payload)
}

// readMPLS goes by the look of what follows the labels, since nothing names it.
func (r *Reader) readMPLS(b []byte) *reason {
	for bottom := false; !bottom; b = b[4:] {
		if len(b) < 24 { // a label, and the least that can follow
			return badHeader
		}
		bottom = b[2]&1 != 0
	}
	switch {
	case r.holdsIP(b):
		return r.readIP(b)
	case b[0]>>4 == 0 && startsAsEthernet(b[4:]): // after a control word
		return r.tunnel(etherBridged, b[4:])
	}
	return r.tunnel(etherBridged, b)
}

// readL2TP reads a data message of version 2 (RFC 2661 3.1).
func (r *Reader) readL2TP(b []byte) *reason {
	const hasLength, hasSequence, hasOffset = 0x40, 0x08, 0x02
	if b[1]&0x0f != 2 {
		return otherTunnel
	}
	size := 6
	if b[0]&hasLength != 0 {
		size += 2
	}
	if b[0]&hasSequence != 0 {
		size += 4
	}
	if b[0]&hasOffset != 0 && len(b) >= size+2 {
		size += 2 + be16(b[size:])
	}
	return r.tunnel(etherPPP, after(b, size))
}

// readTZSP reads what a router's sniffer streams.
func (r *Reader) readTZSP(b []byte) *reason {
	const padding, end, ethernet, wifi = 0, 1, 1, 18
	kind := be16(b[2:])
	for b = b[4:]; len(b) > 1 && b[0] != end; {
		if b[0] == padding {
			b = b[1:]
		} else {
			b = after(b, 2+int(b[1]))
		}
	}
	switch {
	case kind == ethernet:
		return r.tunnel(etherBridged, after(b, 1))
	case kind != wifi:
		return otherTunnel
	case !r.deeper():
		return tooDeep
	}
	return r.readWiFi(after(b, 1), false)
}

func (r *Reader) readMACsec(b []byte) *reason {
	const hasChannel, changed = 0x20, 0x0c
	if len(b) > 0 && b[0]&changed != 0 {
		return encryptedVPN
	}
	size := 8
	if len(b) > 0 && b[0]&hasChannel != 0 {
		size += 8
	}
	kind, payload, why := stripTags(b, size-2, size)
	if why != nil {
		return why
	}
	return r.tunnel(kind, payload)
}

func startsAsIP(b []byte) bool { return len(b) > 0 && (b[0]>>4 == 4 || b[0]>>4 == 6) }

// holdsIP reports whether b is an IP packet of a length that it can have.
func (r *Reader) holdsIP(b []byte) bool {
	var h ipFacts
	return h.read(b) && (r.cut || h.total <= len(b)) || r.cut && len(b) < 40 && startsAsIP(b)
}

func startsAsEthernet(b []byte) bool {
	kind, payload, _ := stripLink(linkEthernet, b)
	return kind == etherARP || (kind == etherIPv4 || kind == etherIPv6) && startsAsIP(payload)
}
