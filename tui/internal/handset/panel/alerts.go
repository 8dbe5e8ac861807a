package panel

import (
	"cmp"
	"strings"

	"talkaround/call"
	"talkaround/tui/internal/text"
)

// InEmergency lists the users whose alert is up, ourselves included.
func (f Face) InEmergency(width int) []string {
	if len(f.Alerts) == 0 {
		return []string{f.Theme.Quiet.Render(" Nobody has an emergency alert up.")}
	}
	var lines []string
	for _, a := range f.Alerts {
		lines = append(lines, f.alertTitle(a, width))
		lines = append(lines, f.field("Organization", text.Safe(a.Organization), "not given", width)...)
		lines = append(lines, f.field("Location", text.Safe(a.Location), "not given", width)...)
		lines = append(lines, f.field("Acknowledged", strings.Join(f.names(a.Acknowledged), ", "), "by nobody yet", width)...)
	}
	return lines
}

func (f Face) alertTitle(a call.AlertStatus, width int) string {
	who := text.Safe(a.User)
	if a.User == f.User {
		who = "You"
	}
	facts := "raised " + f.clock(a.Since.Unix()) + " (" + f.age(a.Since) + ")"
	for _, timer := range a.Timers {
		facts += " · " + string(timer.Name) + " " + countdown(timer)
	}
	on := " on " + short(a.Name)
	return text.Spread(" "+f.Theme.Bad.Render(text.First(width-text.Width(facts)-3, who+on, f.Name(a.User)+on)), facts, width-1)
}

// field wraps a value under itself, so that a peer's text cannot pose as a label.
func (f Face) field(label, value, absent string, width int) []string {
	const indent, maxLines = 17, 3
	lines := text.WrapTo(cmp.Or(value, absent), width-indent-1, maxLines)
	for i, line := range lines {
		if value == "" {
			line = f.Theme.Quiet.Render(line)
		}
		lines[i], label = f.Theme.Quiet.Render(text.Fit("   "+label, indent))+line, ""
	}
	return lines
}
