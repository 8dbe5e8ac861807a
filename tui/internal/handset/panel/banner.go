package panel

import (
	"strings"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/tui/internal/banner"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// Banner is the call that PTT goes to: letterRows of block letters, then
// one line of plain words.
func (f Face) Banner(width, letterRows int) []string {
	style, forms := f.headline()
	lines := append(banner.Draw(width-2, letterRows, forms...), f.summary(width-2))
	for i, line := range lines {
		lines[i] = style.Render(text.Centre(line, width))
	}
	return lines
}

var incoming = []string{"INCOMING CALL", "INCOMING"}

func (f Face) headline() (theme.Style, []string) {
	t := f.Theme
	switch {
	case f.Private() != nil:
		return f.privateHeadline(*f.Private())
	case f.Broadcast() != nil:
		return t.Basic, []string{"BROADCAST"}
	case f.CallType == call.TypeEmergency:
		return t.Emergency, []string{"EMERGENCY"}
	case f.CallType == call.TypePeril:
		return t.Peril, []string{"IMMINENT PERIL", "PERIL"}
	case f.Ringing():
		return t.Ringing, incoming
	case f.InCall():
		return t.Basic, []string{"BASIC CALL", "BASIC"}
	case calling(f.GroupStatus):
		return t.Basic, []string{"CALLING"}
	case Alerting(f.GroupStatus):
		return t.Emergency, []string{"ALERT"}
	case f.Rings() > 0:
		return t.Ringing, incoming
	case f.OutOfCoverage():
		return t.Refusal, []string{"OUT OF COVERAGE", "NO COVERAGE"}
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
	case f.Private() != nil:
		return f.privateSummary(*f.Private(), width)
	case f.Broadcast() != nil:
		words := f.broadcastWords(*f.Broadcast())
		return text.First(width, words+" · nobody can reply", words)
	case calling(f.GroupStatus) && f.OnNetwork():
		return text.First(width, strings.TrimSpace(kind+" calling "+group+" · waiting for the server"), "calling "+group)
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
	who := f.setBy(f.GroupStatus)
	return text.First(width, what+who+note+lapse(f.Status.Timers), what+who+note, kind+" · "+group+who+note, what+note, kind+" · "+group)
}

// setBy says who set the call's type, and when. A server never tells when.
func (f Face) setBy(g call.GroupStatus) string {
	switch {
	case onNetwork(g) && g.LastChangeUser == "":
		return ""
	case onNetwork(g):
		return " · set by " + f.Name(g.LastChangeUser)
	}
	return " · set by " + f.Name(g.LastChangeUser) + " at " + f.clock(g.LastChangeTime)
}

func lapse(timers call.Timers) string {
	for _, timer := range timers {
		if timer.Name == profile.TFG13 || timer.Name == profile.TFG14 || timer.Name == profile.TFP8 {
			return " · " + countdown(timer) + " left"
		}
	}
	return ""
}
