package handset

import (
	"net/netip"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/ladderpane"
)

func (m *model) toggleLadder() {
	m.toggle(ladderPage)
	if m.ladder = (ladderpane.Pane{Title: "Ladder", User: m.userAt}); m.page == ladderPage {
		m.ladder.Show(m.history.Rows())
	}
}

func (m *model) userAt(a netip.Addr) string {
	if a == m.snapshot.Address {
		return m.snapshot.User
	}
	if s := m.snapshot.Server; s != nil && a == s.Address.Addr() {
		return "server"
	}
	for _, peer := range m.snapshot.Heard {
		if peer.Address == a {
			return peer.User
		}
	}
	return ""
}

// ladderInput reports whether the ladder had a use for the key.
func (m *model) ladderInput(msg tea.KeyMsg) bool {
	switch screenKeys.Find(msg) {
	case pauseKey:
		m.ladder.Hold()
	case keys.Search:
		m.editing = m.search
		m.ladder.Search("")
	default:
		return m.ladder.Key(msg)
	}
	return true
}
