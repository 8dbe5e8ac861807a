package panel

import (
	"fmt"
	"slices"

	"talkaround/call"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/text"
)

// The words for the server, and for calls that go through it.

func onNetwork(g call.GroupStatus) bool { return g.Mode == call.OnNetwork }

// OnNetwork reports whether PTT goes through the server.
func (f Face) OnNetwork() bool { return f.OnGroup() && onNetwork(f.GroupStatus) }

func (f Face) mode() string {
	if p := f.Private(); f.OnNetwork() || p != nil && p.Mode == call.OnNetwork {
		return string(call.OnNetwork)
	}
	return string(call.OffNetwork)
}

// InServerCall reports whether the handset takes part in any on-network call.
func (f Face) InServerCall() bool {
	return slices.ContainsFunc(slices.Concat(f.Groups, f.OtherMode), func(g call.GroupStatus) bool { return onNetwork(g) && g.InCall() }) ||
		slices.ContainsFunc(f.PrivateCalls, func(p call.PrivateStatus) bool { return p.Mode == call.OnNetwork })
}

// OutOfCoverage reports whether the server has stopped answering.
func (f Face) OutOfCoverage() bool { return f.Server != nil && f.Server.State == call.OutOfCoverage }

// CanRejoin reports whether the server answers and has a call to go back to.
func (f Face) CanRejoin() bool {
	return f.Server != nil && f.Server.State == call.Online && f.Server.Rejoin != ""
}

// ServerLine is the standing with the server: one line, or none while offline.
func (f Face) ServerLine(width int) []string {
	t, room := f.Theme, width-3
	switch {
	case f.Server == nil:
		return nil
	case f.OutOfCoverage():
		const lost, still = "OUT OF COVERAGE", " · calls go off-network"
		words := text.First(room, lost+" · the server does not answer"+still, lost+still, lost)
		return []string{t.Refusal.Render(text.Fit(" ▲ "+words, width))}
	case f.CanRejoin():
		offer := "press " + radiokeys.Rejoin.Label() + " to rejoin"
		whole := offer + " the call on " + f.groupNamed(f.Server.Rejoin)
		words := text.First(room, "IN COVERAGE · "+whole+f.ownAlias(), "IN COVERAGE · "+whole, whole, offer)
		return []string{t.Talking.Render(text.Fit(" ► "+words, width))}
	case f.Server.State == call.Registering:
		return []string{f.labelled("Server", t.Warn.Render("registering with "+f.Server.Address.String()+"…"))}
	}
	lead := t.Good.Render(string(f.Server.State)) + f.ownAlias() + " · "
	return []string{f.labelled("Server", lead+f.affiliation(width-labelWidth-1-text.Width(lead)))}
}

func (f Face) ownAlias() string {
	switch s := f.Server; {
	case s.Alias == "":
		return ""
	case s.AliasActive:
		return " · alias " + aliasName(s.Alias)
	default:
		return " · alias " + aliasName(s.Alias) + " not active"
	}
}

func (f Face) affiliation(width int) string {
	const lead = "affiliated to "
	var names []string
	for _, id := range f.Server.Affiliated {
		names = append(names, f.groupNamed(id))
	}
	if len(names) == 0 {
		return f.Theme.Warn.Render(lead + "no group")
	}
	return text.First(width, lead+inline(names, ", ", max(width-len(lead), maxName)), fmt.Sprint(lead, len(names)))
}

func (f Face) groupIndex(id string) int {
	return slices.IndexFunc(f.Groups, func(g call.GroupStatus) bool { return g.Group == id })
}

func (f Face) groupNamed(id string) string {
	if i := f.groupIndex(id); i >= 0 {
		return GroupName(f.Groups[i])
	}
	return short(id)
}

func aliasName(uri string) string {
	if name := text.UserPart(uri); name != "" {
		return short(name)
	}
	return short(uri)
}

// aliased puts a talker's functional alias after its name.
func aliased(name string, floor call.FloorStatus) string {
	if floor.TalkerAlias == "" {
		return name
	}
	return name + " (" + aliasName(floor.TalkerAlias) + ")"
}

// OffNetworkCall is the call that the join key turns to while PTT goes through
// the server: the most urgent, and of those the selected group's. It may be nil.
func (f Face) OffNetworkCall() *call.GroupStatus {
	var best *call.GroupStatus
	for i, g := range f.OtherMode {
		if !onNetwork(g) && (best == nil || urgencyOf(g) < urgencyOf(*best) || urgencyOf(g) == urgencyOf(*best) && g.Group == f.Group) {
			best = &f.OtherMode[i]
		}
	}
	return best
}

func urgencyOf(g call.GroupStatus) urgency {
	switch {
	case g.CallType == call.TypeEmergency:
		return emergencyCall
	case g.CallType == call.TypePeril:
		return perilCall
	case g.Ringing():
		return ringingCall
	}
	return otherCall
}

func (f Face) otherModeStrips() []strip {
	var strips []strip
	for i, g := range f.OtherMode {
		if onNetwork(g) && left(g) && !Urgent(g) {
			continue // the server's line tells of it
		}
		s := strip{urgency: urgencyOf(g), brief: fmt.Sprintf("%s (%s)", GroupName(g), g.Mode), detail: f.talking(g.FloorStatus)}
		s.what = fmt.Sprintf("%s on %s · %s", urgencyNames[s.urgency], GroupName(g), g.Mode)
		switch {
		case f.OffNetworkCall() == &f.OtherMode[i]:
			s.hint = press(radiokeys.Join, "joins")
		case !onNetwork(g):
		case f.OutOfCoverage():
			s.detail = " · when last heard"
		case f.CanRejoin() && f.Server.Rejoin == g.Group:
			s.hint = press(radiokeys.Rejoin, "rejoins")
		default:
			s.hint = press(radiokeys.Online, "goes on-network")
		}
		strips = append(strips, s)
	}
	return strips
}

// progress is an on-network call's state, for which the standard has no names.
func progress(g call.GroupStatus) string {
	switch {
	case g.InCall():
		return "in the call"
	case g.Ringing():
		return "ringing"
	case calling(g):
		return "asking the server"
	case left(g):
		return "out of the call"
	}
	return "idle"
}

// CardServer is the mode and the standing with the server, for a card.
func (f Face) CardServer(width int) string {
	switch t := f.Theme; {
	case f.OutOfCoverage():
		return t.Refusal.Render(text.Centre("OUT OF COVERAGE", width))
	case f.CanRejoin():
		return t.Talking.Render(text.Centre("CAN REJOIN", width))
	case f.Server != nil && f.Server.State == call.Registering:
		return " registering…"
	case f.Server != nil && f.Server.AliasActive:
		as := "as " + aliasName(f.Server.Alias)
		return " " + text.First(width-1, f.mode()+" "+as, f.mode())
	}
	return " " + f.mode()
}
