package operator

import (
	"net"
	"net/netip"

	"talkaround/profile"
)

// Apart makes a profile that of a second client of its user, one that can only
// cancel. A running handset of that user keeps its registration and its ports.
// own is the address that will be used, if that is known.
func Apart(p *profile.Profile, own netip.Addr) {
	// Joining must neither wait for an answer nor raise the call.
	p.User.AckRequired, p.User.Allow.Emergency, p.User.Allow.Peril, p.Server.ImplicitRequest = false, false, false, false
	// A client ID that the profile sets may be the only one that the server takes.
	if p.Server.ClientID == "" || !free(p.Server, own) {
		other := profile.Profile{User: profile.User{ID: "cancel:" + p.User.ID + p.Server.ClientID}}
		p.Server.ClientID = other.ClientID()
	}
}

// free reports whether no handset is online at the profile's ports.
func free(s profile.Server, own netip.Addr) bool {
	voice, floor := s.Ports(0)
	for _, port := range []uint16{s.LocalPort, voice, floor} {
		socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: own.AsSlice(), Port: int(port), Zone: own.Zone()})
		if err != nil {
			// An address that is not ours is for the handset to explain.
			return own.IsValid() && free(s, netip.Addr{})
		}
		_ = socket.Close() // nothing was written
	}
	return true
}
