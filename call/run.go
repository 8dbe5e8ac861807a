package call

import (
	"strings"

	"talkaround/call/internal/basic"
	"talkaround/call/internal/core"
	"talkaround/profile/suggest"
	"talkaround/wire"
)

// run hands a command to the machine that it is for.
func (h *Handset) run(now Instant, c Command) {
	g := h.selected
	switch c.verb {
	case "group":
		h.selectGroup(c.operand)
	case "call":
		g.Dial(c.groupCallType())
	case "join":
		g.Join()
	case "accept":
		h.ringing().Accept()
	case "reject":
		h.ringing().Reject()
	case "leave":
		g.Leave()
	case "upgrade":
		g.Upgrade(c.groupCallType())
	case "cancel":
		g.Cancel(c.groupCallType())
	case "press", "release", "ptt":
		h.ptt(c.verb == "press" || c.verb == "ptt" && !g.Media.Floor.PTT)
	case "position":
		g.Media.Floor.AskPosition()
	case "withdraw":
		g.Media.Floor.Withdraw()
	case "probe":
		g.Probe()
	case "status":
		s := h.Status(now)
		h.emit(Event{Kind: EventStatus, Group: s.Group, Text: s.summary(), Status: &s})
	case "quit":
		h.quit()
	default:
		h.scope().Refuse(core.Because("", "no such command"))
	}
}

func (c Command) groupCallType() wire.CallType {
	switch {
	case c.has("emergency"):
		return wire.EmergencyGroupCall
	case c.has("peril"):
		return wire.ImminentPerilGroupCall
	}
	return wire.BasicGroupCall
}

func (h *Handset) ptt(down bool) {
	if down {
		h.selected.Press()
	} else {
		h.selected.Media.Floor.Release()
	}
}

// ringing is the group that accept and reject are for: the selected one if it
// rings, else the ringing one of the highest type.
func (h *Handset) ringing() *basic.Machine {
	best := h.selected
	if best.Ringing() {
		return best
	}
	for _, g := range h.groups {
		if g.Ringing() && (!best.Ringing() || g.CallType().Rank() > best.CallType().Rank()) {
			best = g
		}
	}
	// Whoever answers a call expects PTT to go to it.
	if h.command.verb == "accept" {
		h.turnTo(best)
	}
	return best
}

func (h *Handset) selectGroup(name string) {
	var names []string
	for _, g := range h.groups {
		if strings.EqualFold(g.Config.Name, name) || g.Config.ID == name {
			h.turnTo(g)
			return
		}
		names = append(names, g.Config.Name)
	}
	h.scope().Refuse(core.Because("", "no group %.40q%s; the profile has %s",
		name, suggest.Hint(name, names), strings.Join(names, ", ")))
}

// turnTo selects a group. PTT is let up first, so that nobody goes on talking
// into a call that is no longer on screen.
func (h *Handset) turnTo(g *basic.Machine) {
	if g == h.selected {
		return
	}
	h.ptt(false)
	h.selected = g
	g.Note(core.Because("", "selected group %s", g.Config.Name))
}

func (h *Handset) quit() {
	for _, g := range h.groups {
		if g.Engaged() {
			g.Leave()
		}
	}
}
