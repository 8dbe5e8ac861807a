package operator

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"

	"talkaround/profile"
)

// Spare ports are tried in blocks, below those that systems hand out.
const (
	firstSpare, spareBlock, spareBlocks = 24000, 8, 1000
	spareTries                          = 20
)

// Apart makes a profile that of a second client of its user, one that can only
// cancel. A running handset of that user keeps its registration and its ports.
// own is the address that will be used, if that is known.
func Apart(p *profile.Profile, own netip.Addr) error {
	if p.Server.Address == "" {
		return errors.New("--online needs a server: give its address under [server] in the profile")
	}
	// Joining must neither wait for an answer nor raise the call.
	p.User.AckRequired, p.User.Allow.Emergency, p.User.Allow.Peril, p.Server.ImplicitRequest = false, false, false, false
	taken := !free(p.Server, own)
	// A client ID that the profile sets may be the only one that the server takes.
	if p.Server.ClientID == "" || taken {
		other := profile.Profile{User: profile.User{ID: "cancel:" + p.User.ID + p.Server.ClientID}}
		p.Server.ClientID = other.ClientID()
	}
	for try := 0; taken; try++ {
		if try == spareTries {
			return errors.New("no free port was found for SIP, voice and floor control")
		}
		p.Server.LocalPort = uint16(firstSpare + spareBlock*rand.N(spareBlocks))
		taken = !free(p.Server, own)
	}
	return nil
}

// free tries the ports without sharing them. A handset's own sockets share
// theirs, and would take a running handset's packets.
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
