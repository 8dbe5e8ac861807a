package panel

import (
	"cmp"
	"slices"
	"strings"

	"talkaround/call"
	"talkaround/tui/internal/handset/radiokeys"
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
		if a.Alias != "" {
			lines = append(lines, f.field("Alias", text.Safe(a.Alias), "", width)...)
		}
		if mode := f.alertMode(a); mode != "" {
			lines = append(lines, f.field("Mode", mode, "", width)...)
		}
		// Through a server, members acknowledge nothing.
		if f.alertMode(a) == "" || slices.Contains(a.Modes, call.OffNetwork) {
			lines = append(lines, f.field("Acknowledged", strings.Join(f.names(a.Acknowledged), ", "), "by nobody yet", width)...)
		}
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

// alertMode says how an alert travels. It is "" where no server is in play.
func (f Face) alertMode(a call.AlertStatus) string {
	switch {
	case f.Server == nil && !slices.Contains(a.Modes, call.OnNetwork):
		return ""
	case len(a.Modes) == 0:
		return "waiting for the server"
	case len(a.Modes) == 1:
		return string(a.Modes[0])
	}
	return "on- and off-network"
}

// withMode puts an alert's mode where a narrow strip keeps it.
func (f Face) withMode(what string, a call.AlertStatus) string {
	if mode := f.alertMode(a); mode != "" {
		return what + " · " + mode
	}
	return what
}

func (f Face) ownAlert(group int) strip {
	g := f.Groups[group]
	s := strip{
		urgency: emergencyAlert, what: "YOUR ALERT is up on " + GroupName(g), brief: "YOURS on " + GroupName(g),
		detail: " · not acknowledged", hint: groupHint(group),
	}
	if g.Group == f.Group {
		s.hint = press(radiokeys.CancelAlert, "cancels")
	}
	for _, a := range f.Alerts {
		if a.User != f.User || a.Group != g.Group {
			continue
		}
		switch s.what = f.withMode(s.what, a); {
		case len(a.Acknowledged) > 0:
			s.detail = " · acknowledged by " + inline(f.names(a.Acknowledged), ", ", 14)
		case slices.Contains(a.Modes, call.OnNetwork):
			s.detail = " · the server has it"
		}
	}
	return s
}

func (f Face) alertStrips() []strip {
	var strips []strip
	for _, a := range f.Alerts {
		if a.User != f.User {
			strips = append(strips, strip{
				urgency: emergencyAlert, what: f.withMode("ALERT from "+f.Name(a.User)+" on "+short(a.Name), a), brief: f.Name(a.User),
				detail: " · raised " + f.clock(a.Since.Unix()), hint: press(radiokeys.Alerts, "lists"),
			})
		}
	}
	return strips
}

// Standing is the emergency or imminent peril that the server has told of on a
// group whose call we are not in, or "".
func Standing(g call.GroupStatus) string {
	if g.CallType != "" || g.GroupState == call.TypeBasic {
		return ""
	}
	return g.GroupState
}

func (f Face) standingStrip(group int, kind string) strip {
	g := f.Groups[group]
	s := strip{urgency: urgencyOf(call.GroupStatus{CallType: kind}), brief: GroupName(g), hint: groupHint(group)}
	s.what = urgencyNames[s.urgency] + " stands on " + GroupName(g) + " · on-network"
	if g.GroupStateBy != "" {
		s.detail = " · set by " + f.Name(g.GroupStateBy)
	}
	if g.Group == f.Group {
		s.hint = " · you are not in a call"
	}
	return s
}
