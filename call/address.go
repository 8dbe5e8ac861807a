package call

import (
	"net/netip"

	"talkaround/call/internal/core"
)

// SetAddress gives the handset another address of the same IP version. Group
// calls go on, the peer of a private call is told, and a server gets a fresh registration.
func (h *Handset) SetAddress(now Instant, a netip.Addr) Output {
	old := h.env.Address
	h.env.Address = a
	for _, s := range h.sessions {
		s.Local = s.Local.Moved(old, a)
	}
	h.begin(now)
	h.scope().Note(core.Because("", "our address is now %s; it was %s", a, old))
	for _, p := range h.privates {
		p.Moved(old)
	}
	if h.client != nil {
		h.client.Moved()
	}
	h.listEndpoints()
	return h.finish(now)
}

// Unsent says that a packet of the last step did not leave, so that findings
// go on numbering frames as a capture does. With a Link it is not needed.
func (h *Handset) Unsent() {
	if h.watch != nil {
		h.watch.packets--
	}
}
