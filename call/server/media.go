package server

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"talkaround/call"
	"talkaround/call/internal/media"
	"talkaround/call/internal/sipua"
	"talkaround/wire/amr"
	"talkaround/wire/floor"
	"talkaround/wire/rtp"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

const (
	clauseSDP   = "RFC 3264"
	payloadType = 99
)

// stream is a participant's media.
type stream struct {
	// format is the client's latest SDP, or ours until it has sent one.
	format sdp.Session
	// offered is its offer, until sdp has answered it.
	offered  *media.Description
	exchange media.Exchange
	// revoked is why the floor was last taken from it. Voice that it sends without
	// the floor earns no further Floor Revoke until warned.
	revoked floor.Cause
	warned  time.Duration
}

// description is a client's SDP.
type description struct {
	media.Description
	offer bool
}

// readSDP reads a client's offer or answer, and tells why it is unusable.
func (s *Server) readSDP(m *sipmsg.Message, from sipua.Peer) (d description, err error) {
	d.Text, d.offer = string(m.Part(sipmsg.SDPType)), m.Method == "INVITE" || m.Method == "UPDATE"
	if d.Text == "" {
		return d, errors.New("there is none")
	}
	if d.Session, err = sdp.Parse(d.Text); err != nil {
		return d, err
	}
	own := func(port uint16) bool {
		return s.isOwn(netip.AddrPortFrom(from.Address.Addr(), port), from.Local.Addr())
	}
	return d, media.Usable(&d.Session, media.Terms{Taken: own})
}

// ownFormat is what an invitation offers.
func (s *Server) ownFormat() sdp.Session {
	v := s.config.Profile.Voice
	return sdp.Session{
		PayloadType: payloadType, OctetAlign: v.OctetAlign, ModeSet: v.ModeSet,
		FloorPort: s.config.Floor.Port(), Priority: 255,
	}
}

func (l *leg) useMedia(d description) {
	if from := l.address(); d.Address != from.WithZone("") && d.Address != l.format.Address {
		l.call.notice(clauseSDP, "the SDP of %s names %s, but it signals from %s, where its media goes", l.user.id, d.Address, from)
	}
	if l.format = d.Session; d.offer {
		l.offered = &d.Description
	}
}

// sdp is our answer to the client's offer, or else an offer.
func (l *leg) sdp() string {
	voice, control, f := l.ours(l.call.config.Voice), l.ours(l.call.config.Floor), l.format
	d := sdp.Session{
		ID: uint64(l.call.env.SSRC), Origin: voice.Addr(), Address: voice.Addr(), FloorAddress: control.Addr(), AudioPort: voice.Port(),
		PayloadType: f.PayloadType, OctetAlign: f.OctetAlign, ModeSet: f.ModeSet, Frames: f.Frames, Priority: f.Priority,
	}
	if f.FloorPort != 0 {
		d.FloorPort = control.Port()
	}
	if offer := l.offered; offer != nil {
		l.offered = nil
		return string(l.exchange.Answer(media.Agree(d, offer.Session), *offer))
	}
	return string(l.exchange.Offer(d))
}

// address is where the client signals from, the only place that its media goes.
func (l *leg) address() netip.Addr { return l.dialog.Peer.Address.Addr() }

func (l *leg) theirs(port uint16) netip.AddrPort { return netip.AddrPortFrom(l.address(), port) }

func (l *leg) ours(listening netip.AddrPort) netip.AddrPort {
	return local(listening, l.dialog.Peer.Local.Addr())
}

// source finds who sent media: by address and SDP port, or else by an address
// that only one participant of one call has.
func (s *Server) source(from netip.AddrPort, port func(*leg) uint16) *leg {
	var exact, near *leg
	sharing := 0
	for _, c := range s.calls {
		for _, l := range c.legs {
			if !l.joined || l.address() != from.Addr() {
				continue
			}
			near, sharing = l, sharing+1
			if port(l) == from.Port() && (exact == nil || exact.call.floor.talker != exact) {
				exact = l
			}
		}
	}
	if sharing != 1 {
		return exact
	}
	return near
}

func (s *Server) receiveVoice(p call.Packet) {
	err := s.relay(p)
	if err != nil && s.env.Mono >= s.hushed {
		s.hushed = s.env.Mono + time.Second
		s.hold(p, call.RTP, "RTP")
		s.drop(clauseFloor, "%v", err)
	}
}

var errStranger = errors.New("that address and port are no one participant's")

// relay passes the talker's voice on, in each listener's payload type and layout.
func (s *Server) relay(p call.Packet) error {
	from := s.source(p.From, func(l *leg) uint16 { return l.format.AudioPort })
	if from == nil {
		return errStranger
	}
	v, err := rtp.Decode(p.Data)
	if err != nil {
		return err
	}
	// An answer may number the format otherwise than our offer did.
	if v.PayloadType != from.format.PayloadType && v.PayloadType != payloadType {
		return fmt.Errorf("payload type %d is not its AMR-WB", v.PayloadType)
	}
	frames, err := amr.Unpack(v.Payload, from.format.OctetAlign)
	if err != nil {
		return err
	}
	f := &from.call.floor
	if !from.call.duplex() && !f.voice(from) {
		return fmt.Errorf("%s does not have the floor", from.user.id)
	}
	// Listeners know the talker by the SSRC in Floor Taken.
	v.SSRC = cmp.Or(f.ssrc, v.SSRC)
	for _, to := range from.call.legs {
		if to == from || !to.joined {
			continue
		}
		v.PayloadType, v.Payload = to.format.PayloadType, amr.Pack(nil, frames, to.format.OctetAlign)
		if data, err := v.Append(nil); err == nil {
			s.send(to.ours(s.config.Voice), to.theirs(to.format.AudioPort), data)
		}
	}
	return nil
}
