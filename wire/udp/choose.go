package udp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// nic is an interface with its addresses.
type nic struct {
	net.Interface
	addresses []netip.Addr
}

func interfaces() ([]nic, error) {
	list, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("cannot list the network interfaces: %w", err)
	}
	all := make([]nic, len(list))
	for i, iface := range list {
		all[i].Interface = iface
		addrs, _ := iface.Addrs() // one that vanished meanwhile has none
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
				all[i].addresses = append(all[i].addresses, plain(prefix.Addr()))
			}
		}
	}
	return all, nil
}

func (n nic) is(flag net.Flags) bool { return n.Flags&flag != 0 }

func (n nic) holds(a netip.Addr) bool {
	return slices.Contains(n.addresses, a) || a.Is4() && a.IsLoopback() && n.is(net.FlagLoopback)
}

func (n nic) String() string {
	var facts []string
	if !n.is(net.FlagUp) {
		facts = append(facts, "down")
	}
	for _, a := range n.addresses {
		facts = append(facts, a.String())
	}
	if len(n.addresses) == 0 {
		facts = append(facts, "no address")
	}
	return n.Name + " (" + strings.Join(facts, ", ") + ")"
}

// choose settles the interface and address. A zero address means that one is to
// be claimed on loopback.
func choose(all []nic, o Options) (net.Interface, netip.Addr, error) {
	n, err := chooseInterface(all, o)
	var address netip.Addr
	if err == nil {
		address, err = n.chooseAddress(o)
	}
	if err != nil {
		names := make([]string, len(all))
		for i, n := range all {
			names[i] = n.String()
		}
		err = fmt.Errorf("%w; the interfaces here are %s", err, strings.Join(names, ", "))
	}
	return n.Interface, address, err
}

func chooseInterface(all []nic, o Options) (nic, error) {
	name, zone := o.Interface, o.Address.Zone()
	if name == "" {
		name = zone
	} else if zone != "" && zone != name {
		return nic{}, fmt.Errorf("address %q names another interface than %q", o.Address, name)
	}
	fits := func(n nic) bool { return n.is(net.FlagLoopback) }
	missing := errors.New("there is no loopback interface: name another")
	switch {
	case name != "":
		fits = func(n nic) bool { return n.Name == name }
		missing = fmt.Errorf("there is no interface %q", name)
	case o.Address.IsValid():
		fits = func(n nic) bool { return n.holds(plain(o.Address)) }
		missing = fmt.Errorf("no interface has the address %s", o.Address)
	}
	i := slices.IndexFunc(all, fits)
	switch {
	case i < 0:
		return nic{}, missing
	case o.Address.IsValid() && slices.ContainsFunc(all[i+1:], fits):
		return nic{}, fmt.Errorf("several interfaces have the address %s: name one", o.Address)
	case !all[i].is(net.FlagUp):
		return nic{}, fmt.Errorf("interface %s is down: bring it up or name another", all[i].Name)
	case !all[i].is(net.FlagMulticast | net.FlagLoopback):
		return nic{}, fmt.Errorf("interface %s does not carry multicast: name another", all[i].Name)
	}
	return all[i], nil
}

func (n nic) chooseAddress(o Options) (netip.Addr, error) {
	if a := plain(o.Address); a.IsValid() {
		if !n.holds(a) {
			return a, fmt.Errorf("interface %s does not have the address %s: give one that it has", n.Name, a)
		}
		return a, nil
	}
	if n.is(net.FlagLoopback) && !o.IPv6 {
		return netip.Addr{}, nil
	}
	var best netip.Addr
	for _, a := range n.addresses {
		if a.Is6() == o.IPv6 && (!best.IsValid() || best.IsLinkLocalUnicast() && !a.IsLinkLocalUnicast()) {
			best = a
		}
	}
	if !best.IsValid() {
		version := 4
		if o.IPv6 {
			version = 6
		}
		return best, fmt.Errorf("interface %s has no IPv%d address, which the groups need", n.Name, version)
	}
	return best, nil
}
