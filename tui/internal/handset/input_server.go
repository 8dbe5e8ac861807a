package handset

import (
	"talkaround/call"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/keys"
)

// toggleOnline goes on-network if PTT is not there and could be, or else offline.
func (m *model) toggleOnline() {
	switch {
	case m.goesOnline():
		m.do("online")
	case m.face().InServerCall():
		m.ask("Leave the server's call and go offline", "offline")
	default:
		m.do("offline")
	}
}

func (m *model) goesOnline() bool {
	s := m.snapshot
	return s.Server == nil || s.Server.State == call.Online && s.Mode != call.OnNetwork
}

func (m *model) joinOffNetwork() {
	g := m.face().OffNetworkCall()
	if g == nil {
		m.refuse("there is no off-network call to turn to")
		return
	}
	m.do("group " + g.Name)
	m.do("join")
}

func (m *model) onlineHint() *keys.Key {
	if !m.goesOnline() {
		return radiokeys.Online.As("offline")
	}
	return radiokeys.Online
}
