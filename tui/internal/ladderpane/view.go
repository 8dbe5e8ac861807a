package ladderpane

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/tui/internal/frameview"
	"talkaround/tui/internal/ladderview"
	"talkaround/tui/internal/rows"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

const (
	// wideWidth has room for the hour, and for names in full.
	wideWidth = 100
	// aboutLines spell out the selected row, in a pane of at least aboutHeight.
	aboutLines, aboutHeight = 3, 12
)

// identity matches an ID, and captures its short name.
var identity = regexp.MustCompile(`sip:([^@ ]+)@[^ ,;]+`)

// View draws the ladder, or the open frame, in at most height lines.
func (p *Pane) View(t *theme.Theme, width, height int) []string {
	if p.leaf = height / 2; p.open {
		return p.frame(t, width, height)
	}
	title := text.Rule(t, text.Clip(p.Title, width/2), t.Warn.Render(p.note()), width)
	if len(p.shown) == 0 {
		why := " No frames."
		if p.filter != 0 || p.search != "" {
			why = " Nothing matches. Esc shows everything again."
		}
		return []string{title, t.Quiet.Render(why)}
	}
	var about []string
	cursor := p.cursor()
	if cursor >= 0 && height >= aboutHeight {
		about = About(t, sentence(p.shown[cursor]), width)
	}
	room := max(height-2-len(about), 1)
	first, end := p.window(cursor, room)
	d := drawing{theme: t, width: width, digits: len(number(p.shown[len(p.shown)-1]))}
	d.lanes = newLanes(p.shown, p.shown[first:end], p.User, min(width-d.marginWidth()-30, width*2/5))
	var lines []string
	for i := first; i < end; i++ {
		lines = append(lines, d.row(p.shown[i], p.shown[max(i-1, 0)], i == cursor)...)
	}
	return slices.Concat([]string{title, d.header()}, text.Block(lines, room), about)
}

// About is the foot of a list: a rule, and the selected item in full.
func About(t *theme.Theme, words string, width int) []string {
	lines := []string{text.Rule(t, "", "", width)}
	for _, line := range text.WrapTo(words, width-2, aboutLines) {
		lines = append(lines, " "+line)
	}
	return text.Block(lines, aboutLines+1)
}

// window is the rows that fit. It scrolls no further than the cursor needs.
func (p *Pane) window(cursor, room int) (first, end int) {
	startFor := func(last int) int {
		first, used := last, 1+len(p.shown[last].Notes)
		for ; first > 0 && used+1+len(p.shown[first-1].Notes) <= room; first-- {
			used += 1 + len(p.shown[first-1].Notes)
		}
		return first
	}
	if first = startFor(len(p.shown) - 1); cursor >= 0 {
		first = max(min(first, p.at(p.top), cursor), startFor(cursor))
	}
	p.top = p.shown[first].Seq
	for end = first; end < len(p.shown) && room > 0; end++ {
		room -= 1 + len(p.shown[end].Notes)
	}
	return first, end
}

func (p *Pane) note() string {
	notes := []string{filters[p.filter].name}
	if p.search != "" {
		notes = append(notes, "/"+text.Clip(text.Safe(p.search), 20))
	}
	if len(p.all) > 0 && p.all[0].Seq > 1 {
		notes = append(notes, fmt.Sprintf("%d older rows not kept", p.all[0].Seq-1))
	}
	if i := p.cursor(); i >= 0 {
		notes = append(notes, fmt.Sprintf("%d of %d", i+1, len(p.shown)))
	}
	return strings.Join(slices.DeleteFunc(notes, func(s string) bool { return s == "" }), " · ")
}

func (p *Pane) frame(t *theme.Theme, width, height int) []string {
	r := p.selected
	e := &call.Event{Time: r.Time, Kind: r.Kind, Group: r.Group, Text: label(r) + " " + detail(r)}
	if r.Kind != call.EventFinding {
		e.Frame = &r.Frame.Frame
	}
	var lines []string
	for _, n := range r.Notes {
		for _, line := range text.Wrap(n.Text, width-2) {
			lines = append(lines, " "+noteStyle(t, n).Render(line))
		}
	}
	title := frameview.Title(e)
	if r.Number > 0 {
		title = fmt.Sprintf("Frame %d: %s", r.Number, title)
	}
	return text.Scrolled(t, title, append(lines, frameview.Lines(t, e, width)...), &p.scroll, width, height)
}

