package traffic

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"talkaround/call/internal/rtcp"
	"talkaround/wire"
	"talkaround/wire/amr"
	"talkaround/wire/rtp"
)

// This file knows what else comes to a call's ports. It is shown by name, and
// neither acted on nor judged.

const (
	rtpHeaderSize = 12
	// shortestSpeech is the payload of one AMR-WB frame at 6.60 kbit/s.
	shortestSpeech = 18
	// comfortNoise is the payload type of RFC 3389.
	comfortNoise = 13

	rtpHeader = "RTP header"
)

// keepAlive names a datagram that only holds a path open, on any port: RFC 6263
// 4.1 and 4.4, RFC 5626 4.4. It gives "" for any other.
func keepAlive(b []byte) string {
	switch {
	case len(b) == 0:
		return "empty"
	case b[0] != 0 && b[0] != 1 && b[0] != '\r' && b[0] != '\n':
	case len(b) > 1 && len(bytes.Trim(b, "\r\n")) == 0:
		return "CRLF"
	case isSTUN(b):
		return "STUN"
	}
	return ""
}

// mediaKeepAlive also names those that on the signalling port would be damaged MONP.
func mediaKeepAlive(b []byte) string {
	switch name := keepAlive(b); {
	case name != "":
		return name
	case isRTP(b):
		if len(b) == rtpHeaderSize && b[0] == 0x80 && !rtcp.Is(b) {
			return rtpHeader
		}
	case len(bytes.Trim(b, "\x00 \r\n")) == 0:
		return "filler"
	case b[0]>>6 == 0 && len(b) >= rtpHeaderSize && len(b) < rtpHeaderSize+shortestSpeech && b[1] != 204:
		return "RTP version 0" // RFC 6263 4.5
	}
	return ""
}

// isSTUN goes by the magic cookie, or by the Binding types of RFC 3489, which had none.
func isSTUN(b []byte) bool {
	const headerSize, cookie, request, response = 20, 0x2112a442, 0x0001, 0x0101
	if len(b) < headerSize || len(b)%4 != 0 || int(binary.BigEndian.Uint16(b[2:])) != len(b)-headerSize {
		return false
	}
	kind := binary.BigEndian.Uint16(b)
	return binary.BigEndian.Uint32(b[4:]) == cookie || kind == request || kind == response
}

// ofRTP tells voice from the RTP that holds no speech. What could be speech
// counts as voice, also under a wrong payload type or of another codec.
func ofRTP(p *rtp.Packet, s *stream) wire.Protocol {
	switch size := len(p.Payload); {
	case size == 0:
		return wire.KeepAlive // RFC 6263 4.6
	case size >= shortestSpeech, s != nil && p.PayloadType == s.call.Format.PayloadType:
		return wire.RTP
	case p.PayloadType < firstDynamicType:
		return wire.OtherRTP
	case s == nil && !isEvent(p):
		return wire.RTP
	}
	if _, _, isAMR := amr.Guess(p.Payload); isAMR {
		return wire.RTP
	}
	return wire.OtherRTP
}

// isEvent reports whether p looks like a key or a hook flash (RFC 4733 2.3).
func isEvent(p *rtp.Packet) bool {
	const size, lastEvent = 4, 16
	return p.PayloadType >= firstDynamicType && len(p.Payload) == size && p.Payload[0] <= lastEvent
}

// Aside reports whether the packet is none of MONP, floor control, voice and SIP.
func (f *Reading) Aside() bool {
	return f.Protocol != wire.RTP && f.Protocol != wire.Floor && f.Protocol != wire.MONP && f.Protocol != wire.SIP
}

// HasSequence reports whether a packet that is Aside is RTP. It then takes a
// sequence number from its sender's voice: see rtp.Stats.Pass.
func (f *Reading) HasSequence() bool { return isRTP(f.Data) && !rtcp.Is(f.Data) }

func (f *Reading) asideName() string {
	switch b := f.readable(); {
	case f.Protocol == wire.KeepAlive:
		return "Keep-alive (" + cmp.Or(mediaKeepAlive(b), rtpHeader) + ")"
	case f.Protocol != wire.OtherRTP:
		return rtcp.Name(b)
	case f.Voice.PayloadType == comfortNoise:
		return "RTP comfort noise"
	case isEvent(&f.Voice):
		return "RTP telephone event"
	}
	return "RTP without speech"
}

// AsideSummary gives the main facts of a packet that is Aside.
func (f *Reading) AsideSummary() string {
	switch b := f.readable(); {
	case rtcp.Is(b):
		return rtcp.Summary(b)
	case isRTP(b):
		return f.Voice.Summary()
	case len(b) == 1:
		return "1 octet"
	default:
		return fmt.Sprintf("%d octets", len(b))
	}
}

// AsideFields lays out a packet that is Aside.
func AsideFields(b []byte) ([]wire.Field, error) {
	switch {
	case rtcp.Is(b):
		return rtcp.Dissect(b), nil
	case isRTP(b):
		return rtp.Dissect(b)
	case len(b) == 0:
		return nil, nil
	}
	s := hex.EncodeToString(b)
	return []wire.Field{{Key: "data_hex", Name: "Data", Value: s, Text: s, Length: len(b)}}, nil
}
