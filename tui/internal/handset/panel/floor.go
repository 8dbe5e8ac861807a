package panel

import (
	"cmp"
	"fmt"
	"slices"

	"talkaround/call"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// The PTT control's place within the lines of Call.
const (
	ButtonLeft, ButtonTop     = 1, 1
	ButtonWidth, ButtonHeight = 7, 2
)

// Call is a title rule, the PTT control, the talker, the queue and the states.
func (f Face) Call(width int) []string {
	t := f.Theme
	floor, _ := f.targeted()
	button, label := t.Button, "space"
	switch {
	case holds(floor):
		button, label = t.Talking, "LIVE"
	case f.PTT:
		button, label = t.Selected, "WAIT"
	}
	key := func(s string) string {
		return text.Space(ButtonLeft) + button.Render(text.Centre(s, ButtonWidth)) + " "
	}
	room := width - ButtonLeft - ButtonWidth - 1
	style, talk, advice := f.talk(room)
	state := string(floor.FloorState)
	return slices.Concat([]string{
		text.Rule(t, f.callTitle(width-4), "", width),
		key("PTT") + style.Render(talk),
		key(label) + t.Quiet.Render(advice),
		f.labelled("Queue", f.queue(floor, width-labelWidth)),
	}, f.states(width-labelWidth), []string{
		f.labelled("Floor", text.First(width-labelWidth, state+t.Quiet.Render(" · "+floorMeaning(floor)), state)),
	})
}

// floorMeaning tells a free floor from a taken one, which on-network are one state.
func floorMeaning(floor call.FloorStatus) string {
	if floor.FloorState == call.UNoPermission && floor.Talker == "" {
		return "floor free"
	}
	return floor.FloorState.Meaning()
}

// states is two lines, of the call's machines.
func (f Face) states(width int) []string {
	if p := f.Private(); p != nil {
		return []string{f.labelled("Call", f.state(p.CallState)), f.labelled("Type", f.state(p.TypeState))}
	}
	if b := f.Broadcast(); b != nil {
		return []string{f.labelled("Call", f.state(b.CallState)), f.labelled("Type", "broadcast")}
	}
	state, kind := f.state(f.CallState), f.state(f.TypeState)
	if f.OnNetwork() {
		state, kind = progress(f.GroupStatus), cmp.Or(TypeName(f.CallType), "none")
	}
	if Alerting(f.GroupStatus) {
		kind = text.First(width, kind+" · "+f.state(f.AlertState), kind+" · "+f.Theme.Strong.Render(string(f.AlertState)))
	}
	return []string{f.labelled("Call", state), f.labelled("Type", kind)}
}

// Details is the IDs that Call abridges, for a window with lines to spare.
func (f Face) Details() []string {
	alert := f.labelled("Alert", f.state(f.AlertState))
	if p := f.Private(); p != nil {
		return []string{f.labelled("Peer", text.Safe(p.Peer)), f.labelled("Mode", commencement(*p)), alert}
	}
	if b := f.Broadcast(); b != nil {
		return []string{f.labelled("Group", text.Safe(b.Group)), f.labelled("Caller", text.Safe(b.Originator)), alert}
	}
	lines := []string{f.labelled("Group", text.Safe(f.Group))}
	if f.TalkerAlias != "" {
		lines = append(lines, f.labelled("Alias", text.Safe(f.TalkerAlias)))
	}
	if len(f.Participants) > 0 {
		var users []string
		for _, p := range f.Participants {
			users = append(users, p.User)
		}
		lines = append(lines, f.labelled("In it", inline(f.names(users), ", ", 2*maxName)))
	}
	if f.CallID != nil {
		lines = append(lines, f.labelled("Caller", text.Safe(f.Originator)), f.labelled("Since", f.clock(f.StartTime)))
	}
	return append(lines, alert)
}

func (f Face) callTitle(width int) string {
	switch p, b := f.Private(), f.Broadcast(); {
	case p != nil:
		return f.privateTitle(*p, width)
	case b != nil:
		id := fmt.Sprintf("Broadcast %d", b.CallID)
		return text.First(width, id+" by "+f.Name(b.Originator), id)
	case f.OnNetwork():
		return text.First(width, "Call through the server", "Call")
	case f.CallID == nil:
		return "Call"
	}
	id, by := fmt.Sprintf("Call %d", *f.CallID), " by "+f.Name(f.Originator)
	priority := ""
	if f.Priority != 0 {
		priority = fmt.Sprintf(" · PPPP %d", f.Priority)
	}
	return text.First(width, id+by+priority, id+priority)
}

func (f Face) state(s call.State) string {
	return f.Theme.Strong.Render(string(s)) + " " + s.Meaning()
}

// talk says in a few words who has the floor, or why nobody can have it.
func (f Face) talk(width int) (style theme.Style, talk, advice string) {
	t := f.Theme
	floor, _ := f.targeted()
	switch p, b := f.Private(), f.Broadcast(); {
	case p != nil && p.Ringing, b != nil && awaitsConsent(*b), f.OnGroup() && f.Ringing():
		return t.Strong, "Ringing", "a accepts, r rejects"
	case p != nil && p.PeerRinging:
		return t.Strong, "Waiting for an answer…", "l gives up"
	case p != nil && p.CallState == call.P2:
		return t.Strong, "Calling…", "l gives up"
	case p != nil && p.CallState != call.P4:
		return t.Strong, privateProgress(*p) + "…", ""
	case b != nil && b.Originator == f.User:
		style, talk, _ = f.floorTalk(floor, width)
		return style, talk, "space ends the broadcast"
	case b != nil:
		style, talk, _ = f.floorTalk(floor, width)
		return style, talk, "listen only; l leaves"
	case p != nil, f.InCall():
		return f.floorTalk(floor, width)
	case calling(f.GroupStatus):
		return t.Strong, "Calling…", ""
	case left(f.GroupStatus) && f.OnNetwork() && f.CanRejoin() && f.Server.Rejoin == f.Group:
		return style, "Not in the call", "j rejoins it"
	case left(f.GroupStatus):
		return style, "Not in the call", "c joins it"
	}
	return style, "No call", "press to call and talk"
}

func (f Face) floorTalk(floor call.FloorStatus, width int) (style theme.Style, talk, advice string) {
	t := f.Theme
	switch {
	case floor.Granted:
		return t.Talking, " YOUR TURN ", "press now to talk"
	case holds(floor):
		return t.Talking, " YOU ARE TALKING ", "space or let go to stop"
	}
	advice = "press to ask for a turn"
	switch floor.FloorState {
	case call.OQueued:
		advice = "queued; w withdraws"
	case call.UQueued:
		advice = "queued; letting go withdraws"
	case call.OPendingRequest, call.UPendingRequest:
		advice = "asking for the floor…"
	case call.OPendingGranted:
		return t.Strong, "Handing the floor over", ""
	}
	if floor.Talker == "" {
		if !f.PTT && !queued(floor) {
			advice = "press to talk"
		}
		return style, "Nobody is talking", advice
	}
	const verb = " is talking "
	name := f.Name(floor.Talker)
	if floor.TalkerAlias != "" {
		both := " " + aliased(name, floor)
		return t.Basic, text.First(width, both+verb, both+" talks ", both+" ", " "+aliased(text.Clip(name, width/2), floor)), advice
	}
	return t.Basic, " " + text.Clip(name, width-len(verb)-1) + verb, advice
}

// WhyQueued explains a wait for the floor in an emergency or imminent peril,
// where the user expects to be heard at once. It is "" at other times.
func (f Face) WhyQueued() string {
	kind := ""
	if p := f.Private(); p != nil && p.Emergency {
		kind = call.TypeEmergency
	} else if f.OnGroup() && Urgent(f.GroupStatus) {
		kind = TypeName(f.CallType)
	}
	if floor, _ := f.targeted(); kind == "" || !queued(floor) || floor.Granted {
		return ""
	}
	return "QUEUED  An " + kind + " cuts no talker off: only a higher floor priority does"
}

// queue puts our own place first, where no clipping can lose it.
func (f Face) queue(floor call.FloorStatus, width int) string {
	place := ""
	if floor.QueuePosition > 0 {
		place = fmt.Sprintf("you are #%d", floor.QueuePosition)
	} else if queued(floor) {
		place = "you wait"
	}
	if !slices.ContainsFunc(floor.Queue, func(id string) bool { return id != f.User }) {
		if place == "" && f.OnNetwork() {
			return f.Theme.Quiet.Render("you are not in it") // a server does not tell who is
		} else if place == "" {
			return f.Theme.Quiet.Render("empty")
		}
		return f.Theme.Strong.Render(place)
	}
	if place != "" {
		place += ": "
	}
	return f.Theme.Strong.Render(place) + inline(f.names(floor.Queue), ", ", width-len(place))
}
