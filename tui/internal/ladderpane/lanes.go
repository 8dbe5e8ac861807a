package ladderpane

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"talkaround/call/ladder"
	"talkaround/tui/internal/ladderview"
	"talkaround/tui/internal/rows"
	"talkaround/tui/internal/text"
)

const (
	minLane, maxLane = 7, 14
	senderWidth      = 12
)

// lanes has one lane for each party, and a last one for the groups: who heard
// a multicast frame is not known. With no room it names the sender in each row.
type lanes struct {
	ladder.Ladder
	parties []netip.Addr
	names   []string
}

// newLanes gives a lane to every party of the ladder, so that they stand still
// while it scrolls, or failing that to those in sight.
func newLanes(all, inSight []*rows.Row, user func(netip.Addr) string, room int) lanes {
	most := min(room/minLane, ladder.MaxLanes) - 1
	l := lanes{parties: parties(all, most+1)}
	if len(l.parties) > most {
		l.parties = parties(inSight, 2*len(inSight))
	}
	l.names = names(l.parties, user)
	if len(l.parties) <= most {
		l.Names = append(slices.Clone(l.names), "group")
		l.Width = minLane
		for _, name := range l.names {
			l.Width = min(max(l.Width, text.Width(name)+2), maxLane, room/len(l.Names))
		}
	}
	return l
}

func parties(all []*rows.Row, limit int) []netip.Addr {
	var found []netip.Addr
	for _, r := range all {
		for _, a := range [...]netip.Addr{r.From.Addr(), r.To.Addr()} {
			if a.IsValid() && !a.IsMulticast() && !slices.Contains(found, a) {
				found = append(found, a)
			}
		}
		if len(found) >= limit {
			break
		}
	}
	slices.SortFunc(found, netip.Addr.Compare)
	return found
}

// names are short user names, or addresses where those would mislead.
func names(parties []netip.Addr, user func(netip.Addr) string) []string {
	names, uses := make([]string, len(parties)), map[string]int{"": 1, "group": 1}
	for i, a := range parties {
		names[i] = text.Safe(text.UserPart(user(a)))
		uses[names[i]]++
	}
	for i, name := range names {
		if uses[name] > 1 {
			names[i] = parties[i].String()
		}
	}
	return names
}

// tail keeps a name's end, which is where units and addresses differ.
func tail(name string, width int) string {
	if over := text.Width(name) - width; over > 0 {
		name = ansi.TruncateLeft(name, over+1, "…")
	}
	return text.Fit(name, width)
}

func (l lanes) header() string {
	if len(l.Names) == 0 {
		return "sender"
	}
	var b strings.Builder
	for _, name := range l.Names {
		b.WriteString(tail(name, l.Width-1) + " ")
	}
	return b.String()
}

func (l lanes) row(from, to netip.Addr) ladderview.Row {
	r := ladderview.Row{Row: ladder.Row{From: slices.Index(l.parties, from), Mark: "●"}, Who: text.Space(senderWidth)}
	if r.From < 0 {
		return r
	}
	r.Who = tail(l.names[r.From], senderWidth)
	if !to.IsValid() { // a finding
		r.Mark = "?"
		return r
	}
	lane := slices.Index(l.parties, to)
	if lane < 0 {
		lane = len(l.parties)
	} else {
		r.Who += " → " + strings.TrimSpace(tail(l.names[lane], senderWidth))
	}
	r.Reached = 1 << lane
	return r
}
