package check

import (
	"net/netip"

	"talkaround/wire"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

// onNetwork reports whether a frame is SIP, or floor control or voice of a
// server's call. The rules are for off-network calls, and would blame a server
// for the voice that it relays under the talker's SSRC.
func (c *Checker) onNetwork(f *Frame) bool {
	switch {
	case f.Protocol == wire.SIP:
		ends := []netip.AddrPort{f.From, f.To}
		if m, err := sipmsg.Parse(f.Data); err == nil {
			ends = append(ends, mediaOf(string(m.Part(sipmsg.SDPType)))...)
		}
		for _, end := range ends {
			if end.Port() != 0 {
				c.served.at(plain(end))
			}
		}
		return true
	case len(c.served.keys) == 0:
		return false
	case f.Protocol == wire.MONP:
		// An off-network call may take over a port that a server's call had.
		m, _ := wire.Decode(f.Data)
		for _, end := range mediaOf(m.SDP) {
			c.served.remove(plain(end))
		}
		return false
	}
	return !f.To.Addr().IsMulticast() && (c.served.byKey[plain(f.From)] != nil || c.served.byKey[plain(f.To)] != nil)
}

func mediaOf(description string) []netip.AddrPort {
	d, err := sdp.Parse(description)
	if err != nil {
		return nil
	}
	return []netip.AddrPort{netip.AddrPortFrom(d.Address, d.AudioPort), netip.AddrPortFrom(d.FloorAddress, d.FloorPort)}
}

func plain(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}
