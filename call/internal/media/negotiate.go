package media

import (
	"cmp"
	"net/netip"

	onfloor "talkaround/call/internal/onnet/floor"
	"talkaround/wire/sdp"
)

// The SDP of a call through a server. As the caller: MakeOffer, then TakeAnswer.
// As the callee: ReadOffer, then MakeAnswer. The same serve every re-INVITE and
// UPDATE, and Close ends the exchange.

// Occasion is why an offer is made, which decides whether it may ask for the floor.
type Occasion uint8

// The occasions. Refreshing is any later offer that is no upgrade.
const (
	Refreshing Occasion = iota
	Calling
	Rejoining
	Upgrading
)

// MakeOffer writes our offer. With the first we begin to listen, since the
// server's first floor message may outrun its answer.
func (m *Session) MakeOffer(local Ports, server netip.Addr, why Occasion) []byte {
	if m.exchange.text == "" {
		m.expect(local, server)
	}
	d := m.own(local)
	if m.Profile.Server.ImplicitRequest && (why == Calling || why == Upgrading) && m.imply() {
		d.Implicit, d.Granted = true, why == Calling
	}
	return m.exchange.Offer(d)
}

// TakeAnswer opens or moves the media to where the server's answer says. If the
// answer is unusable the media is closed, and Unusable is the error.
func (m *Session) TakeAnswer(local Ports, text []byte, server netip.Addr) error {
	d, err := m.readServer(text, server, false)
	if err == nil {
		d, err = m.exchange.Bind(d)
	}
	if err != nil {
		x := m.exchange // the dialog goes on
		m.Close()
		m.exchange, m.Unusable = x, err
		return err
	}
	m.openRelayed(local, d)
	if m.exchange.Sent.Implicit {
		m.ssrc = cmp.Or(d.VoiceSSRC, m.ssrc)
		if f, ok := m.Control.(*onfloor.Machine); ok {
			f.Implied(d.Implicit, d.Granted)
		}
	}
	return nil
}

// imply reports whether an offer asks for the floor. A call may have none.
func (m *Session) imply() bool {
	f, ok := m.Control.(*onfloor.Machine)
	return ok && f.Imply()
}

// ReadOffer reads a server's offer, and changes nothing. An error calls for 488.
func (m *Session) ReadOffer(text []byte, server netip.Addr) (Description, error) {
	d, err := m.readServer(text, server, false)
	return Description{d, string(text)}, err
}

// CheckInvitation tells why the offer of a new call is unusable. keyed is true if
// it brings a key that the session has yet to get.
func (m *Session) CheckInvitation(text []byte, server netip.Addr, keyed bool) error {
	_, err := m.readServer(text, server, keyed)
	return err
}

// MakeAnswer opens or moves the media to where an offer says, and writes our answer.
func (m *Session) MakeAnswer(local Ports, offer Description) []byte {
	text := m.exchange.Answer(Agree(m.own(local), offer.Session), offer)
	d, _ := m.exchange.Bind(offer.Session) // our answer has the offer's modes
	m.openRelayed(local, d)
	return text
}

// own is what we would offer a server.
func (m *Session) own(local Ports) sdp.Session {
	queueing := true // of a private call
	for i := range m.Profile.Groups {
		if g := &m.Profile.Groups[i]; g.ID == m.Group {
			queueing = g.Queueing
		}
	}
	m.floorSSRC = cmp.Or(m.floorSSRC, m.Rand.Uint32()|1)
	d := Offer(m.Env, local, uint16(m.Rand.Uint32()), queueing)
	d.Priority, d.FloorSSRC = max(m.Profile.User.FloorPriority, 1), m.floorSSRC
	return d
}
