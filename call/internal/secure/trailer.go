package secure

// A protected packet is laid out so (RFC 7714, RFC 4771):
//
//	SRTP   RTP header | ciphertext | tag | MKI | rollover counter, or not
//	SRTCP  8 octets   | ciphertext | tag | E bit and index | MKI
const (
	rtpHeaderSize  = 12
	rtcpHeaderSize = 8
	tagSize        = 16
	indexSize      = 4
	rocSize        = 4
	// shortMKI is the key's ID, and longMKI adds the sender's GUK-ID.
	shortMKI = 4
	longMKI  = 8

	encryptedBit = 1 << 31
)

// trailer is one way to end a packet.
type trailer struct {
	mki int
	roc bool
}

var trailers = []trailer{{longMKI, true}, {shortMKI, true}, {longMKI, false}, {shortMKI, false}}

func trailersOf(control bool) []trailer {
	if control {
		return trailers[2:]
	}
	return trailers
}

// start is the offset of the MKI.
func (t trailer) start(b []byte) int {
	if t.roc {
		return len(b) - t.mki - rocSize
	}
	return len(b) - t.mki
}

func (t trailer) fits(b []byte, control bool) bool {
	if control {
		return t.start(b) >= rtcpHeaderSize+tagSize+indexSize
	}
	return t.start(b) >= rtpHeaderSize+tagSize
}

func (t trailer) keyID(b []byte) uint32 { return be.Uint32(b[t.start(b):]) }

func (t trailer) names(id uint32, b []byte, control bool) bool {
	return t.fits(b, control) && t.keyID(b) == id
}

func (t trailer) describe(b []byte, control bool) *Protection {
	return &Protection{KeyID: t.keyID(b), MKIOctets: t.mki, ROC: t.roc, Control: control}
}

func ssrcOf(b []byte, control bool) uint32 {
	if control {
		return be.Uint32(b[4:])
	}
	return be.Uint32(b[8:])
}
