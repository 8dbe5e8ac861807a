package server

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/rtcp"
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
	// proxied is true if its SDP came through a trusted proxy, and so tells where its media goes.
	proxied bool
	// ssrc is what we ask for in its floor messages, and so assign to its voice. See sdp.
	ssrc uint32
	// ourSSRC heads our floor messages unless it asks for another. Each leg has its own, for the sake of nonces.
	ourSSRC uint32
	// revoked is why the floor was last taken from it. Voice that it sends without
	// the floor earns no further Floor Revoke until warned.
	revoked floor.Cause
	warned  time.Duration
}

// description is a client's SDP.
type description struct {
	media.Description
	offer, proxied bool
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
	if d.proxied = s.config.Profile.Lab.Trusts(from.Address.Addr()); d.proxied {
		return d, s.usableAsNamed(&d.Session, from)
	}
	own := func(port uint16) bool {
		return s.isOwn(netip.AddrPortFrom(from.Address.Addr(), port), from.Local.Addr())
	}
	return d, media.Usable(&d.Session, media.Terms{Keyed: d.KeyMgmt, Taken: own})
}

// usableAsNamed tests an SDP whose addresses we are to send to.
func (s *Server) usableAsNamed(d *sdp.Session, from sipua.Peer) error {
	at := media.PortsOf(d)
	for _, to := range []netip.AddrPort{at.Voice, at.Floor} {
		if a := to.Addr(); a.IsUnspecified() || a == netip.AddrFrom4([4]byte{255, 255, 255, 255}) || s.isOwn(to, from.Local.Addr()) {
			return fmt.Errorf("media cannot go to %s", to)
		}
	}
	return media.Usable(d, media.Terms{Keyed: d.KeyMgmt, Unicast: true, Own: from.Address.Addr()})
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
	if from := l.address(); !d.proxied && d.Address != from.WithZone("") && d.Address != l.format.Address {
		l.call.notice(clauseSDP, "the SDP of %s names %s, but it signals from %s, where its media goes; if that is a proxy, list it in trusted_proxies",
			l.user.id, d.Address, from)
	}
	if l.format, l.proxied = d.Session, d.proxied; d.offer {
		l.offered = &d.Description
		return
	}
	var err error
	if l.format, err = l.exchange.Bind(d.Session); err != nil {
		l.call.notice(clauseSDP, "no voice goes to or from %s: %v", l.user.id, err)
		l.format.NoSend, l.format.NoReceive = true, true
	}
}

// sdp is our answer to the client's offer, or else an offer.
func (l *leg) sdp() string {
	c, d := l.call, l.call.commonFormat(l)
	voice, control := l.ours(c.config.Voice), l.ours(c.config.Floor)
	d.ID, d.Origin, d.Frames = uint64(c.env.SSRC), voice.Addr(), l.format.Frames
	d.Address, d.AudioPort, d.FloorAddress = voice.Addr(), voice.Port(), control.Addr()
	d.Priority, d.Queueing = l.format.Priority, c.queueCapacity() > 0
	if l.format.FloorPort != 0 {
		d.FloorPort = control.Port()
	}
	// Encrypted voice keeps its sender's SSRC, which is a part of each nonce.
	if l.ssrc == 0 && !c.sealed() {
		l.ssrc = c.env.Rand.Uint32() | 1
	}
	d.FloorSSRC, l.ourSSRC = l.ssrc, cmp.Or(l.ourSSRC, c.env.Rand.Uint32())
	if p := c.pair; p != nil && l != p.caller {
		l.exchange.KeyMessage, _ = core.KeyMessage(p.request.offer.Text) // only the callee can open it
	}
	offer, joins := l.offered, l.exchange.Sent.AudioPort == 0
	if offer == nil {
		return string(l.exchange.Offer(d))
	}
	d = media.Agree(d, offer.Session)
	l.offered, l.format.Queueing, l.format.ModeSet = nil, d.Queueing, d.ModeSet
	// A refresh may repeat the first offer, and asks for nothing.
	asks := offer.Implicit && (joins || c.standing.kind.Rank() > 0 && !l.exchange.Repeats(*offer))
	if asks && c.floor.imply(l, joins) {
		d.Implicit, d.Granted, d.VoiceSSRC = true, offer.Granted && joins && c.floor.talker == l, l.ssrc
	}
	return string(l.exchange.Answer(d, *offer))
}

