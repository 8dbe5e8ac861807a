package panel

import (
	"fmt"
	"strings"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/tui/internal/banner"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// Banner is the selected group's call type: letterRows of block letters, then
// one line of plain words.
func (f Face) Banner(width, letterRows int) []string {
	style, forms := f.headline()
	lines := append(banner.Draw(width-2, letterRows, forms...), f.summary(width-2))
	for i, line := range lines {
		lines[i] = style.Render(text.Centre(line, width))
	}
	return lines
}

func (f Face) headline() (theme.Style, []string) {
	t := f.Theme
	switch {
	case f.CallType == Emergency:
		return t.Emergency, []string{"EMERGENCY"}
	case f.CallType == Peril:
		return t.Peril, []string{"IMMINENT PERIL", "PERIL"}
	case f.Ringing():
		return t.Ringing, []string{"INCOMING CALL", "INCOMING"}
	case f.InCall():
		return t.Basic, []string{"BASIC CALL", "BASIC"}
	case calling(f.GroupStatus):
		return t.Basic, []string{"CALLING"}
	}
	return t.Quiet, []string{"STANDBY"}
}

func (f Face) summary(width int) string {
	group := GroupName(f.GroupStatus)
	kind := TypeName(f.CallType)
	if Urgent(f.GroupStatus) {
		kind = strings.ToUpper(kind)
	}
	switch {
	case calling(f.GroupStatus):
		return text.First(width, strings.TrimSpace(kind+" calling "+group+" · listening for a call to join"), "calling "+group)
	case f.CallType == "":
		return text.First(width, "no call on "+group)
	}
	what, note := kind+" call on "+group, ""
	switch {
	case f.Ringing():
		note = " · RINGING"
	case left(f.GroupStatus):
		note = " · you are not in it"
	}
	who := " · set by " + f.Name(f.LastChangeUser) + " at " + f.clock(f.LastChangeTime)
	return text.First(width, what+who+note+f.lapse(), what+who+note, kind+" · "+group+who+note, what+note, kind+" · "+group)
}

func (f Face) lapse() string {
	for _, timer := range f.Status.Timers {
		if timer.Name == profile.TFG13 || timer.Name == profile.TFG14 {
			return " · " + countdown(timer) + " left"
		}
	}
	return ""
}

// Alerts announces what is urgent or ringing on the groups not selected.
func (f Face) Alerts(width int) []string {
	t := f.Theme
	var lines []string
	alert := func(style theme.Style, what string, applies func(call.GroupStatus) bool) {
		var names []string
		var detail, hint string
		for i, g := range f.Groups {
			if g.Group == f.Group || !applies(g) {
				continue
			}
			names = append(names, GroupName(g))
			detail = " · set by " + f.Name(g.LastChangeUser) + " at " + f.clock(g.LastChangeTime)
			hint = fmt.Sprintf(" · press %d", i+1)
			if i >= len(keys.Group.Keys()) || len(names) > 1 {
				hint = " · press " + keys.NextGroup.Label()
			}
		}
		if len(names) == 0 {
			return
		}
		if len(names) > 1 {
			detail = ""
		}
		line := " ▲ " + what + " on "
		line += inline(names, ", ", width-text.Width(line))
		lines = append(lines, style.Render(text.Fit(text.First(width, line+detail+hint, line+hint, line), width)))
	}
	alert(t.Emergency, "EMERGENCY", func(g call.GroupStatus) bool { return g.CallType == Emergency })
	alert(t.Peril, "IMMINENT PERIL", func(g call.GroupStatus) bool { return g.CallType == Peril })
	alert(t.Ringing, "RINGING", func(g call.GroupStatus) bool { return g.Ringing() && !Urgent(g) })
	return lines
}
