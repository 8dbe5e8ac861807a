package media

import (
	"bytes"
	"net/netip"

	"talkaround/call/internal/core"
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

// Expect listens before the server has answered, since its first floor message
// may outrun the answer.
func (m *Session) Expect(local Ports, server netip.Addr) {
	m.Sender = server
	m.open(local, Ports{}, sdp.Session{})
}

// ReadServer reads a server's offer or answer. One with no rtpmap is taken to
// mean the format that we offer, unless its payload type is another codec's.
func (m *Session) ReadServer(text []byte, server netip.Addr) (sdp.Session, error) {
	return m.read(string(text), Terms{Unicast: true, Own: m.Address}, func(d *sdp.Session) {
		if d.Address.IsUnspecified() || d.Address == server.WithZone("") {
			d.Address, d.FloorAddress = server, server
		}
		if !d.AMRWB && !bytes.Contains(text, []byte("a=rtpmap")) && d.PayloadType >= firstDynamic {
			d.AMRWB, d.PayloadType = true, payloadType
		}
	})
}

// OpenRelayed opens the media of a call through a server, or follows new SDP.
func (m *Session) OpenRelayed(local Ports, server sdp.Session) {
	m.Sender = server.Address
	server.NoReceive = server.NoReceive || m.Key != nil
	if m.open(local, PortsOf(&server), server); m.Key != nil {
		m.Unusable = errNoClientKey
	}
}

// SendAs sets the SSRC of our voice, which a server's grant may assign.
func (m *Session) SendAs(ssrc uint32) { m.voice.ssrc = ssrc }
