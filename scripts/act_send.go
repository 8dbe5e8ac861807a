package scripts

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"talkaround/call"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/sdp"
)

// injection is "send": a hand-made frame, whole or damaged.
type injection struct {
	// name is "" for bytes given in hexadecimal.
	name     string
	raw      []byte
	protocol call.Protocol
	from, to int // to is -1 for the group
	with     []given
	// damage is applied to the encoded bytes, and sdpEdits to the SDP before.
	damage   []func([]byte) ([]byte, error)
	sdpEdits [][2]string
}

var damageKeys = []string{"cut", "octet", "append", "sdp_replace"}

func (p *parser) send(w *words) action {
	s := &injection{to: -1, protocol: call.MONP}
	if w.take("hex") {
		var digits string
		for w.more() && !w.at("from") {
			digits += w.next("")
		}
		s.raw = w.octets(digits)
	} else if s.name = w.messageName("from"); s.name == anything {
		w.fail("name the message to send")
	} else if s.protocol = protocolOf(s.name); s.protocol == call.SIP {
		w.fail("SIP cannot be made by hand")
	}
	w.keyword("from")
	s.from = p.role(w)
	if w.take("to") {
		s.to = p.handset(w)
	}
	if s.name == "" && w.take("as") {
		s.protocol = call.Protocol(w.keyword("monp", "floor", "rtp"))
	}
	if t := monpTypes[s.name]; s.to < 0 && t >= wire.PrivateCallSetupRequest && t <= wire.PrivateEmergencyCallCancelAck {
		w.fail(`a private call's message needs "to NAME"`)
	}
	if s.name != "" && w.take("with") {
		known := fieldsOf(s.name)
		for first := true; first || w.atPair(); first = false {
			s.add(w, p.given(w, known, damageKeys, true))
		}
	}
	w.finish("to", "with", "as")
	return s
}

func (w *words) octets(digits string) []byte {
	b, err := hex.DecodeString(strings.NewReplacer("0x", "", ":", "", " ", "").Replace(strings.ToLower(digits)))
	if err != nil || len(b) > 65000 {
		w.fail("%.40q is not up to 65,000 pairs of hexadecimal digits", digits)
	}
	return b
}

func (s *injection) add(w *words, g given) {
	switch g.key {
	case "cut":
		if !isNumber(g.value) {
			w.fail("write cut=N to send only the first N octets")
		}
		n, _ := strconv.Atoi(g.value)
		s.damage = append(s.damage, func(b []byte) ([]byte, error) { return b[:min(n, len(b))], nil })
	case "octet":
		offset, value, _ := strings.Cut(g.value, ":")
		at, _ := strconv.Atoi(offset)
		v, err := strconv.ParseUint(value, 0, 8)
		if !isNumber(offset) || err != nil {
			w.fail("write octet=OFFSET:VALUE, such as octet=3:0xff")
		}
		s.damage = append(s.damage, func(b []byte) ([]byte, error) {
			if at >= len(b) {
				return nil, fmt.Errorf("it has %d octets, so none at offset %d", len(b), at)
			}
			b[at] = byte(v)
			return b, nil
		})
	case "append":
		more := w.octets(g.value)
		s.damage = append(s.damage, func(b []byte) ([]byte, error) { return append(b, more...), nil })
	case "sdp_replace":
		old, with, ok := strings.Cut(g.value, "->")
		if !ok {
			w.fail(`write sdp_replace="OLD->NEW"`)
		}
		s.sdpEdits = append(s.sdpEdits, [2]string{lineEnds(old), lineEnds(with)})
	case "protected":
		w.fail("a hand-made frame is never encrypted; to send one that is, use replay")
	case "alias":
		w.fail("a hand-made frame is off-network, and has no alias")
	default:
		s.with = append(s.with, g)
	}
}

// lineEnds lets one line of a scenario hold several of SDP.
func lineEnds(text string) string { return strings.ReplaceAll(text, `\n`, "\r\n") }

func (s *injection) begin(p *Play) *waiting {
	if s.from == p.remote {
		p.skip("the device cannot be made to send a hand-made frame")
		return nil
	}
	p.direct()
	packet, err := s.build(p)
	if err != nil {
		p.fail("the frame cannot be made: " + err.Error())
		return nil
	}
	return p.inject(s.from, packet)
}

func (p *Play) inject(from int, packet call.Packet) *waiting {
	p.injecting = true
	p.air.Send(p.nodes[from], packet)
	p.injecting = false
	// It has arrived before the next line looks at what it did.
	return p.sleep(p.air.Delay + p.air.Jitter)
}

