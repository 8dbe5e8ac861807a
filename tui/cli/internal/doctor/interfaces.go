package doctor

import (
	"cmp"
	"fmt"
	"net"
	"strings"

	"talkaround/call/crash"
	"talkaround/wire/udp"
)

func (e *exam) listInterfaces() {
	all, _ := net.Interfaces() // checkInterface reports the error
	width := 0
	for _, n := range all {
		width = max(width, len(n.Name))
	}
	e.print("Interfaces")
	for _, n := range all {
		e.print(fmt.Sprintf("  %-*s  %-10s  %-14s  %s", width, n.Name, state(n), multicast(n), addresses(n)))
	}
	e.print("")
}

func state(n net.Interface) string {
	switch {
	case n.Flags&net.FlagUp == 0:
		return "down"
	case n.Flags&net.FlagRunning == 0:
		return "no carrier"
	}
	return "up"
}

func multicast(n net.Interface) string {
	switch {
	case n.Flags&net.FlagLoopback != 0:
		return "host multicast"
	case n.Flags&net.FlagMulticast == 0:
		return "no multicast"
	}
	return "multicast"
}

func addresses(n net.Interface) string {
	var list []string
	all, _ := n.Addrs() // one that vanished meanwhile has none
	for _, a := range all {
		list = append(list, a.String())
	}
	return cmp.Or(strings.Join(list, " "), "no address")
}

// checkInterface opens the link that a handset would, which is the only way
// that the doctor sends.
func (e *exam) checkInterface() {
	link, err := udp.Open(udp.Options{
		Interface: cmp.Or(e.Interface, e.Profile.Network.Interface),
		Address:   cmp.Or(e.Address, e.Profile.Network.Address),
		IPv6:      e.Profile.Groups[0].Address.Is6(),
	})
	if err != nil {
		found, _, _ := strings.Cut(err.Error(), "; the interfaces here") // they are listed above
		e.fail(found, "use one that is up, with multicast and an address: --interface, --address, or [network] in the profile")
		return
	}
	link.SetGuard(crash.Guard)
	e.link = link
	found := fmt.Sprintf("%s at %s", link.Interface(), link.Address())
	switch n, err := net.InterfaceByName(link.Interface()); {
	case link.Loopback():
		e.pass(found + "; for handsets on other machines, name an --interface")
	case err == nil && n.Flags&net.FlagRunning == 0:
		e.fail(found+" has no carrier", "plug in its cable, or join the wireless network")
	default:
		e.pass(found)
	}
}
