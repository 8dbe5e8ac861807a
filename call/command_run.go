package call

import (
	"cmp"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/offnet/broadcast"
	"talkaround/call/internal/offnet/private"
	"talkaround/profile/suggest"
	"talkaround/wire"
)

func (h *Handset) join() {
	if g := h.selected; g.Known() && g.State != core.S3 || !h.joinBroadcast() {
		h.turnTo(g)
		g.Join()
	}
}

func (h *Handset) setLocation(c Command) {
	was := h.env.Location
	h.env.Location = c.location
	for _, alerts := range h.alerts {
		alerts.Moved()
	}
	if !c.tracked || was.Known != c.location.Known {
		h.scope().Note(core.Because("", "our location is now %s", cmp.Or(c.location.String(), "unknown")))
	}
}

func (h *Handset) reportStatus() {
	if !h.env.Quiet {
		s := h.Status(h.now())
		h.later(func() { h.emit(Event{Kind: EventStatus, Group: s.Group, Text: s.summary(), Status: &s}) })
	}
}

// toggle takes a tap just after the call ended under the talker as the "stop"
// that it was meant to be, not as a press on the next call.
func (h *Handset) toggle() {
	const reaction = 3 * time.Second
	if h.pressed != nil && h.pressed != h.target && h.env.Mono-h.turned < reaction {
		h.pressed = nil
		h.scope().Note(core.Because("", "PTT is up: the call that it was down on has ended"))
		return
	}
	// A broadcast outlasts the talk limit, and the tap still means "stop".
	h.ptt(!h.pttDown() && h.playback == nil && !h.broadcasting())
}

func (h *Handset) ptt(down bool) {
	if down && h.attempt != nil {
		h.endAttempt(Untested, "we are talking")
	}
	h.pressed = nil
	if down {
		h.pressed = h.target
		h.target.Press()
	} else {
		h.endPlayback()
		h.target.Release()
	}
}

func (h *Handset) dialGroup(t wire.CallType) {
	g := h.callOf(h.selected)
	returning := h.target != conversation(g) && g.Engaged() && !g.Ringing() && t.Rank() <= g.CallType().Rank()
	h.turnTo(g)
	if !returning {
		g.Dial(t)
	}
}

// accept also turns PTT to the call, as whoever answers expects.
func (h *Handset) accept() {
	c := h.ringing()
	if c.Ringing() {
		h.turnTo(c)
	}
	c.Accept()
}

func (h *Handset) privateTarget() (privateCall, bool) {
	p, ok := h.target.(privateCall)
	return p, ok
}

func (h *Handset) upgrade(t wire.CallType) {
	p, inPrivate := h.privateTarget()
	switch g := h.callOf(h.selected); {
	case inPrivate && t == wire.EmergencyGroupCall:
		p.Upgrade()
	case inPrivate && !g.Engaged():
		p.Session().Refuse(core.Because(private.Clause, "a private call has no imminent peril type"))
	default:
		if g.Engaged() {
			h.turnTo(g)
		}
		g.Upgrade(t)
	}
}

// cancel acts where there is something to cancel, the target first.
func (h *Handset) cancel(c Command) {
	g := h.selected
	if c.has(wordAlert) {
		h.cancelAlert()
		return
	}
	t := c.groupCallType()
	if p, ok := h.privateTarget(); ok && t == wire.EmergencyGroupCall && (p.CallType() == wire.EmergencyPrivateCall || h.callOf(g).CallType() != t) {
		p.Cancel()
		return
	}
	call := h.callOf(g)
	if other := h.otherCallOf(g); call.CallType() != t || !call.Engaged() {
		if other != nil && other.CallType() == t {
			call = other
		}
	}
	if t == wire.EmergencyGroupCall && endsEmergency(call) {
		h.alertsOf(g).EndEmergency()
	} else {
		call.Cancel(t)
	}
}

// groupNamed refuses the command, and is nil, if the profile has no such group.
func (h *Handset) groupNamed(name string) *talkgroup {
	var names []string
	for _, g := range h.groups {
		if strings.EqualFold(g.Config.Name, name) || g.Config.ID == name {
			return g
		}
		names = append(names, g.Config.Name)
	}
	h.scope().Refuse(core.Because("", "no group %.40q%s; the profile has %s",
		name, suggest.Hint(name, names), strings.Join(names, ", ")))
	return nil
}

func (h *Handset) selectGroup(name string) {
	g := h.groupNamed(name)
	if g == nil {
		return
	}
	// Tuning in to a group that has only a broadcast is listening to that.
	b := h.broadcastOn(g, func(b *broadcast.Machine) bool { return b.State == core.B2 && !b.Faded() })
	if b != nil && g != h.selected && !h.callOf(g).Engaged() {
		h.turnTo(b)
	} else {
		h.turnTo(h.callOf(g))
	}
}

// quit leaves an alert standing: stopping the program does not mean that the
// danger is over.
func (h *Handset) quit() {
	if h.attempt != nil {
		h.endAttempt(Untested, "the handset was stopped")
	}
	for _, c := range h.conversations() {
		if c.Engaged() {
			c.Leave()
		}
	}
	if h.client != nil && h.client.State != core.Offline {
		h.client.Stop()
		for _, alerts := range h.alerts {
			alerts.Quit()
		}
	}
}
