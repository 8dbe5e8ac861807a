// Package sdp reads and writes the session description of an MCPTT call
// (3GPP TS 24.379 10.2.1.1.2, TS 24.380 12): one AMR-WB stream and its floor control.
package sdp

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// highestMode is AMR-WB's 23.85 kbit/s.
const highestMode = 8

const (
	frameMillis = 20
	maxFrames   = 12 // in a packet
)

// directions are the attributes of RFC 4566 6, the default first.
var directions = [...]struct {
	name              string
	noSend, noReceive bool
}{{"sendrecv", false, false}, {"recvonly", true, false}, {"sendonly", false, true}, {"inactive", true, true}}

// Session is what a handset needs from a session description.
type Session struct {
	ID       uint64     // from o=; 0 if that is not a 64-bit number
	Revision uint64     // how far o='s version is above 1
	Origin   netip.Addr // from o=; zero if that is a host name

	Address      netip.Addr // where speech goes
	FloorAddress netip.Addr // where floor messages go; String takes zero as Address

	AudioPort, FloorPort uint16 // 0 when the stream is absent

	PayloadType uint8  // of the AMR-WB format, or else of the first one offered
	AMRWB       bool   // AMR-WB/16000 is offered
	OctetAlign  bool   // otherwise bandwidth-efficient
	ModeSet     uint16 // bit n allows mode n; 0 allows all
	Frames      uint8  // in a packet, from a=ptime, held to a=maxptime and 12; Parse gives 0 for one
	Unsupported string // "crc", "robust-sorting", "interleaving" or "channels", if the format needs it

	Queueing bool  // mc_queueing
	Priority uint8 // mc_priority; 0 when absent
	KeyMgmt  bool  // a=key-mgmt is present: the media will be encrypted
	Secure   bool  // RTP/SAVP or its kin, a=crypto or k= is present: the media will be encrypted

	OtherTransport bool // not Secure, yet the audio is not RTP/AVP or the floor is not UDP

	// The audio's direction, as the description's author sees it: a=recvonly
	// sets NoSend, a=sendonly NoReceive, and a=inactive both.
	NoSend, NoReceive bool

	// The floor parameters used with a server (TS 24.380 14). An SSRC is 0 when absent.
	Implicit     bool   // mc_implicit_request: an offer asks for the floor, an answer takes the request
	Granted      bool   // mc_granted: an offer lets the answer grant the floor, an answer grants it
	ZeroPriority bool   // mc_priority=0, which is out of range, but which servers write
	VoiceSSRC    uint32 // mc_ssrc: what the answer's receiver is to send voice with
	FloorSSRC    uint32 // mc_floor_ssrc: what the author wants in the header of floor messages to it
}

// String writes the description. It always offers AMR-WB, in the clear:
// AMRWB, Unsupported, KeyMgmt, Secure and OtherTransport only describe what
// Parse found.
func (s Session) String() string {
	var b strings.Builder
	b.WriteString(s.head(unbounded))
	if s.AudioPort != 0 {
		s.writeAudio(&b, "RTP/AVP")
	}
	if s.FloorPort != 0 {
		s.writeFloor(&b, "udp")
	}
	return b.String()
}

// unbounded is the t= line of a session with no set start or end.
const unbounded = "0 0"

func (s Session) head(timing string) string {
	return fmt.Sprintf("v=0\r\no=- %d %d %s\r\ns=-\r\n%st=%s\r\n", s.ID, s.Revision+1, address(s.Origin), connection(s.Address), timing)
}

func (s Session) writeAudio(b *strings.Builder, transport string) {
	fmt.Fprintf(b, "m=audio %d %s %d\r\ni=speech\r\n", s.AudioPort, transport, s.PayloadType)
	fmt.Fprintf(b, "a=rtpmap:%d AMR-WB/16000\r\n", s.PayloadType)
	fmt.Fprintf(b, "a=fmtp:%d %s\r\na=ptime:%d\r\n", s.PayloadType, s.audioParameters(), frameMillis*int(max(s.Frames, 1)))
	for _, d := range directions[1:] {
		if d.noSend == s.NoSend && d.noReceive == s.NoReceive {
			b.WriteString("a=" + d.name + "\r\n")
		}
	}
}

func (s Session) writeFloor(b *strings.Builder, transport string) {
	fmt.Fprintf(b, "m=application %d %s MCPTT\r\n", s.FloorPort, transport)
	if s.FloorAddress.IsValid() && s.FloorAddress != s.Address {
		b.WriteString(connection(s.FloorAddress))
	}
	if parameters := s.floorParameters(); parameters != "" {
		fmt.Fprintf(b, "a=fmtp:MCPTT %s\r\n", parameters)
	}
}

func (s Session) audioParameters() string {
	var list, modes []string
	if s.OctetAlign {
		list = append(list, "octet-align=1")
	}
	for mode := range highestMode + 1 {
		if s.ModeSet>>mode&1 != 0 {
			modes = append(modes, strconv.Itoa(mode))
		}
	}
	if modes != nil {
		list = append(list, "mode-set="+strings.Join(modes, ","))
	}
	return strings.Join(append(list, "mode-change-capability=2", "max-red=0"), ";")
}

func (s Session) floorParameters() string {
	var list []string
	if s.Queueing {
		list = append(list, "mc_queueing")
	}
	if s.Priority != 0 || s.ZeroPriority {
		list = append(list, "mc_priority="+strconv.Itoa(int(s.Priority)))
	}
	if s.Granted {
		list = append(list, "mc_granted")
	}
	if s.Implicit {
		list = append(list, "mc_implicit_request")
	}
	if s.VoiceSSRC != 0 {
		list = append(list, fmt.Sprint("mc_ssrc=", s.VoiceSSRC))
	}
	if s.FloorSSRC != 0 {
		list = append(list, fmt.Sprint("mc_floor_ssrc=", s.FloorSSRC))
	}
	return strings.Join(list, ";")
}

// connection gives a TTL to IPv4 multicast alone: after an IPv6 address the
// same suffix would be a count of addresses (RFC 4566 5.7).
func connection(a netip.Addr) string {
	if a.Unmap().Is4() && a.IsMulticast() {
		return "c=" + address(a) + "/255\r\n"
	}
	return "c=" + address(a) + "\r\n"
}

// address leaves out a zone, which means nothing on another host.
func address(a netip.Addr) string {
	switch a = a.Unmap().WithZone(""); {
	case a.Is4():
		return "IN IP4 " + a.String()
	case a.Is6():
		return "IN IP6 " + a.String()
	}
	return "IN IP4 0.0.0.0"
}
