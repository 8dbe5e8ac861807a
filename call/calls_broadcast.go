package call

import (
	"net/netip"
	"slices"

	"talkaround/call/internal/core"
	"talkaround/call/internal/offnet/broadcast"
	"talkaround/wire"
)

// maxBroadcasts bounds the broadcasts of others that are kept at once; the
// oldest makes room.
const maxBroadcasts = 16

func (h *Handset) startBroadcast() {
	if b := h.broadcastOn(h.selected, (*broadcast.Machine).Ours); b != nil {
		h.turnTo(b)
		h.ptt(true)
		return
	}
	b := broadcast.New(&h.env, h.selected.Config)
	h.broadcasts = append(h.broadcasts, b)
	h.turnTo(b)
	h.pressed = b
	b.Start()
}

// broadcasting reports whether PTT goes to a broadcast of ours.
func (h *Handset) broadcasting() bool {
	b, ok := h.target.(*broadcast.Machine)
	return ok && b.Ours()
}

// broadcastOn finds the latest of a group's broadcasts that is wanted.
func (h *Handset) broadcastOn(g *talkgroup, wanted func(*broadcast.Machine) bool) *broadcast.Machine {
	for _, b := range slices.Backward(h.broadcasts) {
		if b.Config == g.Config && wanted(b) {
			return b
		}
	}
	return nil
}

// joinBroadcast turns to the selected group's broadcast, even one that was
// declined or left, and reports whether there is one.
func (h *Handset) joinBroadcast() bool {
	b := h.broadcastOn(h.selected, func(b *broadcast.Machine) bool { return !b.Faded() })
	if b == nil {
		return false
	}
	h.turnTo(b)
	if b.State != core.B2 {
		b.Accept()
	}
	return true
}

func (h *Handset) receiveBroadcast(g *talkgroup, m *wire.Message, from netip.Addr) {
	b := h.broadcastOn(g, func(b *broadcast.Machine) bool { return b.ID == m.CallID })
	if b == nil {
		b = h.addBroadcast(g, m)
	}
	news := !b.Announced()
	b.Receive(m, from)
	if _, inPrivate := h.privateTarget(); news && b.Announced() && b.State == core.B2 && g == h.selected && !inPrivate {
		h.offerTarget(b)
	}
}

func (h *Handset) addBroadcast(g *talkgroup, m *wire.Message) *broadcast.Machine {
	if len(h.broadcasts) >= maxBroadcasts && m.Type == wire.GroupCallBroadcast {
		if i := slices.IndexFunc(h.broadcasts, func(b *broadcast.Machine) bool { return !b.Ours() }); i >= 0 {
			h.broadcasts[i].Forget()
		}
	}
	b := broadcast.New(&h.env, g.Config)
	h.broadcasts = append(h.broadcasts, b)
	return b
}
