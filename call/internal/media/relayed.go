package media

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"

	"talkaround/call/internal/core"
	anyfloor "talkaround/call/internal/floor"
	"talkaround/call/internal/secure"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/sdp"
)

// firstDynamic is the lowest payload type that is not a fixed codec's (RFC 3551).
const firstDynamic = 96

// NewRelayed makes a closed session of a call through a server. Its Control is
// the caller's to set.
func NewRelayed(s core.Scope, call Call) *Session {
	m := &Session{Scope: s, Call: call, Key: s.GroupKeys[s.Group]}
	m.voice = newSender(s.Env, m.sendVoice)
	return m
}

// Relayed reports whether the call goes through a server.
func (m *Session) Relayed() bool { return m.Floor == nil }

// relay is what a call through a server adds to a session, until it closes.
type relay struct {
	exchange Exchange
	// ssrc is the server's mc_ssrc, and floorSSRC our mc_floor_ssrc.
	ssrc, floorSSRC uint32
	// keyedSSRC is our own in a call with a key.
	keyedSSRC uint32
	// early holds the floor messages that outran the server's answer.
	early []earlyMessage
}

type earlyMessage struct {
	floor.Message
	from netip.Addr
}

// The bounds of what is held: no one stranger can crowd the server's messages out.
const maxEarly, maxEarlyOfOne = 256, 8

// expect listens before the server has answered, since its first floor message
// may outrun the answer.
func (m *Session) expect(local Ports, server netip.Addr) {
	m.Sender = server
	m.open(local, Ports{}, sdp.Session{})
}

func (m *Session) expecting() bool { return m.Relayed() && m.Open() && m.remote == Ports{} }

// Takes reports whether the call's voice or floor control may come from an address.
// Until a server has answered, its floor control may be anywhere.
func (m *Session) Takes(protocol wire.Protocol, from netip.Addr) bool {
	sender := m.Sender
	if protocol == wire.Floor && m.Relayed() {
		sender = m.remote.Floor.Addr()
	}
	return !sender.IsValid() || sender.WithZone("") == from.WithZone("")
}

// ReceiveFloor gives a floor message to the machine, or holds it until the
// server's answer tells whose it is.
func (m *Session) ReceiveFloor(msg *floor.Message, from netip.Addr) {
	if !m.expecting() {
		m.Control.Receive(msg)
		return
	}
	same := 0
	for i, e := range slices.Backward(m.early) {
		if e.from != from {
			continue
		}
		if same++; same == maxEarlyOfOne {
			m.early = slices.Delete(m.early, i, i+1)
			break
		}
	}
	if len(m.early) < maxEarly {
		m.early = append(m.early, earlyMessage{*msg, from})
	}
}

// readServer reads a server's offer or answer. One with no rtpmap is taken to
// mean the format that we offer, unless its payload type is another codec's.
func (m *Session) readServer(text []byte, server netip.Addr, keyed bool) (sdp.Session, error) {
	return m.read(string(text), Terms{Unicast: true, Own: m.Address, Keyed: keyed}, func(d *sdp.Session) {
		for _, a := range []*netip.Addr{&d.Address, &d.FloorAddress} {
			if a.IsUnspecified() || *a == server.WithZone("") {
				*a = server
			}
		}
		if !d.AMRWB && !bytes.Contains(text, []byte("a=rtpmap")) && d.PayloadType >= firstDynamic {
			d.AMRWB, d.PayloadType = true, payloadType
		}
	})
}

// openRelayed opens the media of a call through a server, or follows new SDP.
func (m *Session) openRelayed(local Ports, server sdp.Session) {
	m.Sender = server.Address
	if m.open(local, PortsOf(&server), server); m.Key != nil && m.keyedSSRC == 0 {
		var err error
		if m.keyedSSRC, err = m.Key.NewSSRC(m.Secrets); err != nil {
			m.GoWithout("", err)
		}
	}
	early := m.early
	m.early = nil
	for i, e := range early {
		if m.Takes(wire.Floor, e.from) {
			m.Control.Receive(&early[i].Message)
		} else {
			m.Note(core.Because(clauseFloorSDP, "ignored the %s that %s sent before the answer: the call's floor control is at %s",
				e.Type, e.from, m.remote.Floor.Addr()))
		}
	}
}

// Terms are those of the floor of a call through a server.
func (m *Session) Terms() anyfloor.Terms {
	t := anyfloor.Terms{SSRC: cmp.Or(m.keyedSSRC, m.SSRC), Priority: m.Profile.User.FloorPriority, Queueing: m.format.Queueing}
	// Under a CSK, one SSRC for both directions would repeat nonces.
	if wanted := m.format.FloorSSRC; wanted != 0 && (wanted != m.floorSSRC || m.ClientKey == nil) {
		t.SSRC = wanted
	}
	if m.format.Priority != 0 || m.format.ZeroPriority {
		t.Priority = min(t.Priority, m.format.Priority)
	}
	return t
}

// SendAs sets the SSRC of our voice: the one that a server's grant assigns, or
// with 0 the one that its answer did, or else our own. Under a GMK it is always
// our own: one that the server gave us on another day too would repeat nonces.
func (m *Session) SendAs(ssrc uint32) {
	m.voice.ssrc = cmp.Or(ssrc, m.ssrc, m.keyedSSRC, m.SSRC)
	if m.Key != nil && m.Key.OfGroup() && m.voice.ssrc != m.keyedSSRC {
		m.Note(core.Because("33.180", "our voice keeps SSRC %08x and not the server's %08x, which could repeat a nonce of the group's key",
			m.keyedSSRC, m.voice.ssrc))
		m.voice.ssrc = m.keyedSSRC
	}
}

// KeyOf is the key of the call's voice or floor control, or nil. A server must
// read floor control, and so has a key of its own for that.
func (m *Session) KeyOf(protocol wire.Protocol) *secure.Key {
	if protocol == wire.Floor && m.Relayed() {
		return m.ClientKey
	}
	return m.Key
}

// CarryKey puts a private call's key message into each of our descriptions, until Close.
func (m *Session) CarryKey(message []byte) { m.exchange.KeyMessage = message }
