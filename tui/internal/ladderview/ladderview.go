// Package ladderview draws a ladder diagram in the screen's styles.
package ladderview

import (
	"fmt"
	"strings"
	"time"

	"talkaround/call/ladder"
	"talkaround/tui/internal/rows"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// Row is one line. Its texts must be safe on a terminal.
type Row struct {
	ladder.Row
	At   time.Duration
	Tone rows.Tone
	// Who stands before the label when there is no room for lanes.
	Who string
	// Label is the message's name, or a sentence. Detail follows it.
	Label, Detail string
	// Repeats is how many more of the same the row stands for.
	Repeats int
	// continued rows carry on the words of the row above.
	continued bool
}

const (
	timeWidth        = 8
	minLane, maxLane = 4, 14
	problemLines     = 4
)

// Unfold gives a refusal or a failure the further rows that its reason needs.
func Unfold(names []string, all []Row, width int) []Row {
	l := lanes(names, width)
	var unfolded []Row
	for _, r := range all {
		if r.Tone != rows.Problem {
			unfolded = append(unfolded, r)
			continue
		}
		words := strings.TrimSpace(r.Label + " " + r.Detail)
		r.Label, r.Detail = "", ""
		room := width - timeWidth - text.Width(Line(&theme.Theme{}, l, r))
		for _, r.Label = range text.WrapTo(words, room, problemLines) {
			unfolded = append(unfolded, r)
			r = Row{Row: ladder.Row{From: -1}, Tone: rows.Problem, Who: text.Space(text.Width(r.Who)), continued: true}
		}
	}
	return unfolded
}

// View draws a header with note at its right, and as many of the last rows as
// fit in height. The lanes are left out if they would crowd the words out.
func View(t *theme.Theme, names []string, all []Row, note string, width, height int) []string {
	if height < 1 {
		return nil
	}
	l := lanes(names, width)
	header := t.Quiet.Render(fmt.Sprintf("%*s ", timeWidth-1, "time")) + t.Strong.Render(l.Header())
	lines := []string{text.Spread(header, t.Quiet.Render(note), width-1)}
	for _, r := range all[max(len(all)-height+1, 0):] {
		at := t.Quiet.Render(fmt.Sprintf("%*.2f ", timeWidth-1, r.At.Seconds()))
		if r.continued {
			at = text.Space(timeWidth)
		}
		lines = append(lines, text.Clip(at+Line(t, l, r), width))
	}
	for len(lines) < height {
		lines = append(lines, text.Space(timeWidth)+t.Quiet.Render(l.Draw(ladder.Row{From: -1})))
	}
	return lines
}

func lanes(names []string, width int) ladder.Ladder {
	if len(names) == 0 || len(names) > ladder.MaxLanes || len(names)*minLane > width/2 {
		return ladder.Ladder{}
	}
	return ladder.Ladder{Names: names, Width: min(max(width*7/20/len(names), minLane), maxLane)}
}

// Line draws a row's lanes and words, without its time.
func Line(t *theme.Theme, l ladder.Ladder, r Row) string {
	style := [...]theme.Style{rows.Plain: t.Strong, rows.Aside: {}, rows.Action: t.Accent, rows.Peril: t.StrongWarn, rows.Emergency: t.StrongBad, rows.Problem: t.Refusal}[r.Tone]
	words := style.Render(r.Label)
	if len(l.Names) == 0 && r.Who != "" {
		words = r.Who + " " + words
	}
	if r.Repeats > 0 {
		words += fmt.Sprintf(" (%d times)", r.Repeats+1)
	}
	if r.Detail != "" {
		words += " " + r.Detail
	}
	if r.Tone == rows.Problem {
		style = t.StrongBad
	}
	drawn := strings.Split(l.Draw(r.Row), "│")
	for i, part := range drawn {
		drawn[i] = style.Render(part)
	}
	return strings.Join(drawn, t.Quiet.Render("│")) + words
}
