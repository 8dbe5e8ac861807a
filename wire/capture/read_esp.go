package capture

// espLayouts are the sizes of what stands before the payload and after the
// trailer. GMAC alone has an initialisation vector.
var espLayouts = [...]struct{ header, check int }{{8, 12}, {8, 16}, {8, 24}, {8, 32}, {16, 16}, {8, 0}}

// readESP reads ESP that has no cipher. Nothing in a packet says so, nor how long
// its check value is, so the layout is taken in which trailer and payload fit
// each other best, much as in RFC 5879.
func (r *Reader) readESP(h *ipFacts, b []byte) *reason {
	if r.cut {
		return badHeader
	}
	var best espFit
	var payload []byte
	for _, size := range espLayouts {
		end := len(b) - size.check - 2
		if end < size.header || end-int(b[end]) < size.header {
			continue
		}
		start := end - int(b[end])
		if fit := r.fitESP(b[end+1], b[size.header:start], b[start:end]); fit > best {
			best, h.protocol, payload = fit, b[end+1], b[size.header:start]
		}
	}
	switch {
	case best == noFit:
		return encryptedESP
	case h.protocol != ipIPv4 && h.protocol != ipIPv6 && !r.deeper():
		return tooDeep
	}
	return r.readPayload(h, payload)
}

// espFit is how much of a packet bears out a layout.
type espFit int

const (
	noFit espFit = iota
	trailerFits
	headerFits
	lengthFits
)

func (r *Reader) fitESP(protocol uint8, payload, padding []byte) espFit {
	if (protocol == ipIPv4 || protocol == ipIPv6) && r.holdsIP(payload) || protocol == ipUDP && len(payload) >= 8 && be16(payload[4:]) == len(payload) {
		return lengthFits
	}
	for i, octet := range padding {
		if int(octet) != i+1 { // RFC 4303 2.4
			return noFit
		}
	}
	switch {
	case protocol == ipTCP && len(payload) >= tcpSize && payload[12] >= tcpSize<<2 && payload[12]&0x0e == 0,
		protocol == ipGRE && len(payload) >= 4 && payload[0]&0x4f == 0 && payload[1] == 0:
		return headerFits
	case protocol == ipICMP, protocol == ipICMPv6, protocol == ipNothing, len(padding) > 1:
		return trailerFits
	}
	return noFit
}
