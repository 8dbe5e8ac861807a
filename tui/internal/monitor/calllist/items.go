package calllist

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"talkaround/call/check"
	"talkaround/tui/internal/rows"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
	"talkaround/tui/internal/watch"
	"talkaround/wire"
)

const (
	everything = "All frames"
	typeWidth  = 17
	wideWidth  = 110
)

// Item is one line of the list.
type Item struct {
	// Title names the item's ladder.
	Title string
	// Finding is set if the ladder is to open at its frame.
	Finding *check.Finding

	call    *check.Call
	alert   *check.Alert
	section section
	key     string // the same from one snapshot to the next; empty for all frames
	minor   bool
	about   string
	draw    func(t *theme.Theme, width int) string
}

// Admit chooses the rows of the item's ladder, as s changes. Nil admits all.
func (it Item) Admit(s *watch.Snapshot) func(*rows.Row) bool {
	switch c := it.call; {
	case it.alert != nil:
		return func(r *rows.Row) bool { return r.OfAlerts(it.alert.Group) }
	case c != nil:
		same := func(o check.Call) bool { return o.ID == c.ID && o.Group == c.Group && o.First.Equal(c.First) }
		var seen *check.Call // tells one snapshot's calls from the next
		return func(r *rows.Row) bool {
			if len(s.Calls) > 0 && seen != &s.Calls[0] {
				seen = &s.Calls[0]
				if i := slices.IndexFunc(s.Calls, same); i >= 0 {
					c = &s.Calls[i]
				}
			}
			return r.In(c)
		}
	}
	return nil
}

// build puts what is urgent first in each section, and then what is newest.
func (l *List) build() []Item {
	s := l.snapshot
	items := []Item{{
		Title: everything, about: "Enter opens the ladder of every frame.",
		draw: func(t *theme.Theme, _ int) string { return t.Accent.Render(everything) },
	}}
	for i := range slices.Backward(s.Calls) {
		items = append(items, l.callItem(&s.Calls[i]))
	}
	slices.SortStableFunc(items[1:], func(a, b Item) int { return urgency(b.call) - urgency(a.call) })
	for i := range slices.Backward(s.Alerts) {
		items = append(items, l.alertItem(&s.Alerts[i]))
	}
	forgotten := s.Errors + s.Warnings - len(s.Findings)
	for i := range slices.Backward(s.Findings) {
		items = append(items, findingItem(&s.Findings[i], forgotten+i))
	}
	return items
}

func urgency(c *check.Call) int {
	if c.Ended != "" {
		return -1
	}
	return c.Type.Rank()
}

func (l *List) groupName(id string) string {
	for _, g := range l.Groups {
		if g.ID == id {
			return text.Safe(g.Name)
		}
	}
	return short(id)
}

func short(id string) string { return text.Safe(text.UserPart(id)) }

func list(ids []string, name func(string) string) string {
	var names []string
	for _, id := range ids[:min(len(ids), 32)] { // more than a line can show
		names = append(names, name(id))
	}
	return strings.Join(names, ", ")
}

// facts joins labels and values, and leaves out those with no value.
func facts(pairs ...string) string {
	var parts []string
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" {
			parts = append(parts, pair[0]+text.Safe(pair[1]))
		}
	}
	return strings.Join(parts, " · ")
}

func typeWords(c wire.CallType) string {
	switch c {
	case wire.ImminentPerilGroupCall:
		return "IMMINENT PERIL"
	case wire.EmergencyPrivateCall:
		return "EMERGENCY PRIVATE"
	}
	return strings.ToUpper(cmp.Or(c.Word(), "unknown"))
}

func callColumns(width int, kind, group, id, since, setBy, now, members string) string {
	if width < wideWidth {
		return text.Fit(kind, typeWidth) + " " + text.Fit(group, 11) + " " + text.Fit(setBy, 9) + " " + text.Fit(now, 16) + " " + members
	}
	return text.Fit(kind, typeWidth) + " " + text.Fit(group, 16) + " " + text.Fit(id, 6) + text.Fit(since, 9) +
		text.Fit(setBy, 14) + " " + text.Fit(now, width/5) + " " + members
}

func (l *List) callItem(c *check.Call) Item {
	kind, group, id, since := typeWords(c.Type), l.groupName(c.Group), strconv.Itoa(int(c.ID)), c.First.Format(time.TimeOnly)
	title := "Private call " + id
	if c.Group != "" {
		title = "Call " + id + " on " + group
	}
	return Item{
		Title: title, call: c, section: calls, minor: c.Ended != "",
		key: fmt.Sprint("call ", c.ID, c.First.UnixNano(), c.Group),
		about: facts("", kind, "", title, "ended: ", c.Ended, "set by ", c.SetBy, "started by ", c.Originator,
			"since ", since, "talker ", c.Talker, "members ", list(c.Members, text.Safe)),
		draw: func(t *theme.Theme, width int) string {
			style, now := [...]theme.Style{t.Basic, t.Peril, t.Emergency}[c.Type.Rank()], t.Quiet.Render("nobody talks")
			switch {
			case c.Ended != "":
				style, now = t.Quiet, t.Quiet.Render("ended: "+text.Safe(c.Ended))
			case c.Talker != "":
				now = t.Good.Render(text.Clip(short(c.Talker), 10) + " talks")
			}
			members := fmt.Sprintf("%d: %s", len(c.Members), list(c.Members, short))
			return callColumns(width, style.Render(text.Fit(kind, typeWidth)), group, id, since, short(cmp.Or(c.SetBy, c.Originator)), now, members)
		},
	}
}

func (l *List) alertItem(a *check.Alert) Item {
	group := l.groupName(a.Group)
	rest := facts("on ", group, "since ", a.First.Format(time.TimeOnly),
		"acknowledged by ", cmp.Or(list(a.Acknowledged, short), "nobody"), "at ", a.Location, "", a.Organization)
	return Item{
		Title: "Alerts on " + group, alert: a, section: alerts, key: "alert " + a.Group + " " + a.User,
		about: "ALERT " + text.Safe(a.User) + " · " + rest,
		draw: func(t *theme.Theme, _ int) string {
			return t.Emergency.Render("ALERT") + " " + t.Strong.Render(text.Clip(short(a.User), 20)) + " " + rest
		},
	}
}

func findingItem(f *check.Finding, n int) Item {
	address := ""
	if f.Sender.IsValid() {
		address = f.Sender.String()
	}
	return Item{
		Title: everything, Finding: f, section: findings, key: strconv.Itoa(n), minor: f.Severity != check.Error,
		about: rows.Explain(*f) + " · " + facts("frame ", strconv.Itoa(f.Frame), "", f.User, "", address),
		draw: func(t *theme.Theme, _ int) string {
			style := t.Warn
			if f.Severity == check.Error {
				style = t.Bad
			}
			return fmt.Sprintf("%s %s %s %s: %s", style.Render(text.Fit(string(f.Severity), 7)), t.Quiet.Render(fmt.Sprintf("#%-5d", f.Frame)),
				text.Fit(cmp.Or(short(f.User), address), 11), t.Strong.Render(f.Rule), text.Safe(f.Seen))
		},
	}
}
