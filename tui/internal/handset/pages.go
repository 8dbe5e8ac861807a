package handset

import (
	"slices"

	"talkaround/call"
	"talkaround/tui/internal/frameview"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/text"
)

// frameCache spares laying a long frame out again at every tick.
type frameCache struct {
	event *call.Event
	width int
	lines []string
}

// covered reports whether the frame, the ladder, the help or the list of alerts is open.
func (m *model) covered() bool { return m.page != facePage && m.page != logPage }

func (m *model) openPage(p page) {
	m.under, m.page, m.scroll = m.page, p, 0
}

func (m *model) closePage() {
	if m.page == framePage && m.resumeOnBack {
		m.log.Resume()
	}
	if m.covered() {
		m.page = m.under
	}
}

func (m *model) toggle(p page) {
	wasOpen := m.page == p
	m.closePage()
	if !wasOpen {
		m.openPage(p)
	}
}

func (m *model) openFrame() {
	if m.covered() {
		m.closePage()
		return
	}
	m.resumeOnBack = !m.log.Paused()
	m.log.Pause()
	m.openPage(framePage)
	switch e := m.log.Selected(); {
	case e == nil:
		m.closePage()
	case e.Frame == nil && m.resumeOnBack:
		m.log.MoveToFrame(-1)
	}
}

// back undoes one thing, the nearest first.
func (m *model) back() {
	m.notice = notice{}
	switch {
	case m.covered():
		m.closePage()
	case m.log.Paused():
		m.log.Resume()
	case m.page == logPage:
		m.page = facePage
	default:
		m.log.ShowAll()
	}
}

func (m *model) scrollBy(n int) {
	switch {
	case m.page == ladderPage:
		m.ladder.Move(n)
	case m.covered():
		m.scroll = max(m.scroll+n, 0)
	case n < 0 || m.log.Paused():
		m.log.Move(n)
	}
}

func (m *model) frameLines(height int) []string {
	e := m.log.Selected()
	if m.frame.event != e || m.frame.width != m.width {
		m.frame = frameCache{e, m.width, frameview.Lines(m.theme, e, m.width)}
	}
	return m.scrolled(frameview.Title(e), m.frame.lines, height)
}

func (m *model) helpLines(height int) []string {
	t := m.theme
	radio, screen := radiokeys.Table.Lines(t), screenKeys.Lines(t)
	lines := slices.Concat(radio, []string{""}, screen)
	if m.width >= 80 {
		lines = text.Beside(radio, 40, screen)
	}
	lines = append(lines, "",
		" Hold the mouse button on PTT to talk. Shift and drag selects text.",
		" In the log: → sent  ← received  • state  × ignored  ! refused  ? finding",
		"", " "+t.Strong.Render("Commands"))
	for _, s := range call.Language() {
		const column = 24
		usage := s.Usage()
		if len(usage) > column {
			lines, usage = append(lines, " "+t.Accent.Render(usage)), ""
		}
		lines = append(lines, " "+t.Accent.Render(text.Fit(usage, column))+" "+s.Help)
	}
	return m.scrolled("Help", lines, height)
}

func (m *model) scrolled(title string, lines []string, height int) []string {
	return text.Scrolled(m.theme, title, lines, &m.scroll, m.width, height)
}
