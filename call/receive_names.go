package call

import (
	"cmp"
	"net/netip"

	"talkaround/call/internal/core"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/sdp"
)

// hearMONP notes who sent a message, where it tells.
func (h *Handset) hearMONP(m *wire.Message, d *sdp.Session, peer string, from netip.Addr) {
	switch m.Type {
	default:
		h.hear(cmp.Or(m.Sender, peer), from)
	case wire.GroupCallBroadcast, wire.GroupCallBroadcastEnd, wire.GroupEmergencyAlert:
		h.hear(m.Originator, from)
	case wire.GroupCallEmergencyEnd, wire.GroupCallImminentPerilEnd:
		h.hear(m.LastChangeUser, from)
	case wire.GroupCallAnnouncement:
		// Any member repeats an announcement. It is the originator's own only
		// if it comes from the address in the SDP's o= line.
		if d != nil && d.Origin == from.WithZone("") {
			h.hear(m.Originator, from)
		} else if !h.env.Heard.Knows(m.Originator) {
			h.hear(m.Originator, netip.Addr{})
		}
	}
}

// hear records a user other than ourselves, whom others name too.
func (h *Handset) hear(user string, from netip.Addr) *core.Peer {
	if user == "" || user == h.env.Me() || len(user) > core.MaxID {
		return &core.Peer{}
	}
	return h.env.Heard.Hear(user, from, h.env.Wall)
}

// hearFloor learns which user is behind which SSRC.
func (h *Handset) hearFloor(m *floor.Message, from netip.Addr) {
	switch m.Type {
	case floor.Deny:
		// It names the user who was refused, not its sender.
	case floor.Granted:
		if m.HasParty && m.Party != m.SSRC {
			h.hear(m.User, netip.Addr{}).Uses(m.Party)
			return
		}
		h.hear(m.User, from).Uses(m.SSRC)
	case floor.QueuePositionInfo:
		// Some stacks name the queued user here instead of themselves.
		if len(m.Queue) > 0 && m.Queue[0].User != m.User {
			h.hear(m.User, from).Uses(m.SSRC)
		}
	default:
		h.hear(m.User, from).Uses(m.SSRC)
	}
}
