package media

import (
	"errors"
	"fmt"
	"net/netip"

	"talkaround/wire/sdp"
)

// ErrSecurity is the fault of an SDP that asks for encrypted media.
var ErrSecurity = errors.New("there are no keys")

// errOneWay is the fault of an SDP that lets us listen, but not talk.
var errOneWay = errors.New("its SDP takes no voice from us (sendonly, recvonly or inactive)")

// Terms are what an SDP must meet beyond its format. With the zero value only
// the format counts, which is all that an onlooker needs.
type Terms struct {
	// Multicast and Unicast demand that kind of address. A group call demands
	// multicast so that a peer cannot point our voice at any host it likes.
	Multicast, Unicast bool
	// Own, if set, is our address, whose IP version the media must have.
	Own netip.Addr
	// Floor demands floor control, at a port apart from the voice's.
	Floor bool
	// Keyed is true if there is a key for the media.
	Keyed bool
	// Taken, if set, tells the ports that are in use for something else.
	Taken func(port uint16) bool
}

// Usable is the one test of an SDP. It tells why media cannot go by it.
func Usable(d *sdp.Session, t Terms) error {
	switch {
	case d.KeyMgmt && !t.Keyed:
		return fmt.Errorf("it asks for MIKEY-SAKKE security, and %w", ErrSecurity)
	case d.Secure && !t.Keyed:
		return fmt.Errorf("it asks for encrypted voice (RTP/SAVP, or a key), and %w", ErrSecurity)
	case d.AudioPort == 0:
		return errors.New("it has no audio port")
	case d.OtherTransport:
		return errors.New("it needs another transport than RTP/AVP and UDP")
	case !d.AMRWB:
		return errors.New("it has no AMR-WB with one channel")
	case d.Unsupported != "":
		return fmt.Errorf("it needs AMR-WB with %s", d.Unsupported)
	}
	for _, a := range []netip.Addr{d.Address, PortsOf(d).Floor.Addr()} {
		switch {
		case t.Multicast && !a.IsMulticast():
			return fmt.Errorf("%s is not a multicast address", a)
		case t.Unicast && a.IsMulticast():
			return fmt.Errorf("%s is not a unicast address", a)
		case t.Own.IsValid() && a.Is4() != t.Own.Is4():
			return fmt.Errorf("%s is of another IP version than our address", a)
		}
	}
	switch {
	case t.Floor && d.FloorPort == 0:
		return errors.New("it has no floor control port")
	case t.Floor && d.AudioPort == d.FloorPort, t.Taken != nil && (t.Taken(d.AudioPort) || t.Taken(d.FloorPort)):
		return errors.New("voice, floor and signalling need a port each")
	}
	return nil
}

// read parses an SDP and tests it for a call of this handset's.
func (m *Session) read(text string, t Terms, mend func(*sdp.Session)) (sdp.Session, error) {
	parsed, err := m.SDP.Parse(text)
	if err != nil {
		return sdp.Session{}, err
	}
	d := *parsed
	if mend != nil {
		mend(&d)
	}
	t.Keyed = t.Keyed || m.Key != nil
	t.Floor, t.Taken = !m.FloorOptional || d.FloorPort != 0, func(port uint16) bool { return port == m.Profile.Network.Port }
	return d, Usable(&d, t)
}