// commonFormat is what a leg is offered. We cannot change a frame's mode, nor
// anything of encrypted voice, so that follows those who are in the call.
func (c *groupCall) commonFormat(l *leg) sdp.Session {
	d := c.ownFormat()
	d.FloorPort = 0
	if i := slices.IndexFunc(c.legs, func(o *leg) bool { return o != l && o.format.AudioPort != 0 }); i >= 0 {
		first := c.legs[i].format
		if d.ModeSet = cmp.Or(first.ModeSet, d.ModeSet); c.sealed() {
			d.PayloadType, d.OctetAlign = first.PayloadType, first.OctetAlign
		}
	}
	return d
}

// sealed reports whether the call's voice is known to be encrypted.
func (c *groupCall) sealed() bool {
	return c.group.Key != nil || c.group.KeyFile != "" || c.pair != nil && c.pair.request.offer.KeyMgmt
}

func (c *groupCall) queueCapacity() int {
	if !c.group.Queueing {
		return 0
	}
	return min(c.group.QueueCapacity, floor.NotQueued-1)
}

// address is where the client signals from.
func (l *leg) address() netip.Addr { return l.dialog.Peer.Address.Addr() }

// theirs is where a client's media goes. Only a trusted proxy may point it elsewhere
// than at the sender of the SDP.
func (l *leg) theirs() media.Ports {
	if l.proxied {
		return media.PortsOf(&l.format)
	}
	return media.At(l.address(), l.format.AudioPort, l.format.FloorPort)
}

func (l *leg) ours(listening netip.AddrPort) netip.AddrPort {
	return local(listening, l.dialog.Peer.Local.Addr())
}

// source finds who sent media: by address and SDP port, or else by an address
// that only one participant of one call has.
func (s *Server) source(from netip.AddrPort, port func(media.Ports) netip.AddrPort) *leg {
	var exact, near *leg
	sharing := 0
	for _, c := range s.calls {
		for _, l := range c.legs {
			if !l.joined || port(l.theirs()).Addr().WithZone("") != from.Addr().WithZone("") {
				continue
			}
			near, sharing = l, sharing+1
			if port(l.theirs()).Port() == from.Port() && (exact == nil || exact.call.floor.talker != exact) {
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

// relay passes the talker's voice on.
func (s *Server) relay(p call.Packet) error {
	from := s.source(p.From, func(p media.Ports) netip.AddrPort { return p.Voice })
	if from == nil {
		return errStranger
	}
	if from.format.NoSend {
		return fmt.Errorf("the SDP of %s says that it sends no voice", from.user.id)
	}
	if rtcp.Is(p.Data) || s.lookout.Look(p.Data, false, from.call.sealed()) == nil {
		return from.relayClear(p.Data)
	}
	data := slices.Clone(p.Data) // the driver reuses its buffer
	return from.fanOut(func(*leg) []byte { return data })
}

// relayClear puts voice into each listener's payload type and layout, with only the modes that both agreed to.
func (l *leg) relayClear(data []byte) error {
	v, err := rtp.Decode(data)
	if err != nil {
		return err
	}
	// An answer may number the format otherwise than our offer did.
	if v.PayloadType != l.format.PayloadType && v.PayloadType != l.exchange.Sent.PayloadType {
		return fmt.Errorf("payload type %d is not its AMR-WB", v.PayloadType)
	}
	frames, err := amr.Unpack(v.Payload, l.format.OctetAlign)
	if err != nil {
		return err
	}
	// Listeners know the talker by the SSRC in Floor Taken.
	v.SSRC = cmp.Or(l.call.floor.ssrc, v.SSRC)
	var barred error
	err = l.fanOut(func(to *leg) []byte {
		kept, left := slices.Clone(frames), len(frames)
		for i, f := range frames {
			for _, side := range []*leg{to, l} {
				if !media.Allows(side.format.ModeSet, kept[i]) {
					kept[i], left = amr.Empty(amr.Lost), left-1
					barred = fmt.Errorf("AMR-WB mode %d is outside the mode-set agreed with %s", f.Type(), side.user.id)
				}
			}
		}
		if left == 0 {
			return nil
		}
		v.PayloadType, v.Payload = to.format.PayloadType, amr.Pack(nil, kept, to.format.OctetAlign)
		data, _ := v.Append(nil) // it was decoded, so it encodes
		return data
	})
	return cmp.Or(err, barred)
}

// fanOut sends each listener its packet, if it has one and this leg has the floor.
func (l *leg) fanOut(packet func(to *leg) []byte) error {
	c := l.call
	if !c.duplex() && !c.floor.voice(l) {
		return fmt.Errorf("%s does not have the floor", l.user.id)
	}
	for _, to := range c.legs {
		if to == l || !to.joined || to.format.NoReceive {
			continue
		}
		if data := packet(to); data != nil {
			c.send(to.ours(c.config.Voice), to.theirs().Voice, data)
		}
	}
	return nil
}
