package doctor

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"talkaround/profile"
)

const privatePorts = "private.media_port"

// use is an endpoint that a handset listens on, with the profile's key for its port.
type use struct {
	at        netip.AddrPort
	what, key string
}

func (e *exam) uses(groups []profile.Group) []use {
	var all []use
	add := func(a netip.Addr, port uint16, what, key string) {
		all = append(all, use{netip.AddrPortFrom(a, port), what, key})
	}
	// A group's socket is bound to the wildcard address, so it meets whatever
	// would be in the way of MONP on the handset's own address too.
	for _, g := range groups {
		add(g.Address, e.Profile.Network.Port, "MONP", "network.port")
		add(g.Address, g.MediaPort, "voice of "+g.Name, "group.media_port")
		add(g.Address, g.FloorPort, "floor control of "+g.Name, "group.floor_port")
	}
	for i := range e.Profile.Private.MaxCalls {
		voice, floor := e.Profile.Private.Ports(i)
		add(e.link.Address(), voice, "voice of a private call", privatePorts)
		add(e.link.Address(), floor, "floor control of a private call", privatePorts)
	}
	return all
}

// checkPorts only listens.
func (e *exam) checkPorts() {
	if len(e.joined) == 0 {
		e.skip("no group was joined")
		return
	}
	var tried []uint16
	var free []string
	for _, u := range e.uses(e.joined) {
		port := u.at.Port()
		if slices.Contains(tried, port) {
			continue
		}
		tried = append(tried, port)
		if err := e.tryListening(u.at); err != nil {
			e.failPort(u, err)
		} else {
			free = append(free, fmt.Sprint(port))
		}
	}
	if free != nil {
		e.pass("free or shared: " + strings.Join(free, " "))
	}
}

func (e *exam) failPort(u use, err error) {
	found := fmt.Sprintf("%d (%s)", u.at.Port(), u.what)
	change := fmt.Sprintf("change %s in the profile", u.key)
	if u.at.Addr().IsMulticast() {
		change += " of every member"
	}
	if u.key == privatePorts {
		e.warn(found+" is in use, so a handset will take other ports", "if a firewall passes only these, free them or "+change)
	} else if names := holders(u.at.Port()); names != nil {
		e.fail(found+" is held and not shared by "+strings.Join(names, ", "), "stop that program, or "+change)
	} else {
		e.fail(found+": "+err.Error(), `find what holds it with "ss -uanp", "lsof -iUDP" or "netstat -ano", or `+change)
	}
}
