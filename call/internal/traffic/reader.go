package traffic

import (
	"bytes"
	"cmp"

	"talkaround/call/internal/core"
	"talkaround/call/internal/rtcp"
	"talkaround/call/internal/secure"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

// Reader reads the packets that one observer sees, in their order.
type Reader struct {
	// Port is that of MONP.
	Port uint16
	Keys Keys
	// SDP parses; a handset shares it with its machines.
	SDP *core.RecentSDP
	// streams is nil in a Reader that remembers nothing of earlier packets.
	streams *streams
	// lookout is made when it is first needed, to keep a crowd's handsets small.
	lookout *secure.Lookout
}

// New makes a Reader that reads each packet by itself.
func New(port uint16) Reader { return Reader{Port: port, SDP: new(core.RecentSDP)} }

// Following makes a Reader that follows SDP, to know media and its call.
func Following(port uint16) Reader {
	r := New(port)
	r.streams = new(streams)
	return r
}

// Read fills in f, which must be zero. A packet whose protocol nothing tells is
// taken for the assumed one; with none, Read reports that it is not MCPTT.
func (r *Reader) Read(f *Reading, p *Packet, assumed wire.Protocol) bool {
	return r.read(f, p, nil, assumed)
}

// ReadOwn is Read for a packet that we made, from the clear bytes if it is protected.
func (r *Reader) ReadOwn(p *Packet, clear []byte, assumed wire.Protocol) *Reading {
	f := new(Reading)
	r.read(f, p, clear, assumed)
	return f
}

func (r *Reader) read(f *Reading, p *Packet, clear []byte, assumed wire.Protocol) bool {
	s := r.streams.at(p.To)
	protocol := r.class(p, s)
	if protocol == "" && p.From.Port() == r.Port {
		// An answer goes to the port that its request came from.
		if r.decode(f, p, nil, wire.MONP, s); f.Err == nil {
			r.follow(f, p, s)
			return true
		}
		*f = Reading{}
	}
	if protocol == "" && assumed == "" {
		return false
	}
	f.Assumed, protocol = protocol == "", cmp.Or(protocol, assumed)
	if !isRTP(p.Data) && keepAlive(p.Data) != "" {
		protocol = wire.KeepAlive
	}
	r.decode(f, p, clear, protocol, s)
	r.follow(f, p, s)
	return true
}

// ReadAs reads a packet that is known to be meant for a protocol.
func (r *Reader) ReadAs(p *Packet, protocol wire.Protocol) *Reading {
	f, s := new(Reading), r.streams.at(p.To)
	r.decode(f, p, nil, protocol, s)
	r.follow(f, p, s)
	return f
}

// Adopt gives the reading that came with a frame. A frame that has none, or was
// read without those before it, is read here.
func (r *Reader) Adopt(h Handle, p *Packet, protocol wire.Protocol) *Reading {
	if f := Kept(h, protocol, p.Data); f != nil && f.followed {
		return f
	}
	return r.ReadAs(p, protocol)
}

func (r *Reader) decode(f *Reading, p *Packet, clear []byte, protocol wire.Protocol, s *stream) {
	f.Protocol, f.Data = protocol, p.Data
	switch protocol {
	case wire.MONP:
		f.MONP = new(wire.Message)
		*f.MONP, f.Err = wire.Decode(p.Data)
		r.hideKeys(f)
		r.describe(f, f.MONP.SDP)
		r.Keys.meet(f.MONP)
	case wire.SIP:
		// Whoever shares the reading must not find a secret in it.
		f.Data = sipmsg.Redact(p.Data)
		m, err := sipmsg.Parse(f.Data)
		if f.Err = err; err == nil {
			f.SIP, f.Info = m, infoOf(m)
			r.describe(f, string(m.Part(sipmsg.SDPType)))
		}
	case wire.Floor, wire.RTP:
		r.decodeMedia(f, p, clear, s)
	case wire.OtherRTP, wire.KeepAlive:
		f.Voice, _ = rtp.Decode(p.Data) // zero unless it is RTP
	}
}

// hideKeys reads a MONP message again without the keys of its SDP. They are
// also sought in all of a message that is damaged, or not wholly understood.
func (r *Reader) hideKeys(f *Reading) {
	switch text := f.MONP.SDP; {
	case f.Err != nil || f.MONP.Carried != "" || f.MONP.Unknown != "":
		f.Data = sdp.Redact(f.Data)
	case text != "" && r.SDP.HasKeys(text):
		// A last line without an end must not run on into the next element.
		f.Data = bytes.ReplaceAll(f.Data, []byte(text), sdp.Redact([]byte(text)))
	default:
		return
	}
	*f.MONP, f.Err = wire.Decode(f.Data)
}

func (r *Reader) decodeMedia(f *Reading, p *Packet, clear []byte, s *stream) {
	key := r.Keys.choose(p, s)
	if (len(p.Data) <= rtpHeaderSize || !isRTP(p.Data)) && mediaKeepAlive(p.Data) != "" && !floor.Is(p.Data) {
		f.Protocol = wire.KeepAlive
		if f.Voice, _ = rtp.Decode(p.Data); key != nil && isRTP(p.Data) {
			f.Protection = &secure.Protection{Fault: secure.Unprotected} // or it would count as a packet that came
		}
		return
	}
	if clear == nil {
		r.unprotect(f, p, key, s)
	} else if key != nil {
		f.Clear, f.Protection = clear, key.Sealed(p.Data, f.Protocol == wire.Floor)
	}
	if f.Protection.Unread() {
		readHeader(f)
		return
	}
	clear = f.readable()
	if rtcp.Is(clear) && !floor.Is(clear) {
		f.Protocol = ofRTCP(clear, f.Protocol, s)
	}
	switch f.Protocol {
	case wire.RTP:
		if f.Voice, f.Err = rtp.Decode(clear); f.Err == nil {
			f.Protocol = ofRTP(&f.Voice, s)
		}
	case wire.Floor:
		if f.Floor, f.Err = floor.Decode(clear); f.Clear != nil && key != nil && len(f.Floor) > 0 {
			key.Meet(f.Floor[0].User)
		}
	}
}

func (r *Reader) describe(f *Reading, text string) {
	if text != "" {
		f.SDP, f.SDPErr = r.SDP.Parse(text)
	}
}

func (r *Reader) follow(f *Reading, p *Packet, s *stream) {
	if r.streams == nil {
		return
	}
	f.followed = true
	switch {
	case f.SDP != nil:
		r.streams.learn(f, r.Port)
	case f.Protocol == wire.RTCP && s == nil:
		f.Call = r.streams.callOf(p, r.streams.reportedAt(p.To))
	case f.Protocol != wire.MONP && f.Protocol != wire.SIP:
		f.Call = r.streams.callOf(p, s)
	}
}
