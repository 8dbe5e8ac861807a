package profile

import (
	"net/netip"
)

// registry remembers what groups and contacts have taken, to find clashes.
// Zero values are skipped: they were missing or wrong, and are reported already.
type registry struct {
	monpPort uint16
	family   netip.Addr // the first address, which sets the IP family
	labels   map[label]int
	sockets  map[netip.AddrPort]int // both to the line of the table that holds it
}

// label is a name or an ID among the groups, or among the contacts.
type label struct{ table, key, value string }

func newRegistry(n Network) *registry {
	return &registry{monpPort: n.Port, family: n.Address, labels: map[label]int{}, sockets: map[netip.AddrPort]int{}}
}

func (r *registry) addGroup(t *table, g Group) {
	r.addIdentity(t, g.Name, g.ID)
	r.checkFamily(t, g.Address)
	mediaFree := r.addPort(t, "media_port", g.Address, g.MediaPort)
	switch {
	case g.FloorPort != 0 && g.FloorPort == g.MediaPort:
		t.fail("floor_port", "%d is also the media port; give each its own", g.FloorPort)
	case mediaFree || t.has("floor_port"): // otherwise it moves with the media port
		r.addPort(t, "floor_port", g.Address, g.FloorPort)
	}
}

func (r *registry) addIdentity(t *table, name, id string) {
	if r.addLabel(t, "id", id) || t.has("name") { // otherwise it changes with the ID
		r.addLabel(t, "name", name)
	}
}

func (r *registry) addLabel(t *table, key, value string) bool {
	l := label{t.at.name, key, value}
	if line, taken := r.labels[l]; taken && value != "" {
		t.fail(key, "%q is already the %s of the %s on line %d; give each its own %[2]s", clip(value), key, l.table, line)
		return false
	}
	r.labels[l] = t.at.line
	return true
}

func (r *registry) addPort(t *table, key string, addr netip.Addr, port uint16) bool {
	socket := netip.AddrPortFrom(addr, port)
	line, taken := r.sockets[socket]
	switch {
	case port == r.monpPort:
		t.fail(key, "%d is also the MONP port (network.port); set another %s", port, key)
	case taken && addr.IsValid() && port != 0:
		t.fail(key, "%s is already used by the group on line %d; set another address or %s", socket, line, key)
	default:
		r.sockets[socket] = t.at.line
		return true
	}
	return false
}

func (r *registry) checkFamily(t *table, addr netip.Addr) {
	if !r.family.IsValid() {
		r.family = addr
	}
	if addr.IsValid() && addr.Is4() != r.family.Is4() {
		t.fail("address", "%s and %s are of different IP families; use IPv4 or IPv6 throughout", addr, r.family)
	}
}
