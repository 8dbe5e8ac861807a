package secure

import (
	"bytes"

	"talkaround/call/internal/mikey"
	"talkaround/call/internal/rtcp"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
)

// Lookout tells protected packets from clear ones without their key. Nothing
// marks SRTP, so it goes by the trailer. The zero value has seen none.
type Lookout struct {
	// known holds the key ID that an SSRC was last seen with, by its last bits.
	known [16]sighting
	// last is the latest voice that may have had a short trailer, and tag a part of its tag.
	last sighting
	tag  uint64
}

type sighting struct{ ssrc, id uint32 }

// Look describes a packet that looks protected, and gives nil for any other.
// Less is asked of one that is expected to be.
func (l *Lookout) Look(b []byte, control, expected bool) *Protection {
	if len(b) < rtpHeaderSize+tagSize+shortMKI {
		return nil
	}
	ssrc := ssrcOf(b, control)
	known := &l.known[ssrc%uint32(len(l.known))]
	var t trailer
	if control {
		t = controlTrailer(b)
	} else {
		t = l.voiceTrailer(b, ssrc, known, expected)
	}
	if t.mki == 0 {
		return nil
	}
	*known = sighting{ssrc, t.keyID(b)}
	return t.describe(b, control)
}

// IsControl reports whether b, which starts as RTCP, looks like SRTCP.
func IsControl(b []byte) bool { return len(b) > rtcpHeaderSize && controlTrailer(b).mki != 0 }

// controlTrailer goes by the length in the first header, which stays readable.
func controlTrailer(b []byte) trailer {
	rest := b
	for rtcp.Is(rest) && rtcp.Size(rest) <= len(rest) {
		rest = rest[rtcp.Size(rest):]
	}
	if len(rest) == 0 || floor.Is(b) {
		return trailer{}
	}
	for _, t := range trailersOf(true) {
		end := t.start(b) - indexSize - tagSize
		if end < max(rtcp.Size(b), rtcpHeaderSize) {
			continue
		}
		// Where more packets follow the first, only a low index tells.
		if index := be.Uint32(b[end+tagSize:]); index >= encryptedBit && (end == rtcp.Size(b) || index-encryptedBit < 1<<16) {
			return t
		}
	}
	return trailer{}
}

func (l *Lookout) voiceTrailer(b []byte, ssrc uint32, known *sighting, expected bool) trailer {
	if known.ssrc == ssrc && known.id != 0 {
		for _, t := range trailers {
			if t.names(known.id, b, false) {
				return t
			}
		}
	}
	for _, t := range trailers {
		if !t.plausible(b) {
			continue
		}
		// Ciphertext passes for speech now and then, but speech never for this trailer.
		if t == trailers[0] {
			return t
		}
		if isSpeech(b) {
			break
		}
		// Without a counter, it takes a second packet with the same MKI and another tag.
		this, tag := sighting{ssrc, t.keyID(b)}, be.Uint64(b[t.start(b)-8:])
		if t.roc || expected || l.last == this && l.tag != tag {
			return t
		}
		l.last, l.tag = this, tag
		break
	}
	return trailer{}
}

// plausible asks for a low rollover counter, IDs of a fitting purpose and a tag that may be random.
func (t trailer) plausible(b []byte) bool {
	const mostRollovers = 1 << 8
	if t.roc && be.Uint32(b[len(b)-rocSize:]) >= mostRollovers || !t.fits(b, false) {
		return false
	}
	at := t.start(b)
	purpose := b[at] >> 4
	if t.mki == longMKI && (b[at+shortMKI]>>4 != purpose || be.Uint32(b[at+shortMKI:]) == 0) || t != trailers[0] && mikey.Purpose(purpose) > mikey.PCK {
		return false
	}
	tag := b[at-tagSize : at]
	return t.keyID(b) != 0 && bytes.Count(tag, tag[:1]) < 6 && bytes.Count(tag, []byte{0}) < 6
}

func isSpeech(b []byte) bool {
	p, _ := rtp.Decode(b)
	_, _, ok := amr.Guess(p.Payload)
	return ok
}
