package udp

import (
	"net"
	"net/netip"
	"strings"
	"testing"
)

func TestChoose(t *testing.T) {
	ip := netip.MustParseAddr
	const lan = net.FlagUp | net.FlagMulticast
	all := []nic{
		{net.Interface{Name: "a", Flags: lan}, []netip.Addr{ip("fe80::1"), ip("192.0.2.1"), ip("2001:db8::1")}},
		{net.Interface{Name: "lo", Flags: net.FlagUp | net.FlagLoopback}, []netip.Addr{ip("127.0.0.1")}},
		{net.Interface{Name: "b", Flags: lan}, []netip.Addr{ip("fe80::1")}},
		{net.Interface{Name: "off", Flags: net.FlagMulticast}, nil},
		{net.Interface{Name: "tun", Flags: net.FlagUp}, []netip.Addr{ip("192.0.2.9")}},
	}
	for _, c := range []struct {
		o    Options
		want string
	}{
		{Options{}, "lo invalid IP"},
		{Options{Address: ip("127.0.0.9")}, "lo 127.0.0.9"},
		{Options{Address: ip("::ffff:192.0.2.1")}, "a 192.0.2.1"},
		{Options{Interface: "a"}, "a 192.0.2.1"},
		{Options{Interface: "a", IPv6: true}, "a 2001:db8::1"},
		{Options{Interface: "b", IPv6: true}, "b fe80::1"},
		{Options{Address: ip("fe80::1%b")}, "b fe80::1"},
		{Options{Address: ip("fe80::1")}, "several interfaces"},
		{Options{Interface: "a", Address: ip("fe80::1%b")}, "names another interface"},
		{Options{Interface: "b"}, "no IPv4 address"},
		{Options{Interface: "c"}, `no interface "c"; the interfaces here are a (fe80::1, 192.0.2.1, 2001:db8::1), lo`},
		{Options{Interface: "off"}, "is down"},
		{Options{Interface: "tun"}, "does not carry multicast"},
		{Options{Interface: "a", Address: ip("127.0.0.2")}, "does not have the address"},
		{Options{Address: ip("192.0.2.77")}, "no interface has the address"},
	} {
		iface, address, err := choose(all, c.o)
		got := iface.Name + " " + address.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %q, want %q", c.o, got, c.want)
		}
	}
}