func noteStyle(t *theme.Theme, n rows.Note) theme.Style {
	if n.Grave {
		return t.Bad
	}
	return t.Warn
}

func label(r *rows.Row) string {
	switch {
	case r.Kind == call.EventFinding:
		return "finding"
	case r.Protocol == call.RTP:
		return "voice"
	}
	return cmp.Or(text.Safe(r.Name), "unreadable")
}

func detail(r *rows.Row) string {
	switch {
	case r.Protocol != call.RTP:
		return r.Detail
	case r.Protection().Refused() && r.Packets == 1:
		return r.Detail
	case r.Protection().Refused():
		return fmt.Sprintf("%d packets: %s", r.Packets, r.Detail)
	case r.Packets == 1:
		return "1 packet"
	}
	return fmt.Sprintf("%d packets, %.2f s", r.Packets, r.Lasted.Seconds())
}

// sentence is the row unabridged, with what is wrong first.
func sentence(r *rows.Row) string {
	var parts []string
	for _, n := range r.Notes {
		parts = append(parts, n.Text)
	}
	parts = append(parts, label(r)+" "+detail(r))
	if r.Repeat > 0 {
		parts = append(parts, fmt.Sprintf("repeat %d", r.Repeat))
	}
	if r.To.IsValid() {
		parts = append(parts, fmt.Sprintf("%v → %v", r.From, r.To))
	}
	return strings.Join(parts, " · ")
}

type drawing struct {
	theme         *theme.Theme
	width, digits int
	lanes         lanes
}

func number(r *rows.Row) string {
	if r.Number == 0 {
		return ""
	}
	return strconv.Itoa(r.Number)
}

func (d drawing) layout() string {
	if d.width < wideWidth {
		return "04:05.000"
	}
	return frameview.TimeLayout
}

func (d drawing) margin(number, clock, delta string) string {
	return fmt.Sprintf(" %*s %-*s %7s ", d.digits, number, len(d.layout()), clock, delta)
}

func (d drawing) marginWidth() int { return len(d.margin("", "", "")) }

func (d drawing) header() string {
	return d.theme.Quiet.Render(d.margin("#"[:min(d.digits, 1)], "time", "delta")) + d.theme.Strong.Render(d.lanes.header())
}

func (d drawing) row(r, before *rows.Row, selected bool) []string {
	t := d.theme
	style, label, detail := t.Quiet, label(r), detail(r)
	if d.width < wideWidth { // make room for the call's type
		label = strings.TrimPrefix(strings.TrimPrefix(label, "GROUP CALL "), "GROUP ")
		detail = identity.ReplaceAllString(detail, "$1")
	}
	if selected {
		style = t.Selected
	}
	tone := r.Tone
	if r.Repeat > 0 {
		label = fmt.Sprintf("↻%d %s", r.Repeat, label)
	}
	if tone == rows.Plain && (r.Repeat > 0 || r.Protocol == call.RTP) {
		tone = rows.Aside
	}
	drawn := d.lanes.row(r.From.Addr(), r.To.Addr())
	drawn.Tone, drawn.Label, drawn.Detail = tone, label, detail
	margin := d.margin(number(r), r.Time.Format(d.layout()), delta(r, before))
	lines := []string{style.Render(margin) + ladderview.Line(t, d.lanes.Ladder, drawn)}
	for _, n := range r.Notes {
		idle := ladderview.Line(t, d.lanes.Ladder, d.lanes.row(netip.Addr{}, netip.Addr{}))
		lines = append(lines, text.Space(len(margin))+idle+noteStyle(t, n).Render("└ "+n.Text))
	}
	return lines
}

// delta is the time since the row above, in seconds.
func delta(r, before *rows.Row) string {
	switch d := r.Time.Sub(before.Time); {
	case r == before:
		return ""
	case d.Abs() < 100*time.Second:
		return fmt.Sprintf("%+.3f", d.Seconds())
	case d.Abs() < 24*time.Hour:
		return fmt.Sprintf("%+.0f", d.Seconds())
	}
	return "days"
}
