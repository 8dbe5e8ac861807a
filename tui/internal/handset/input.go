package handset

import (
	"image"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/tui/internal/handset/panel"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/keys"
)

func (m *model) key(msg tea.KeyMsg) {
	switch {
	case screenKeys.Find(msg) == keys.Abort:
		m.do("quit")
	case m.editing != nil:
		m.edit(msg)
	case m.picker != nil:
		m.pick(msg)
	case msg.Type == tea.KeyRunes && !msg.Paste && len(msg.Runes) > 1 && strings.ContainsRune(":/", msg.Runes[0]):
		// A command typed faster than it could be read.
		m.key(tea.KeyMsg{Type: tea.KeyRunes, Runes: msg.Runes[:1]})
		m.key(tea.KeyMsg{Type: tea.KeyRunes, Runes: msg.Runes[1:]})
	case m.guard.Text(m.now(), msg):
		m.guard.Take()
		for _, line := range m.guard.TakeUndo(m.now()) {
			m.do(line)
		}
		m.tell(m.theme.Button, briefly, "Text ignored: press one key at a time, or : for a command")
	case m.guard.Question != nil && m.answer(msg):
	case radiokeys.Table.Find(msg) != nil:
		m.radioKey(radiokeys.Table.Find(msg), msg)
	case m.page == ladderPage && m.ladderInput(msg):
	default:
		m.screenKey(screenKeys.Find(msg), msg)
	}
}

// answer reports whether the open question used the key up. Any other key
// drops the question and then does its own job, so PTT is never lost to it.
func (m *model) answer(msg tea.KeyMsg) bool {
	switch msg.String() {
	case radiokeys.Confirm.Label():
		m.do(m.guard.Take().Command)
		return true
	case strings.ToLower(radiokeys.Confirm.Label()):
		return true // the question stays, and names the key
	}
	m.notConfirmed(m.guard.Take())
	return msg.Type == tea.KeyEsc || msg.Type == tea.KeyEnter
}

func (m *model) screenKey(k *keys.Key, msg tea.KeyMsg) {
	switch k {
	case keys.Scroll:
		m.scrollBy(keys.Distance(msg, m.height/3))
	case keys.Open:
		m.openFrame()
	case keys.Step:
		m.log.MoveToFrame(map[string]int{"left": -1, "right": 1}[msg.String()])
		m.scroll = 0
	case pauseKey, keys.Filter, keys.Search, zoomKey:
		m.closePage()
		m.logKey(k)
	case keys.Back:
		m.back()
	case promptKey:
		m.editing = m.commands
	case keys.Help:
		m.toggle(helpPage)
	case ladderKey:
		m.toggleLadder()
	case radiokeys.Alerts:
		m.toggle(alertsPage)
	case quitKey:
		m.quit()
	}
}

func (m *model) logKey(k *keys.Key) {
	switch {
	case k == keys.Filter:
		m.log.NextFilter()
	case k == keys.Search:
		m.editing = m.search
		m.log.Search("")
	case k == zoomKey && m.page == logPage:
		m.page = facePage
	case k == zoomKey:
		m.page = logPage
	case m.log.Paused():
		m.log.Resume()
	default:
		m.log.Pause()
	}
}

func (m *model) quit() {
	switch {
	case m.covered():
		m.closePage()
	case slices.ContainsFunc(m.snapshot.Groups, panel.Alerting):
		m.ask("Quit while your ALERT is up", "quit")
	case m.face().Engaged():
		m.ask("Leave the call and quit", "quit")
	default:
		m.do("quit")
	}
}

func (m *model) edit(msg tea.KeyMsg) {
	p := m.editing
	switch {
	case msg.Type == tea.KeyEsc, msg.Type == tea.KeyBackspace && p.Line() == "":
		p.Clear()
		m.editing = nil
	case msg.Type == tea.KeyEnter || msg.Type == tea.KeyCtrlJ:
		m.editing = nil
		if line := p.Submit(); p == m.commands {
			m.enter(line)
		}
		return
	default:
		p.Edit(msg)
	}
	switch {
	case p == m.search && m.page == ladderPage:
		m.ladder.Search(p.Line())
	case p == m.search:
		m.log.Search(p.Line())
	}
}

func (m *model) enter(line string) {
	switch strings.ToLower(line) {
	case "":
	case "help":
		m.toggle(helpPage)
	default:
		m.do(line)
	}
}

func (m *model) mouse(msg tea.MouseMsg) {
	switch {
	case msg.Action == tea.MouseActionRelease:
		// Wherever the pointer has wandered: a stuck PTT jams the group.
		if m.mousePTT && (msg.Button == tea.MouseButtonLeft || msg.Button == tea.MouseButtonNone) {
			m.mousePTT = false
			kept := m.notice // a refusal of the press is still to be read
			m.do("release")
			m.notice = kept
		}
	case msg.Action != tea.MouseActionPress:
	case msg.Button == tea.MouseButtonLeft && image.Pt(msg.X, msg.Y).In(m.button()):
		m.mousePTT = true
		m.do("press")
	case msg.Button == tea.MouseButtonWheelUp:
		m.scrollBy(-1)
	case msg.Button == tea.MouseButtonWheelDown:
		m.scrollBy(1)
	}
}
