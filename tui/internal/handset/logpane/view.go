package logpane

import (
	"fmt"
	"slices"
	"strings"

	"talkaround/call"
	"talkaround/tui/internal/frameview"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

const maxEntryLines = 4

// abridged shortens a clause. A number that we cite from both specifications
// keeps the name of the one that we cite less.
var abridged = strings.NewReplacer(
	"24.379 6", "24.379 6", "24.379 7", "24.379 7", "24.380 11", "24.380 11", "24.380 12", "24.380 12",
	"24.379 ", "", "24.380 ", "",
)

// headline is Describe with the state that the event led to.
func headline(e *call.Event) string {
	if e.To == "" || frameview.Unnamed(e) {
		return frameview.Describe(e)
	}
	return frameview.Describe(e) + " (" + string(e.To) + ")"
}

// View draws a title rule and the log in at most height lines.
func (l *Log) View(t *theme.Theme, width, height int) []string {
	if height < 1 {
		return nil
	}
	var lines []string
	if l.paused {
		lines = l.held(t, width, height-1)
	} else {
		lines = l.tail(t, width, height-1)
	}
	if len(lines) == 0 && height > 1 && (l.filter != 0 || l.search != "") {
		lines = []string{t.Quiet.Render(" Nothing matches. Esc shows everything again.")}
	}
	return append([]string{text.Rule(t, "Log", t.Warn.Render(l.note()), width)}, lines...)
}

func (l *Log) note() string {
	var notes []string
	if l.filter != 0 {
		notes = append(notes, filters[l.filter].name)
	}
	if l.search != "" {
		notes = append(notes, "/"+text.Clip(text.Safe(l.search), 20))
	}
	if l.paused {
		notes = append(notes, fmt.Sprintf("PAUSED, %d new", l.missed))
	}
	return strings.Join(notes, " · ")
}

func (l *Log) tail(t *theme.Theme, width, height int) []string {
	var lines []string
	for i := len(l.events) - 1; i >= 0 && len(lines) < height; i-- {
		if l.admits(l.events[i]) {
			lines = prepend(l.entry(t, l.events[i], width, false), lines, height)
		}
	}
	return lines
}

// prepend puts an older entry on top. Short of room it keeps the entry's start,
// since an end without its time and subject says nothing.
func prepend(entry, lines []string, height int) []string {
	if room := height - len(lines); len(entry) > room {
		entry = entry[:room]
		entry[room-1] = strings.TrimRight(entry[room-1], " ") + "…"
	}
	return slices.Concat(entry, lines)
}

// held scrolls no further than it takes to keep the selection in sight.
func (l *Log) held(t *theme.Theme, width, height int) []string {
	if len(l.shown) == 0 {
		return nil
	}
	entry := func(i int) []string { return l.entry(t, l.shown[i], width, i == l.cursor) }
	lines, last := entry(l.cursor), l.cursor
	for last < l.bottom && len(lines)+len(entry(last+1)) <= height {
		last++
		lines = append(lines, entry(last)...)
	}
	l.bottom = last
	for i := l.cursor - 1; i >= 0 && len(lines) < height; i-- {
		lines = prepend(entry(i), lines, height)
	}
	for i := last + 1; i < len(l.shown) && len(lines) < height; i++ {
		lines = append(lines, entry(i)...)
	}
	return lines[:min(len(lines), height)]
}

// entry wraps rather than clips: the reason comes last and matters most.
func (l *Log) entry(t *theme.Theme, e *call.Event, width int, selected bool) []string {
	stamp, clause := " "+e.Time.Format(frameview.TimeLayout)+" ", e.Clause
	words := headline(e)
	if width < 110 {
		if l.Shorten != nil {
			words = l.Shorten(words)
		}
		clause = abridged.Replace(clause)
	}
	if width < 60 {
		stamp, clause = " ", ""
	}
	if l.GroupLabel != nil {
		if label := l.GroupLabel(e.Group); label != "" {
			words = "[" + label + "] " + words
		}
	}
	room := width - len(stamp) - 3
	lines := text.WrapTo(words, room, maxEntryLines)
	if clause != "" && text.Width(lines[len(lines)-1])+1+len(clause) > room {
		lines = text.WrapTo(words, room-len(clause)-1, maxEntryLines)
	}
	mark, style := look(t, e)
	lead := t.Quiet.Render(stamp) + style.Render(mark) + " "
	if selected {
		lead, style = t.Selected.Render(stamp+mark+" "), t.Selected
	}
	for i, line := range lines {
		right := ""
		if i == len(lines)-1 {
			right = t.Quiet.Render(clause)
		}
		lines[i] = lead + text.Spread(style.Render(line), right, room)
		lead = text.Space(len(stamp) + 2)
	}
	return lines
}

func look(t *theme.Theme, e *call.Event) (mark string, style theme.Style) {
	switch e.Kind {
	case call.EventSent:
		mark, style = "→", t.Accent
	case call.EventReceived:
		mark = "←"
	case call.EventDropped:
		mark, style = "×", t.Warn
	case call.EventRefused:
		mark, style = "!", t.Bad
	case call.EventFinding:
		mark, style = "?", t.Warn
	case call.EventState:
		mark, style = "•", t.Strong
	default:
		mark = "·"
	}
	if e.Cue == call.CueEmergency {
		style = t.Bad
	}
	return mark, style
}
