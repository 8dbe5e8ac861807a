package panel

import (
	"slices"

	"talkaround/call"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/text"
)

// Private is the private call that PTT goes to, or nil.
func (f Face) Private() *call.PrivateStatus {
	i := slices.IndexFunc(f.PrivateCalls, func(p call.PrivateStatus) bool { return p.Selected })
	if i < 0 || f.Target != call.TargetPrivate {
		return nil
	}
	return &f.PrivateCalls[i]
}

// Broadcast is the broadcast that PTT goes to, or nil.
func (f Face) Broadcast() *call.BroadcastStatus {
	i := slices.IndexFunc(f.Broadcasts, func(b call.BroadcastStatus) bool { return b.Selected })
	if i < 0 || f.Target != call.TargetBroadcast {
		return nil
	}
	return &f.Broadcasts[i]
}

// OnGroup reports whether PTT goes to the selected group.
func (f Face) OnGroup() bool { return f.Private() == nil && f.Broadcast() == nil }

// targeted is the floor and the timers of the call that PTT goes to.
func (f Face) targeted() (call.FloorStatus, call.Timers) {
	if p := f.Private(); p != nil {
		return p.FloorStatus, p.Timers
	}
	if b := f.Broadcast(); b != nil {
		return b.FloorStatus, b.Timers
	}
	return f.FloorStatus, f.Status.Timers
}

// Alarmed reports whether the banner shows an emergency or imminent peril.
func (f Face) Alarmed() bool {
	if p := f.Private(); p != nil {
		return p.Emergency
	}
	return f.OnGroup() && Urgent(f.GroupStatus)
}

// Rings counts the calls of all kinds that await accept or reject.
func (f Face) Rings() int {
	return count(f.Groups, call.GroupStatus.Ringing) + count(f.Broadcasts, awaitsConsent) +
		count(f.PrivateCalls, func(p call.PrivateStatus) bool { return p.Ringing })
}

// Engaged reports whether the handset takes part in any call.
func (f Face) Engaged() bool {
	return count(slices.Concat(f.Groups, f.OtherMode), call.GroupStatus.InCall)+count(f.PrivateCalls, placed)+count(f.Broadcasts, onAir) > 0
}

// Alerting reports whether our own alert is up on the group.
func Alerting(g call.GroupStatus) bool { return g.AlertState == call.E2 }

// placed is a private call that PTT can be turned to.
func placed(p call.PrivateStatus) bool { return p.CallState == call.P2 || p.CallState == call.P4 }

func onAir(b call.BroadcastStatus) bool { return b.CallState == call.B2 && !b.Faded }

func awaitsConsent(b call.BroadcastStatus) bool { return b.CallState == call.B3 }

func count[T any](items []T, applies func(T) bool) int {
	n := 0
	for _, item := range items {
		if applies(item) {
			n++
		}
	}
	return n
}

// modeWidth is the least width at which Route has room for the mode.
const modeWidth = 30

// Route is the line that says where PTT goes, in which mode and whether encrypted,
// and with talk who has the floor.
func (f Face) Route(width int, talk bool) string {
	t := f.Theme
	lead, where := "PTT goes to ", "group "+GroupName(f.GroupStatus)
	switch p, b := f.Private(), f.Broadcast(); {
	case p != nil:
		where = "the private call with " + f.Name(p.Peer)
	case b != nil && b.Originator == f.User:
		where = "your broadcast on " + short(b.Name)
	case b != nil:
		lead, where = "PTT is locked by ", "the broadcast on "+short(b.Name)
	}
	ending := func(tail string) string {
		return text.Clip(" "+lead+t.Strong.Render(where), width-1-text.Width(tail)) + tail
	}
	protection := " · " + f.Protection(width/4)
	line, brief := ending(" · "+t.Strong.Render(f.mode())+protection), ending(protection)
	note := f.routeNote(width-text.Width(line)-3, talk)
	// Without a server the mode goes without saying, and gives way to the talker.
	if roomier := f.routeNote(width-text.Width(brief)-3, talk); width < modeWidth || talk && f.Server == nil && roomier != note {
		line, note = brief, roomier
	}
	return text.Spread(line, note, width-1)
}

// routeNote is "" if it has nothing to say that fits.
func (f Face) routeNote(room int, talk bool) (note string) {
	switch t := f.Theme; {
	case talk && (f.InCall() || !f.OnGroup()):
		style, words, _ := f.talk(room)
		note = style.Render(words)
	case f.NextCall() != nil:
		key := t.Strong.Render(radiokeys.NextCall.Label())
		if note = key + t.Quiet.Render(" turns it to the next call"); text.Width(note) > room {
			note = key + t.Quiet.Render(" next call")
		}
	}
	if text.Width(note) > room {
		return ""
	}
	return note
}

// NextCall is the commands that turn PTT to the next running call, or nil.
// The selected group always has a turn, so that there is a way back to it.
func (f Face) NextCall() []string {
	var turns [][]string
	at := -1
	add := func(current bool, commands ...string) {
		if current {
			at = len(turns)
		}
		turns = append(turns, commands)
	}
	for _, g := range f.Groups {
		if g.InCall() || g.Group == f.Group {
			add(g.Group == f.Group && f.OnGroup(), "group "+g.Name)
		}
	}
	for _, p := range f.PrivateCalls {
		if placed(p) && OneWord(p.Peer) {
			add(p.Selected, "private "+p.Peer)
		}
	}
	for _, g := range f.Groups {
		// join cannot choose among one group's broadcasts, so they share a turn.
		if slices.ContainsFunc(f.Broadcasts, func(b call.BroadcastStatus) bool { return b.Group == g.Group && onAir(b) && f.joinReaches(b) }) {
			add(f.Broadcast() != nil && f.Broadcast().Group == g.Group, "group "+g.Name, "join")
		}
	}
	if len(turns) == 0 || len(turns) == 1 && at == 0 {
		return nil
	}
	return turns[(at+1)%len(turns)]
}

// joinReaches is false where join would take the group's call instead.
func (f Face) joinReaches(b call.BroadcastStatus) bool {
	return !slices.ContainsFunc(f.Groups, func(g call.GroupStatus) bool {
		return g.Group == b.Group && !g.InCall() && (g.CallID != nil || calling(g))
	})
}