func (s *injection) build(p *Play) (call.Packet, error) {
	node, g := p.nodes[s.from], p.stage.groups[0]
	now := p.Wall().Add(node.Skew).Unix()
	m := draft(s.name, p.ids[s.from], p.ids[max(s.to, 0)], p.scenario.madeSSRC(s.from), now)
	m.monp.Group = g.ID
	if t := m.monp.Type; s.to >= 0 && t >= wire.PrivateCallRinging && t <= wire.PrivateEmergencyCallCancelAck {
		s.replyTo(p, m)
	}
	for _, v := range s.with {
		if err := v.apply(p, m, now); err != nil {
			return call.Packet{}, err
		}
	}
	for _, other := range p.stage.groups {
		if other.ID == m.monp.Group {
			g = other
		}
	}
	offer := sdp.Session{
		ID: 1, Origin: node.Address.WithZone(""), Address: g.Address, AudioPort: g.MediaPort, FloorPort: g.FloorPort,
		AMRWB: true, PayloadType: 99, Queueing: true,
	}
	to := netip.AddrPortFrom(g.Address, p.stage.port)
	if s.to >= 0 {
		offer.Address, offer.AudioPort, offer.FloorPort = offer.Origin, 30000, 30002
		to = netip.AddrPortFrom(p.nodes[s.to].Address, p.stage.port)
	}
	if m.monp.SDP == "" {
		m.monp.SDP = offer.String()
	}
	for _, edit := range s.sdpEdits {
		if !strings.Contains(m.monp.SDP, edit[0]) {
			return call.Packet{}, fmt.Errorf("its SDP has no %q", edit[0])
		}
		m.monp.SDP = strings.Replace(m.monp.SDP, edit[0], edit[1], 1)
	}
	if s.protocol != call.MONP {
		to = s.mediaAddress(p, offer)
		p.nameParty(m, slices.ContainsFunc(s.with, func(g given) bool { return g.key == "ssrc" }))
	}
	data, err := slices.Clone(s.raw), error(nil)
	if s.name != "" {
		data, err = m.encode(s.name)
	}
	for _, damage := range s.damage {
		if err == nil {
			data, err = damage(data)
		}
	}
	m.packet.From, m.packet.To, m.packet.Data = netip.AddrPortFrom(node.Address, to.Port()), to, data
	return m.packet, err
}

// replyTo gives a private call's message the identifier and roles of the call.
func (s *injection) replyTo(p *Play, m *message) {
	last := p.latest(func(e *Entry, o *message) bool {
		return o.monp.Type == wire.PrivateCallSetupRequest && (e.Role == s.to || e.Role == s.from)
	})
	if last != nil {
		m.monp.CallID, m.monp.Caller, m.monp.Callee = last.monp.CallID, last.monp.Caller, last.monp.Callee
	}
}

// mediaAddress follows the latest SDP for the group, or of the receiver.
func (s *injection) mediaAddress(p *Play, d sdp.Session) netip.AddrPort {
	last := p.latest(func(e *Entry, o *message) bool {
		return o.monp.SDP != "" && (s.to < 0 && o.monp.Group != "" || e.Role == s.to && o.monp.Group == "")
	})
	if last != nil && last.sdp != nil {
		d = *last.sdp
	}
	if s.protocol == call.Floor {
		return netip.AddrPortFrom(d.Address, d.FloorPort)
	}
	return netip.AddrPortFrom(d.Address, d.AudioPort)
}

// nameParty gives a grant or a queue entry the SSRC that its user asked with,
// unless the line has chosen the grant's.
func (p *Play) nameParty(m *message, chosen bool) {
	ssrc := func(user string) uint32 {
		if last := p.latest(func(_ *Entry, o *message) bool { return o.floor.Type == floor.Request && o.floor.User == user }); last != nil {
			return last.floor.SSRC
		}
		return m.floor.SSRC
	}
	if m.floor.HasParty = true; !chosen {
		m.floor.Party = ssrc(m.floor.User)
	}
	for i, e := range m.floor.Queue {
		m.floor.Queue[i].SSRC, m.floor.HasQueue = ssrc(e.User), true
	}
}

// latest is the last decodable signalling or floor message that is wanted.
func (p *Play) latest(wanted func(*Entry, *message) bool) *message {
	for i := len(p.entries) - 1; i >= 0; i-- {
		e := &p.entries[i]
		if e.Kind != Sent || e.Frame.Protocol == call.RTP {
			continue
		}
		for _, m := range decode(e.Frame, e.Frame.Name) {
			if wanted(e, m) {
				return m
			}
		}
	}
	return nil
}

func (g given) apply(p *Play, m *message, now int64) error {
	var current *message
	if g.base == "current" {
		current = p.latest(func(e *Entry, _ *message) bool {
			return !e.Injected && slices.Contains(messageNames, e.Frame.Name) &&
				slices.ContainsFunc(fieldsOf(e.Frame.Name), func(f field) bool { return f.key == g.key })
		})
		if current == nil {
			return errors.New("no handset has sent a " + g.key + " yet")
		}
	}
	switch {
	case g.text != nil && current != nil:
		*g.text(m) = *g.text(current)
	case g.text != nil:
		*g.text(m) = lineEnds(g.wording(p))
	case current != nil:
		g.set(m, min(max(g.get(current)+g.offset, 0), g.largest))
	case g.base == "now":
		g.set(m, now+g.offset)
	case g.base == "role":
		g.set(m, int64(p.ssrc(int(g.offset))))
	default:
		g.set(m, g.offset)
	}
	return nil
}
