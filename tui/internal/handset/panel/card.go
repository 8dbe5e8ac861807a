package panel

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// deadlines are the timers whose end a user notices. The rest repeat a frame,
// or run for longer than anyone watches.
var deadlines = []profile.Timer{
	profile.TFG4, profile.TFG5, profile.TFG13, profile.TFG14, profile.TFP2, profile.TFP5, profile.TFP8, profile.TFP9,
	profile.TFB1, profile.TFB3, profile.TFE1, profile.T206, profile.T207, profile.T233, profile.T132,
}

// Deadlines lists the timers that matter, of every call, the soonest first.
func Deadlines(s call.Status) call.Timers {
	timers := s.AllTimers()
	for _, g := range s.Groups {
		if g.Group != s.Group {
			timers = append(timers, g.Timers...)
		}
	}
	timers = slices.DeleteFunc(timers, func(t call.Timer) bool {
		shortLimit := t.Name == profile.TFG6 && t.Left.Hours() < 1
		return !shortLimit && !slices.Contains(deadlines, t.Name)
	})
	slices.SortStableFunc(timers, func(a, b call.Timer) int { return cmp.Compare(a.Left, b.Left) })
	return timers
}

// Card is the handset in a narrow column, as an onlooker sees it: five lines, or
// ten if tall.
func (f Face) Card(width int, tall bool) []string {
	style, forms := f.headline()
	fill := []string{text.First(width, forms...), f.cardCall(width - 2)}
	timers := 1
	if tall {
		fill, timers = []string{"", fill[0], fill[1], ""}, 3
	}
	for i, line := range fill {
		fill[i] = style.Render(text.Centre(line, width))
	}
	lines := append(fill, " "+f.cardStates(width-1), f.cardFloor(width))
	if tall {
		lines = append(lines, f.Theme.Quiet.Render(" PTT goes to "+f.cardTarget()))
	}
	return append(lines, text.Block(f.cardTimers(width), timers)...)
}

// who is Name for an onlooker, to whom nobody is "you".
func (f Face) who(id string) string {
	if id == f.User {
		return short(text.UserPart(id))
	}
	return f.Name(id)
}

func (f Face) cardTarget() string {
	if p := f.Private(); p != nil {
		return f.who(p.Peer)
	}
	return GroupName(f.GroupStatus)
}

func (f Face) cardCall(width int) string {
	switch p, b := f.Private(), f.Broadcast(); {
	case p != nil:
		return "with " + f.who(p.Peer)
	case b != nil:
		return "by " + f.who(b.Originator)
	case f.OnNetwork() && f.CallType != "" && (!Urgent(f.GroupStatus) || f.LastChangeUser == ""):
		return "on " + GroupName(f.GroupStatus)
	case Urgent(f.GroupStatus):
		by := "by " + f.who(f.LastChangeUser)
		return text.First(width, "raised "+by, by)
	case f.CallID != nil:
		id := fmt.Sprint("call ", *f.CallID)
		return text.First(width, id+" by "+f.who(f.Originator), id)
	case len(f.PrivateCalls) > 0 && f.PrivateCalls[0].Ringing:
		return "from " + f.who(f.PrivateCalls[0].Peer)
	}
	return text.First(width, "no call on "+GroupName(f.GroupStatus), "no call")
}

func (f Face) cardStates(width int) string {
	state, kind := f.CallState, f.TypeState
	switch p, b := f.Private(), f.Broadcast(); {
	case p != nil:
		state, kind = p.CallState, p.TypeState
	case b != nil:
		state, kind = b.CallState, ""
	case f.OnNetwork() && (f.CallType != "" || len(f.PrivateCalls) == 0):
		return progress(f.GroupStatus)
	case f.CallID == nil && len(f.PrivateCalls) > 0:
		state, kind = f.PrivateCalls[0].CallState, ""
	case f.CallID == nil && Alerting(f.GroupStatus):
		state, kind = f.AlertState, ""
	}
	if kind == "" || kind == call.T0 || kind == call.Q0 {
		return text.Clip(f.state(state), width)
	}
	bareState, bareKind := f.Theme.Strong.Render(string(state)), f.Theme.Strong.Render(string(kind))
	return text.First(width, f.state(state)+" · "+f.state(kind), f.state(state)+" · "+bareKind,
		bareState+" · "+f.state(kind), bareState+" · "+bareKind)
}

func (f Face) cardFloor(width int) string {
	t := f.Theme
	switch floor, _ := f.targeted(); {
	case holds(floor):
		return t.Talking.Render(text.Centre("TALKING", width))
	case floor.Granted:
		return t.Strong.Render(" granted: press PTT")
	case queued(floor) && floor.Talker != "":
		return " " + text.First(width-1, "queued, hears "+f.who(floor.Talker), "queued")
	case floor.Talker != "" && floor.Talker != f.User:
		name := t.Strong.Render(aliased(f.who(floor.Talker), floor))
		return " " + text.First(width-1, "hears "+name, "← "+name)
	case floor.FloorState == "" || floor.FloorState == call.StartStop:
		return ""
	default:
		return " " + floorMeaning(floor)
	}
}

// gists is the word for a timer when there is room for only one.
var gists = map[profile.Timer]string{
	profile.TFG13: "lapses", profile.TFG14: "lapses", profile.TFE1: "lapses",
	profile.TFG6: "limit", profile.TFP5: "limit", profile.TFB1: "limit", profile.T206: "limit", profile.T207: "limit",
	profile.TFG11: "repeat", profile.TFG12: "repeat", profile.TFE2: "repeat", profile.TFB2: "repeat",
	profile.TFG4: "answer", profile.TFP9: "answer", profile.TFB3: "answer",
}

// cardTimers puts those that matter first, and the repeats of frames after them.
func (f Face) cardTimers(width int) []string {
	timers := Deadlines(f.Status)
	for _, timer := range f.AllTimers() {
		if slices.Contains([]profile.Timer{profile.TFG11, profile.TFG12, profile.TFE2, profile.TFB2}, timer.Name) {
			timers = append(timers, timer)
		}
	}
	var lines []string
	for _, timer := range timers {
		name, left := " "+f.Theme.Strong.Render(string(timer.Name))+" ", countdown(timer)
		lines = append(lines, text.First(width, name+left+" "+timer.Name.Meaning(), name+left+" "+gists[timer.Name], name+left))
	}
	return lines
}

// CardAlerts names the users whose alerts the handset holds, or is "".
func (f Face) CardAlerts(width int) string {
	if len(f.Alerts) == 0 {
		return ""
	}
	var names []string
	for _, a := range f.Alerts {
		names = append(names, f.who(a.User))
	}
	const lead = "ALERT: "
	return f.Theme.Emergency.Render(text.Centre(lead+inline(names, ", ", width-len(lead)), width))
}

// CardAttempt is the result of the handset's last attempt, or "".
func (f Face) CardAttempt(width int) string {
	a := f.LastAttempt
	if a == nil {
		return ""
	}
	words := strings.ToUpper(string(a.Result))
	if a.Result != call.Untested {
		words += fmt.Sprintf(" %d of %d", a.Returned, a.Sent)
	}
	return ResultStyle(f.Theme, a.Result).Render(text.Centre(words, width))
}

// ResultStyle is the fill for an attempt's result. Red is left to emergencies.
func ResultStyle(t *theme.Theme, r call.Result) theme.Style {
	return map[call.Result]theme.Style{call.Good: t.Talking, call.Poor: t.Peril, call.Silent: t.Refusal, call.Untested: t.Button}[r]
}
