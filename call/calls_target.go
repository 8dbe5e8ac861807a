package call

import (
	"slices"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/offnet/broadcast"
	"talkaround/call/internal/offnet/private"
	ongroup "talkaround/call/internal/onnet/group"
	"talkaround/wire"
)

// conversation is a group call, a private call or a broadcast, as the user's
// buttons see it.
type conversation interface {
	Engaged() bool
	Ringing() bool
	CallType() wire.CallType
	Session() *media.Session
	Accept()
	Reject()
	Leave()
	Press()
	Release()
}

// conversations lists private calls, broadcasts and then every group's calls.
func (h *Handset) conversations() []conversation {
	var all []conversation
	for _, p := range h.privateCalls() {
		all = append(all, p)
	}
	// The latest first: an earlier one on its ports is one whose END was lost.
	for _, b := range slices.Backward(h.broadcasts) {
		all = append(all, b)
	}
	for _, g := range h.groups {
		all = append(all, g)
	}
	for _, c := range h.online {
		all = append(all, c)
	}
	return all
}

func (h *Handset) pttDown() bool { return h.target.Session().Control.Button().Down }

// rank is how urgent a call is; one that we are not in ranks below all.
func rank(c conversation) int {
	if !c.Engaged() {
		return -1
	}
	return c.CallType().Rank()
}

// turnTo makes a call the target. PTT is let up first, so that nobody goes on
// talking into a call that is no longer on screen.
func (h *Handset) turnTo(c conversation) {
	if c == h.target {
		return
	}
	if h.target.Engaged() {
		h.ptt(false)
	}
	h.target, h.turned = c, h.env.Mono
	s := c.Session().Scope
	if s.Peer != "" {
		route := ""
		if s.OnNetwork {
			route = " through the server"
		} else if h.client != nil && h.client.Usable() {
			route = ", off-network"
		}
		s.Note(core.Because("", "PTT goes to the private call with %s%s", core.Name(s.Peer), route))
		return
	}
	h.selected = h.group(s.Group)
	switch name := h.selected.Config.Name; c.(type) {
	case *talkgroup:
		h.direct = true
		s.Note(core.Because("", "PTT goes to group %s, off-network", name))
	case *ongroup.Call:
		h.direct = false
		s.Note(core.Because("", "PTT goes to group %s through the server", name))
	default:
		s.Note(core.Because("", "PTT goes to the broadcast on %s", name))
	}
}

// offerTarget lets a call that connected by itself take PTT, but never from a
// user who is talking or from a more urgent call.
func (h *Handset) offerTarget(c conversation) {
	if !h.pttDown() && rank(c) >= rank(h.target) {
		h.turnTo(c)
	}
}

// ringing is the call that accept and reject are for: the most urgent, and
// among equals a private call, then one on the selected group. If none rings
// it is the selected group, which refuses.
func (h *Handset) ringing() conversation {
	var best conversation = h.selected
	score := -1
	for _, c := range h.conversations() {
		if !c.Ringing() {
			continue
		}
		s := 3 * rank(c)
		if about := c.Session().Subject; about.Peer != "" {
			s += 2
		} else if about.Group == h.selected.Group {
			s++
		}
		if s > score {
			best, score = c, s
		}
	}
	return best
}

// leaving is the call that leave is for: the target if we are in it, or else
// one that rings, a private call, or the group's call in the other mode.
func (h *Handset) leaving() conversation {
	if h.target.Engaged() {
		return h.target
	}
	if c := h.ringing(); c.Ringing() {
		return c
	}
	for _, p := range h.privateCalls() {
		if p.Engaged() {
			return p
		}
	}
	if c := h.otherCallOf(h.selected); c != nil {
		return c
	}
	return h.target
}

// tidy drops idle machines, and takes PTT back from a call that has ended.
func (h *Handset) tidy() {
	if h.client != nil {
		h.followMode()
		h.followNews()
	}
	current := h.callOf(h.selected)
	// Another's broadcast must not keep the user from talking in an emergency,
	// nor after it has faded.
	if b, ok := h.target.(*broadcast.Machine); ok && !b.Ours() && (rank(current) > 0 || b.Faded()) {
		h.turnTo(current)
	}
	if _, isGroup := h.target.(groupCall); !isGroup && !h.target.Engaged() {
		var next conversation = current
		for _, p := range h.privates {
			if p.State == core.P4 && rank(p) >= rank(next) {
				next = p
			}
		}
		for _, p := range h.relayed.List {
			if p.State == core.P4 && rank(p) >= rank(next) {
				next = p
			}
		}
		h.turnTo(next)
	}
	h.relayed.Tidy()
	h.privates = slices.DeleteFunc(h.privates, func(p *private.Machine) bool { return p.State == core.P0 })
	h.broadcasts = slices.DeleteFunc(h.broadcasts, func(b *broadcast.Machine) bool { return b.State == core.B1 })
}
