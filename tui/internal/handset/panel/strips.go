package panel

import (
	"fmt"
	"slices"
	"strings"

	"talkaround/call"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// urgency orders the strips, the most urgent first.
type urgency int

const (
	emergencyCall urgency = iota
	emergencyAlert
	perilCall
	ringingCall
	otherCall
	urgencies
)

var urgencyNames = [urgencies]string{"EMERGENCY", "ALERT", "IMMINENT PERIL", "RINGING", "CALL"}

// strip is one thing that goes on beside the call that PTT goes to.
type strip struct {
	urgency            urgency
	what, detail, hint string
	// brief stands for it in a line shared with others of its urgency.
	brief string
}

// Strips announces all that the banner does not, in at most rows lines. Short
// of room, strips of one urgency share a line, and then the last line counts.
func (f Face) Strips(width, rows int) []string {
	var kinds [urgencies][]strip
	all := slices.Concat(f.groupStrips(), f.otherModeStrips(), f.privateStrips(), f.broadcastStrips(), f.alertStrips())
	for _, s := range all {
		kinds[s.urgency] = append(kinds[s.urgency], s)
	}
	var lines [][]strip
	excess := len(all) - max(rows, 1)
	for _, kind := range slices.Backward(kinds[:]) {
		if shared := min(excess+1, len(kind)); shared > 1 {
			lines = append(lines, kind[len(kind)-shared:])
			kind, excess = kind[:len(kind)-shared], excess-shared+1
		}
		for _, s := range slices.Backward(kind) {
			lines = append(lines, []strip{s})
		}
	}
	slices.Reverse(lines)
	if last := len(lines) - 1 - excess; excess > 0 {
		lines = append(lines[:last], slices.Concat(lines[last:]...))
	}
	drawn := make([]string, len(lines))
	for i, line := range lines {
		drawn[i] = f.stripStyle(line[0].urgency).Render(text.Fit(" ▲ "+stripWords(line, width-3), width))
	}
	return drawn
}

func (f Face) stripStyle(u urgency) theme.Style {
	t := f.Theme
	return [urgencies]theme.Style{t.Emergency, t.Emergency, t.Peril, t.Ringing, t.Basic}[u]
}

func stripWords(line []strip, width int) string {
	if s := line[0]; len(line) == 1 {
		return text.First(width, s.what+s.detail+s.hint, s.what+s.hint, s.what)
	}
	var briefs [urgencies][]string
	for _, s := range line {
		briefs[s.urgency] = append(briefs[s.urgency], s.brief)
	}
	var named, counted []string
	for u, names := range briefs {
		if len(names) > 0 {
			head := fmt.Sprintf("%d %s", len(names), urgencyNames[u])
			counted = append(counted, head)
			named = append(named, head+": "+inline(names, ", ", width*len(names)/len(line)-len(head)-2))
		}
	}
	return text.First(width, strings.Join(named, " · "), strings.Join(counted, " · "))
}

func press(k *keys.Key, does string) string { return " · " + k.Label() + " " + does }

func (f Face) ringHint() string {
	if f.Rings() > 1 {
		return press(radiokeys.Accept, "takes the most urgent")
	}
	return press(radiokeys.Accept, "accepts") + press(radiokeys.Reject, "rejects")
}

func groupHint(i int) string {
	if i >= len(radiokeys.Group.Keys()) {
		return " · press " + radiokeys.NextGroup.Label()
	}
	return fmt.Sprintf(" · press %d", i+1)
}

func (f Face) groupStrips() []strip {
	var strips []strip
	for i, g := range f.Groups {
		name, selected := GroupName(g), g.Group == f.Group
		if Alerting(g) {
			strips = append(strips, f.ownAlert(i))
		}
		if kind := Standing(g); kind != "" {
			strips = append(strips, f.standingStrip(i, kind))
		}
		s := strip{brief: name, hint: groupHint(i), detail: f.setBy(g), urgency: urgencyOf(g)}
		switch {
		case selected && f.OnGroup():
			continue
		case s.urgency != otherCall:
		case selected && g.InCall():
			s.detail = f.talking(g.FloorStatus)
		default:
			continue
		}
		s.what = urgencyNames[s.urgency] + " on " + name
		if g.Ringing() && Urgent(g) {
			s.what += " · RINGING"
		}
		strips = append(strips, s)
	}
	return strips
}

func (f Face) privateStrips() []strip {
	var strips []strip
	for _, p := range f.PrivateCalls {
		if p.Selected || !placed(p) && p.CallState != call.P5 {
			continue
		}
		s := strip{
			urgency: otherCall, what: f.privateWords(p) + " · " + protection(p.Protected, maxName), brief: f.Name(p.Peer) + " (private)",
			detail: f.talking(p.FloorStatus), hint: " · press " + radiokeys.NextCall.Label(),
		}
		if p.Ringing {
			s.urgency, s.hint = ringingCall, f.ringHint()
		}
		if p.Emergency {
			s.urgency = emergencyCall
		}
		strips = append(strips, s)
	}
	return strips
}

func (f Face) broadcastStrips() []strip {
	var strips []strip
	for _, b := range f.Broadcasts {
		s := strip{urgency: otherCall, what: f.broadcastWords(b), brief: short(b.Name) + " (broadcast)"}
		switch {
		case b.Selected:
			continue
		case awaitsConsent(b):
			s.urgency, s.hint = ringingCall, f.ringHint()
		case onAir(b) && f.joinReaches(b):
			s.hint = " · press " + radiokeys.NextCall.Label()
		}
		strips = append(strips, s)
	}
	return strips
}

func (f Face) talking(floor call.FloorStatus) string {
	if floor.Talker == "" {
		return ""
	}
	return " · " + aliased(f.Name(floor.Talker), floor) + " talking"
}
