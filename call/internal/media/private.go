package media

import (
	"net/netip"

	"talkaround/call/internal/core"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/wire/sdp"
)

const clausePrivateSDP = "24.379 11.2.1.1.2"

// ReadPeer reads a peer's offer or answer, and tells why it is unusable. If the
// call can be protected, its key is for another to judge.
func (m *Session) ReadPeer(text string, protectable bool) (sdp.Session, error) {
	return m.read(text, Terms{Unicast: true, Keyed: protectable}, nil)
}

// ReadAnswer is ReadPeer for the answer to an offer of ours, whose mode-set
// binds both sides too (RFC 4867 8.3.1).
func (m *Session) ReadAnswer(text string, offer sdp.Session) (sdp.Session, error) {
	d, err := m.ReadPeer(text, false)
	if err == nil {
		d.ModeSet, err = commonModes(offer.ModeSet, d.ModeSet)
	}
	return d, err
}

// Answer describes our side in the offer's format (RFC 3264).
func Answer(env *core.Env, at Ports, callID uint16, offer sdp.Session) sdp.Session {
	own := Offer(env, at, callID, offer.Queueing)
	own.ModeSet = 0
	return Agree(own, offer)
}

// OpenPrivate opens a private call's media, or follows a new offer or answer.
// Media goes only to the address that the peer signalled from or that the
// profile lists for it, whatever its SDP says.
func (m *Session) OpenPrivate(local Ports, peer sdp.Session, signalled, listed netip.Addr) {
	to := signalled
	switch peer.Address {
	case signalled.WithZone(""):
	case listed:
		to = listed
	default:
		m.Note(core.Because(clausePrivateSDP, "the peer's SDP names %s, but it signals from %s, where our media goes",
			peer.Address, signalled))
	}
	m.Sender = to
	m.open(local, At(to, peer.AudioPort, peer.FloorPort), peer)
}

// Remote is where the media goes.
func (m *Session) Remote() Ports { return m.remote }

// Follows reports whether the media goes by that SDP.
func (m *Session) Follows(peer sdp.Session) bool { return m.format == peer }

// StartPrivateFloor starts floor control once a private call is established.
func (m *Session) StartPrivateFloor(role offfloor.Role) {
	o := offfloor.Options{Priority: m.floorPriority(m.format)}
	if m.format.Queueing {
		o.Capacity = 1
	}
	m.FirstVoice = nil
	m.startFloor(role, o)
}
