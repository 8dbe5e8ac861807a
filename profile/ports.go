package profile

import "math"

// The port plan. A call takes four ports in a row: voice, its RTCP, floor
// control, and one to keep the next call's voice on an even port.
const (
	floorOffset = 2
	callPorts   = 4
	// sipPorts come before the calls through the server: LocalPort and a spare.
	sipPorts = 2
	// broadcastOffset sets a broadcast's media apart from the group's own call,
	// whose members would otherwise take the broadcaster for their talker.
	broadcastOffset = 100
)

// Ports gives the ports of the private call in a slot, from 0 to MaxCalls-1.
func (p Private) Ports(slot int) (voice, floor uint16) { return portsAt(p.MediaPort, slot) }

// Ports gives our ports for the call through the server on the profile's group
// of that index.
func (s Server) Ports(group int) (voice, floor uint16) { return portsAt(s.LocalPort+sipPorts, group) }

// BroadcastPorts gives the ports of our broadcasts to the group.
func (g Group) BroadcastPorts() (voice, floor uint16) { return apart(g.MediaPort), apart(g.FloorPort) }

func portsAt(first uint16, n int) (voice, floor uint16) {
	voice = first + callPorts*uint16(n)
	return voice, voice + floorOffset
}

// lastPort is the floor port of the last of some calls. It may be over 65535.
func lastPort(first, calls int) int { return first + callPorts*(calls-1) + floorOffset }

func apart(port uint16) uint16 {
	if port+broadcastOffset < port {
		return port - broadcastOffset
	}
	return port + broadcastOffset
}

// checkOwnPorts keeps apart the ports that a handset opens on its own address.
func (p *Profile) checkOwnPorts(private, server *table) {
	monp, media, sip := int(p.Network.Port), int(p.Private.MediaPort), int(p.Server.LocalPort)
	lastMedia, lastSIP := lastPort(media, p.Private.MaxCalls), lastPort(sip+sipPorts, len(p.Groups))
	if monp >= media && monp <= lastMedia {
		private.fail("media_port", "private calls use ports %d to %d, and MONP has %d; set another media_port", media, lastMedia, monp)
	}
	clash := monp >= sip && monp <= lastSIP || media <= lastSIP && sip <= lastMedia || lastSIP > math.MaxUint16
	if clash && p.Server.Address != "" {
		server.fail("local_port", "calls through the server need ports %d to %d, which are not all free; set another local_port", sip, lastSIP)
	}
}
