// Package monitor is the screen that watches the air or a capture.
package monitor

import (
	"fmt"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/ladderpane"
	"talkaround/tui/internal/monitor/calllist"
	"talkaround/tui/internal/prompt"
	"talkaround/tui/internal/rows"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
	"talkaround/tui/internal/watch"
)

const monitorRefresh = 200 * time.Millisecond

type tickMsg struct{}

// monitor is a list, then a ladder, then the frame.
type monitor struct {
	watch         *watch.Watch
	theme         *theme.Theme
	width, height int

	shown  watch.Snapshot
	paused bool
	list   calllist.List
	ladder *ladderpane.Pane // covers the list while it is open
	help   bool
	scroll int            // of the help
	search *prompt.Prompt // nil unless it is being typed
	remark string         // until the next key
}

// New makes the screen, which shows what w is fed.
func New(w *watch.Watch, t *theme.Theme) tea.Model { return newMonitor(w, t) }

func newMonitor(w *watch.Watch, t *theme.Theme) *monitor {
	m := &monitor{watch: w, theme: t, width: 80, height: 24, list: calllist.List{Groups: w.Groups}}
	m.refresh()
	return m
}

func (m *monitor) Init() tea.Cmd {
	return tea.Tick(monitorRefresh, func(time.Time) tea.Msg { return tickMsg{} })
}

func (m *monitor) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		if msg.Width > 0 || msg.Height > 0 {
			m.width, m.height = msg.Width, msg.Height
		}
	case tea.KeyMsg:
		return m, m.key(msg)
	case tickMsg:
		m.refresh()
		return m, m.Init()
	}
	return m, nil
}

func (m *monitor) refresh() {
	if m.paused {
		return
	}
	m.shown = m.watch.Snapshot()
	m.list.Show(m.shown)
	if m.ladder != nil {
		m.ladder.Show(m.shown.Rows)
	}
}

func (m *monitor) key(msg tea.KeyMsg) tea.Cmd {
	m.remark = ""
	switch k := monitorKeys.Find(msg); {
	case k == keys.Abort:
		return tea.Quit
	case m.search != nil:
		m.edit(msg)
	case msg.Type == tea.KeyRunes && !msg.Paste && len(msg.Runes) > 1 && msg.Runes[0] == '/':
		// A search typed faster than it could be read.
		m.search, m.help = prompt.New("/", nil), false
		m.edit(tea.KeyMsg{Type: tea.KeyRunes, Runes: msg.Runes[1:]})
	case m.help && k == chooseKey:
		m.scroll = max(m.scroll+keys.Distance(msg, m.height/2), 0)
	case m.help, k == keys.Help:
		m.help, m.scroll = !m.help, 0
	case k == keys.Exit:
		return tea.Quit
	case k == freezeKey:
		m.paused = !m.paused
		m.refresh()
	case k == matchKey:
		m.search = prompt.New("/", nil)
		m.narrow("")
	case m.ladder == nil:
		m.listKey(k, msg)
	case !m.ladder.Key(msg) && k == returnKey:
		m.ladder = nil
	}
	return nil
}

func (m *monitor) edit(msg tea.KeyMsg) {
	switch msg.Type {
	case tea.KeyEsc:
		m.search = nil
		m.narrow("")
	case tea.KeyEnter, tea.KeyCtrlJ:
		m.search = nil
	default:
		m.search.Edit(msg)
		m.narrow(m.search.Line())
	}
}

func (m *monitor) narrow(words string) {
	if m.ladder != nil {
		m.ladder.Search(words)
	} else {
		m.list.Search(words)
	}
}

func (m *monitor) listKey(k *keys.Key, msg tea.KeyMsg) {
	switch k {
	case chooseKey:
		m.list.Move(keys.Distance(msg, m.height/3))
	case sectionKey:
		m.list.NextSection()
	case siftKey:
		m.list.NextFilter()
	case returnKey:
		m.list.ShowAll()
	case descendKey:
		m.openLadder(m.list.Selected())
	}
}

func (m *monitor) openLadder(item calllist.Item) {
	pane := &ladderpane.Pane{Title: item.Title, User: m.watch.User, Admit: item.Admit(&m.shown)}
	if item.Finding != nil {
		i := rows.Locate(m.shown.Rows, *item.Finding)
		if i < 0 {
			m.remark = fmt.Sprintf("Frame %d is no longer kept", item.Finding.Frame)
			return
		}
		pane.Select(m.shown.Rows[i])
	}
	pane.Show(m.shown.Rows)
	m.ladder = pane
}

func (m *monitor) View() string {
	top, bottom := m.top(), m.bottom()
	room := max(m.height-len(top)-len(bottom), 0)
	var body []string
	switch {
	case m.help:
		body = text.Scrolled(m.theme, "Help", append(monitorKeys.Lines(m.theme), "",
			" In a ladder: ● sender  ► receiver  ↻2 the second repeat  └ a finding.",
			" Delta is the seconds since the row above. A talk burst is one row.",
			" The monitor sends nothing, and hears private calls only in a capture.",
		), &m.scroll, m.width, room)
	case m.ladder != nil:
		body = m.ladder.View(m.theme, m.width, room)
	default:
		body = m.list.View(m.theme, m.width, room)
	}
	return text.Screen(slices.Concat(top, text.Block(body, room), bottom), m.width, m.height)
}

// top is never paused: it shows that frames still come, or why they do not.
func (m *monitor) top() []string {
	t, now := m.theme, m.watch.Tally()
	counts := []string{text.Count(now.Frames, "frame")}
	if now.Errors > 0 {
		counts = append(counts, t.Bad.Render(text.Count(now.Errors, "error")))
	}
	if now.Warnings > 0 {
		counts = append(counts, t.Warn.Render(text.Count(now.Warnings, "warning")))
	}
	if now.Reading && now.Percent > 0 {
		counts = append(counts, fmt.Sprintf("reading… %d%%", now.Percent))
	} else if now.Reading {
		counts = append(counts, "reading…")
	}
	if m.paused {
		counts = append(counts, t.Selected.Render(fmt.Sprintf(" PAUSED, %d new ", now.Frames-m.shown.Frames)))
	}
	lines := []string{text.Spread(" "+t.Strong.Render("Monitor")+" "+text.Safe(m.watch.Source), strings.Join(counts, " · "), m.width-1)}
	for _, trouble := range []struct {
		words string
		style theme.Style
	}{{now.Fault, t.Refusal}, {now.Remark, t.Warn}} {
		if trouble.words == "" {
			continue
		}
		for _, line := range text.WrapTo(text.Safe(trouble.words), m.width-2, 2) {
			lines = append(lines, trouble.style.Render(text.Fit(" "+line, m.width)))
		}
	}
	return lines
}

func (m *monitor) bottom() []string {
	hints := []*keys.Key{chooseKey, descendKey, sectionKey, freezeKey, siftKey, matchKey, keys.Exit}
	switch {
	case m.search != nil:
		return []string{m.search.View(m.theme, m.width)}
	case m.remark != "":
		return []string{m.theme.Refusal.Render(text.Fit(" "+m.remark, m.width))}
	case m.help:
		hints = []*keys.Key{returnKey}
	case m.ladder != nil:
		hints = append(m.ladder.Hints(), freezeKey, keys.Exit)
	}
	return []string{keys.Footer(m.theme, m.width, hints...)}
}
