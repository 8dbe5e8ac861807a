package panel

import (
	"fmt"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/tui/internal/text"
)

// RosterLines gives the groups one line and the users heard another.
func (f Face) RosterLines(width int) []string {
	var groups, heard []string
	for i, g := range f.Groups {
		if g.Group != f.Group {
			groups = append(groups, f.groupLabel(i)+" "+f.activity(g))
		}
	}
	for i, g := range f.Groups {
		if g.Group == f.Group {
			groups = append([]string{f.groupLabel(i)}, groups...)
		}
	}
	for _, p := range f.Heard[:min(len(f.Heard), max(width/8, 0)+1)] {
		heard = append(heard, f.Name(p.User)+" "+f.Theme.Quiet.Render(f.age(p.Last)))
	}
	heard = append(heard, text.Block(nil, len(f.Heard)-len(heard))...) // counted, never reached
	if len(heard) == 0 {
		heard = []string{f.Theme.Quiet.Render("nobody yet")}
	}
	return []string{
		f.labelled("Groups", inline(groups, "   ", width-labelWidth-1)),
		f.labelled("Heard", inline(heard, "   ", width-labelWidth-1)),
	}
}

// Roster lists the groups and the users heard, one to a line, in rows lines.
func (f Face) Roster(width, rows int) []string {
	t := f.Theme
	groups := min(len(f.Groups), max(rows/2-1, rows-2-max(len(f.Heard), 1)))
	lines := []string{text.Rule(t, "Groups", f.more(len(f.Groups)-groups), width)}
	for i, g := range f.Groups[:max(groups, 0)] {
		lines = append(lines, text.Spread(" "+f.groupLabel(i), f.activity(g), width-1))
	}
	heard := max(min(len(f.Heard), rows-len(lines)-1), 0)
	lines = append(lines, text.Rule(t, "Heard", f.more(len(f.Heard)-heard), width))
	for _, p := range f.Heard[:heard] {
		detail := fmt.Sprintf("%5s", f.age(p.Last))
		if p.Address.IsValid() {
			detail = text.First(width/2, p.Address.String()+" "+detail, detail)
		}
		name := text.First(width-3-len(detail), text.Safe(p.User), f.Name(p.User))
		lines = append(lines, text.Spread(" "+name, t.Quiet.Render(detail), width-1))
	}
	if len(f.Heard) == 0 {
		lines = append(lines, t.Quiet.Render(" nobody yet"))
	}
	return lines
}

func (f Face) more(n int) string {
	if n <= 0 {
		return ""
	}
	return f.Theme.Quiet.Render(fmt.Sprintf("%d more", n))
}

func (f Face) groupLabel(i int) string {
	g := f.Groups[i]
	if g.Group == f.Group {
		return f.Theme.Strong.Render(fmt.Sprintf("[%d] %s", i+1, GroupName(g)))
	}
	return fmt.Sprintf(" %d  %s", i+1, GroupName(g))
}

func (f Face) activity(g call.GroupStatus) string {
	t := f.Theme
	switch {
	case g.CallType == call.TypeEmergency:
		return t.Emergency.Render(" EMERGENCY ")
	case g.CallType == call.TypePeril:
		return t.Peril.Render(" PERIL ")
	case g.Ringing():
		return t.Ringing.Render(" ringing ")
	case g.Talker != "":
		return t.Accent.Render(aliased(f.Name(g.Talker), g.FloorStatus) + " talking")
	case g.InCall():
		return t.Accent.Render("in call")
	case slices.ContainsFunc(f.Broadcasts, func(b call.BroadcastStatus) bool { return b.Group == g.Group && !b.Faded }):
		return t.Accent.Render("broadcast")
	case calling(g):
		return t.Accent.Render("calling")
	case left(g):
		return t.Quiet.Render("call not joined")
	}
	return t.Quiet.Render("idle")
}

func (f Face) age(since time.Time) string {
	age := max(f.Now.Sub(since), 0)
	switch {
	case age < time.Second:
		return "now"
	case age < time.Minute:
		return fmt.Sprintf("%d s", age/time.Second)
	case age < time.Hour:
		return fmt.Sprintf("%d min", age/time.Minute)
	}
	return fmt.Sprintf("%d h", age/time.Hour)
}
