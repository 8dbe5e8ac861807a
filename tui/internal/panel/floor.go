package panel

import (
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
	button, label := t.Button, "space"
	switch {
	case f.FloorState == "O: has permission":
		button, label = t.Talking, "LIVE"
	case f.PTT:
		button, label = t.Selected, "WAIT"
	}
	key := func(s string) string {
		return text.Space(ButtonLeft) + button.Render(text.Centre(s, ButtonWidth)) + " "
	}
	room := width - ButtonLeft - ButtonWidth - 1
	style, talk, advice := f.talk(room)
	floor := string(f.FloorState)
	return []string{
		text.Rule(t, f.callTitle(width-4), "", width),
		key("PTT") + style.Render(talk),
		key(label) + t.Quiet.Render(advice),
		f.labelled("Queue", f.queue(width-labelWidth)),
		f.labelled("Call", f.state(f.CallState)),
		f.labelled("Type", f.state(f.TypeState)),
		f.labelled("Floor", text.First(width-labelWidth, floor+t.Quiet.Render(" · "+f.FloorState.Meaning()), floor)),
	}
}

// Details is the IDs that Call abridges, for a window with lines to spare.
func (f Face) Details() []string {
	lines := []string{f.labelled("Group", text.Safe(f.Group))}
	if f.CallID != nil {
		lines = append(lines, f.labelled("Caller", text.Safe(f.Originator)), f.labelled("Since", f.clock(f.StartTime)))
	}
	return lines
}

func (f Face) callTitle(width int) string {
	if f.CallID == nil {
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

// Talk says in a few words who has the floor.
func (f Face) Talk(width int) string {
	style, talk, _ := f.talk(width)
	return style.Render(talk)
}

func (f Face) talk(width int) (style theme.Style, talk, advice string) {
	t := f.Theme
	switch {
	case f.Ringing():
		return t.Strong, "Ringing", "a accepts, r rejects"
	case calling(f.GroupStatus):
		return t.Strong, "Calling…", ""
	case left(f.GroupStatus):
		return style, "Not in the call", "c joins it"
	case !f.InCall():
		return style, "No call", "press to call and talk"
	case f.Granted:
		return t.Talking, " YOUR TURN ", "press now to talk"
	case f.FloorState == "O: has permission":
		return t.Talking, " YOU ARE TALKING ", "space or let go to stop"
	}
	advice = "press to ask for a turn"
	switch f.FloorState {
	case "O: queued":
		advice = "queued; w withdraws"
	case "O: pending request":
		advice = "asking for the floor…"
	case "O: pending granted":
		return t.Strong, "Handing the floor over", ""
	}
	if f.Talker == "" {
		if !f.PTT && f.FloorState != "O: queued" {
			advice = "press to talk"
		}
		return style, "Nobody is talking", advice
	}
	const verb = " is talking "
	return t.Basic, " " + text.Clip(f.Name(f.Talker), width-len(verb)-1) + verb, advice
}

// queue puts our own place first, where no clipping can lose it.
func (f Face) queue(width int) string {
	place := ""
	if f.QueuePosition > 0 {
		place = fmt.Sprintf("you are #%d", f.QueuePosition)
	} else if f.FloorState == "O: queued" {
		place = "you wait"
	}
	if !slices.ContainsFunc(f.Queue, func(id string) bool { return id != f.User }) {
		if place == "" {
			return f.Theme.Quiet.Render("empty")
		}
		return f.Theme.Strong.Render(place)
	}
	if place != "" {
		place += ": "
	}
	names := make([]string, len(f.Queue))
	for i, id := range f.Queue {
		names[i] = f.Name(id)
	}
	return f.Theme.Strong.Render(place) + inline(names, ", ", width-len(place))
}
