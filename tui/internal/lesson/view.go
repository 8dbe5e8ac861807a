package lesson

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"talkaround/tui/internal/handset/panel"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/ladderview"
	"talkaround/tui/internal/text"
)

const (
	minCardWidth, maxCardWidth = 19, 48
	narrationLines             = 3
	// narrationWidth keeps a line short enough for the eye to find the next.
	narrationWidth = 110
)

func (l *lesson) view(width, height int) []string {
	top := append([]string{l.header(width)}, l.cards(width, height >= panel.TallHeight)...)
	bottom := l.bottom(width)
	narration := l.narration(width)
	room := height - len(top) - len(bottom)
	if l.hand != nil {
		if picker := l.hand.Picker(width, room); picker != nil {
			return slices.Concat(top, text.Block(picker, room), bottom)
		}
	}
	body := slices.Concat(top, narration, l.ladder(width, room-len(narration)))
	return append(text.Block(body, height-len(bottom)), bottom...)
}

func (l *lesson) header(width int) string {
	t := l.theme
	var state []string
	if l.hand != nil {
		state = append(state, "You hold "+l.Names[l.Handsets[l.held]])
	}
	if l.paused {
		state = append(state, t.Selected.Render(" PAUSED "))
	}
	if l.speed != 1 {
		state = append(state, fmt.Sprintf("%g×", l.speed))
	}
	state = append(state, fmt.Sprintf("%.1f s", l.Play.Now().Seconds()))
	title := text.Safe(cmp.Or(l.scenario.Title, l.scenario.Name))
	return text.Spread(" "+t.Strong.Render(title), strings.Join(state, " · "), width-1)
}

// inSight is the handsets that fit side by side, which include the one held.
func (l *lesson) inSight(width int) (first, n int) {
	n = min(max((width+1)/(minCardWidth+1)-l.serverCards(), 1), len(l.Handsets))
	return min(l.held/n*n, len(l.Handsets)-n), n
}

func (l *lesson) serverCards() int {
	if l.hasServer() {
		return 1
	}
	return 0
}

func (l *lesson) cards(width int, tall bool) []string {
	first, n := l.inSight(width)
	var lines []string
	each := min((width+1)/(n+l.serverCards())-1, maxCardWidth)
	for i := range n {
		lines = text.Beside(lines, i*(each+1), l.card(first+i, each, tall))
	}
	if role, ok := l.scenario.Server(); ok {
		lines = text.Beside(lines, n*(each+1), l.serverCard(role, each, tall))
	}
	return lines
}

func (l *lesson) card(i, width int, tall bool) []string {
	t, role := l.theme, l.Handsets[i]
	status, _ := l.Play.Status(role)
	f := panel.Face{Theme: t, Status: status, Now: l.Play.Wall()}
	title, style := fmt.Sprintf(" %d %s ", i+1, l.Names[role]), t.Strong
	if l.hand != nil && i == l.held {
		title, style = " ►"+title, t.Selected
	}
	note, last := f.Protection(max(width-text.Width(title)-1, len("clear"))), cmp.Or(f.CardAlerts(width), f.CardAttempt(width))
	if l.Play.CutOff(role) {
		note, last = t.Refusal.Render("CUT OFF"), cmp.Or(last, " "+f.Protection(width-1))
	}
	lines := slices.Concat([]string{text.Spread(style.Render(title), note, width)}, f.Card(width, tall), []string{last})
	if l.hasServer() {
		lines = slices.Insert(lines, 1, f.CardServer(width))
	}
	for i, line := range lines {
		lines[i] = text.Fit(line, width)
	}
	return lines
}

func (l *lesson) narration(width int) []string {
	t := l.theme
	words, failed := l.Narration()
	style, note := t.Strong, ""
	if failed {
		style = t.Bad
	}
	if first, n := l.inSight(width); n < len(l.Handsets) {
		note = fmt.Sprintf("handsets %d-%d of %d: [ ] for others", first+1, first+n, len(l.Handsets))
	}
	lines := text.Wrap(words, min(width-3, narrationWidth))
	for i, line := range lines {
		lines[i] = " " + style.Render(line)
	}
	end := ""
	if l.Play.Done() {
		end = "the air stays live · R again · m menu"
	}
	// The closing rule gives way to a third line, so the ladder does not jump.
	if lines = text.Block(lines, max(len(lines), narrationLines-1)); len(lines) < narrationLines {
		lines = append(lines, text.Rule(t, "", end, width))
	}
	return append([]string{text.Rule(t, "", note, width)}, lines...)
}

func (l *lesson) ladder(width, height int) []string {
	room := max(height-1, 0)
	rows := ladderview.Unfold(l.Names, l.Rows(room+l.scroll, l.detail), width)
	rows = rows[max(len(rows)-room-l.scroll, 0):]
	l.scroll = max(len(rows)-room, 0)
	note := ""
	switch {
	case l.scroll > 0:
		note = fmt.Sprintf("%d more below ↓", l.scroll)
	case l.detail:
		note = "with routine events"
	}
	return ladderview.View(l.theme, l.Names, rows[:len(rows)-l.scroll], note, width, height)
}

func (l *lesson) bottom(width int) []string {
	t := l.theme
	var lines []string
	if l.clock().Before(l.remark.until) {
		lines = []string{t.Button.Render(text.Fit(" "+l.remark.text, width))}
	}
	pause := holdKey
	if l.paused {
		pause = pause.As("play")
	}
	h := l.hand
	if h == nil {
		return append(lines, keys.Footer(t, width, pause, beatKey, speedKey, skipKey, takeKey, menuKey, restartKey, detailKey, lookKey, keys.Exit))
	}
	own, dialog := h.Bottom(width)
	if dialog {
		return own
	}
	if lines == nil {
		lines = own
	}
	cut, radio := cutKey, h.Hints()
	if l.Play.CutOff(l.Handsets[l.held]) {
		cut = cut.As("bring back")
	}
	hints := slices.Concat(radio[:2], []*keys.Key{cut, letGoKey, pause}, radio[2:], []*keys.Key{typeKey, beatKey, skipKey, menuKey})
	if l.hasServer() {
		hints = slices.Insert(hints, 2, coverKey)
	}
	return append(lines, keys.Footer(t, width, hints...))
}
