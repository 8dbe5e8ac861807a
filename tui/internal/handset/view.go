package handset

import (
	"fmt"
	"image"
	"slices"

	"talkaround/tui/internal/handset/panel"
	"talkaround/tui/internal/text"
)

// The sizes at which the layout changes.
const (
	twoColumnWidth   = 72
	threeColumnWidth = 124
	lettersHeight    = 22 // block letters
	fullHeight       = 24 // with a margin
)

func (m *model) View() string {
	top, bottom := m.top(), m.bottom()
	room := m.height - len(top) - len(bottom)
	if room < 0 {
		// Too low for everything: what is urgent comes first.
		f := m.face()
		first, second := m.strips(), f.BriefBanner(m.width)
		if f.Alarmed() {
			first, second = second, first
		}
		return text.Screen(slices.Concat(first, second, bottom), m.width, m.height)
	}
	return text.Screen(slices.Concat(top, text.Block(m.body(room), room), bottom), m.width, m.height)
}

// top is on every page, so that nothing can hide an emergency.
func (m *model) top() []string {
	f := m.face()
	strips := m.strips()
	lines := slices.Concat([]string{m.header()}, f.Banner(m.width, m.letterRows(len(strips))), strips)
	if fault := m.snapshot.Fault; fault != "" {
		for _, line := range text.WrapTo("NETWORK FAULT  "+text.Safe(fault), m.width-2, 2) {
			lines = append(lines, m.theme.Refusal.Render(text.Fit(" "+line, m.width)))
		}
	}
	return append(lines, f.Route(m.width, !m.onFace()))
}

func (m *model) strips() []string {
	f := m.face()
	return append(f.Strips(m.width, m.stripRows()), f.ServerLine(m.width)...)
}

func (m *model) onFace() bool { return m.page == facePage && m.picker == nil }

// stripRows is five at 80x24: a line for each degree of urgency.
func (m *model) stripRows() int { return (m.height + 1) / 5 }

// letterRows gives way to the strips, so that the panels stay whole.
func (m *model) letterRows(strips int) int {
	switch height := m.height - max(strips-2, 0); {
	case !m.onFace() || m.height < lettersHeight:
		return 0
	case height < fullHeight:
		return 3
	case height < panel.TallHeight || m.width < 100:
		return 4
	}
	return 7
}

func (m *model) header() string {
	t, s := m.theme, m.snapshot
	user := " " + t.Strong.Render(text.Safe(s.User))
	link := text.Safe(s.Interface) + " " + s.Address.String()
	long, short := "", ""
	switch {
	case m.radio.Profile().Source == "" && s.Loopback:
		long, short = " · no profile: loopback only", " · no profile"
	case m.radio.Profile().Source == "":
		long, short = " · no profile", " · no profile"
	case s.Loopback:
		long, short = " · loopback only", " · loopback"
	}
	if s.Lost > 0 {
		link = t.Warn.Render(fmt.Sprintf("log lost %d", s.Lost)) + " · " + link
	}
	long, short = t.Quiet.Render(long), t.Quiet.Render(short)
	clock := t.Quiet.Render(" · " + m.now().Format("15:04:05"))
	room := max(m.width-text.Width(user)-3, m.width/2)
	return text.Spread(user, text.First(room, link+long+clock, link+long, link+short, link), m.width-1)
}

func (m *model) body(height int) []string {
	if m.picker != nil {
		return m.picker.View(m.theme, m.width, height)
	}
	switch m.page {
	case alertsPage:
		return m.scrolled(fmt.Sprintf("Users in emergency: %d", len(m.snapshot.Alerts)), m.face().InEmergency(m.width), height)
	case ladderPage:
		return m.ladder.View(m.theme, m.width, height)
	case helpPage:
		return m.helpLines(height)
	case framePage:
		return m.frameLines(height)
	case logPage:
		return m.log.View(m.theme, m.width, height)
	}
	panels := m.panels()
	return append(panels, m.log.View(m.theme, m.width, height-len(panels))...)
}

func (m *model) panels() []string {
	f, width := m.face(), m.width
	rows := 7
	if m.height >= panel.TallHeight {
		rows = 10
	}
	switch {
	case width >= threeColumnWidth:
		call, timers := width*3/10, max(width*3/8, 46)
		right := text.Beside(f.Timers(timers, rows), timers+1, f.Roster(width-call-timers-2, rows))
		return text.Beside(m.callPanel(call, rows), call+1, right)
	case width >= twoColumnWidth:
		call := width * 17 / 40
		panels := text.Beside(m.callPanel(call, rows), call+1, f.Timers(width-call-1, rows))
		return append(panels, f.RosterLines(width)...)
	}
	return slices.Concat(f.Call(width), f.Timers(width, 0), f.RosterLines(width))
}

func (m *model) callPanel(width, rows int) []string {
	f := m.face()
	return text.Block(append(f.Call(width), f.Details()...), rows)
}

// button is where the PTT control is on screen; it is empty while hidden.
func (m *model) button() image.Rectangle {
	if !m.onFace() {
		return image.Rectangle{}
	}
	corner := image.Pt(panel.ButtonLeft, len(m.top())+panel.ButtonTop)
	control := image.Rect(0, 0, panel.ButtonWidth, panel.ButtonHeight).Add(corner)
	return control.Intersect(image.Rect(0, 0, m.width, m.height-len(m.bottom())))
}
