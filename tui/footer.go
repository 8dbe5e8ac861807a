package tui

import (
	"slices"

	"talkaround/tui/internal/handset/panel"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/prompt"
	"talkaround/tui/internal/text"
)

// bottom is the voice line, the notice, and the prompt or the footer.
func (m *model) bottom() []string {
	t, lines := m.theme, m.noticeLines()
	if voice := m.face().VoiceLine(m.voice, m.width); voice != "" {
		lines = append([]string{voice}, lines...)
	}
	switch m.editing {
	case nil:
		return append(lines, keys.Footer(t, m.width, m.hints()...))
	case m.commands:
		advice := m.commands.Offers(t)
		if usage := prompt.Usage(m.commands.Line()); usage != "" {
			advice += "  " + t.Quiet.Render(usage)
		}
		lines = append(lines, text.Clip(advice, m.width))
	}
	return append(lines, m.editing.View(t, m.width))
}

// hints lists the keys that are of most use now, the most useful first.
func (m *model) hints() []*keys.Key {
	switch {
	case m.guard.Question != nil:
		return []*keys.Key{keys.Confirm, keys.Back.As("do nothing")}
	case m.picker != nil:
		return []*keys.Key{keys.Open.As("call"), keys.Pick, keys.Mode, keys.Kind, keys.Back, m.talkHint()}
	case m.page == helpPage || m.page == alertsPage:
		return []*keys.Key{keys.Back, keys.Scroll.As("scroll"), m.talkHint()}
	case m.page == ladderPage:
		return append(m.ladder.Hints(), m.talkHint(), keys.Pause)
	case m.page == framePage:
		return []*keys.Key{keys.Back, keys.Scroll.As("scroll"), keys.Step, m.talkHint()}
	case m.log.Paused():
		return []*keys.Key{keys.Back.As("resume"), keys.Scroll, keys.Open, keys.Filter, keys.Search, keys.Zoom, m.talkHint()}
	case m.page == logPage:
		return []*keys.Key{keys.Back, keys.Scroll, keys.Open, keys.Pause, keys.Filter, keys.Search, m.talkHint()}
	}
	return append(m.radioHints(), keys.Private, keys.NextGroup, keys.Prompt, keys.Quit, m.onlineHint(), keys.Alert, keys.Broadcast, keys.Ladder, keys.Signal, keys.Echo,
		keys.Scroll.As("log"),
		keys.Open.As("frame"), keys.Pause, keys.Filter, keys.Search, keys.Zoom)
}

func (m *model) talkHint() *keys.Key {
	if m.snapshot.PTT {
		return keys.PTT.As("stop")
	}
	return keys.PTT
}

func (m *model) radioHints() []*keys.Key {
	if m.face().CanRejoin() {
		return slices.Insert(m.callHints(), 1, keys.Rejoin)
	}
	return m.callHints()
}

func (m *model) callHints() []*keys.Key {
	s, talk := m.snapshot, m.talkHint()
	cancel := keys.Cancel.As("cancel " + s.CallType)
	f := m.face()
	switch p, b := f.Private(), f.Broadcast(); {
	case f.Rings() > 0:
		return []*keys.Key{keys.Accept, keys.Reject, talk, keys.Emergency}
	case p != nil && p.Emergency:
		return []*keys.Key{talk, keys.Cancel.As("cancel emergency"), keys.Leave}
	case p != nil, b != nil && b.Originator == s.User:
		return []*keys.Key{talk, keys.Leave, keys.Emergency}
	case b != nil:
		return []*keys.Key{keys.Leave, keys.Emergency}
	case !s.InCall():
		return []*keys.Key{talk, keys.Call, keys.Emergency, keys.Peril}
	case s.CallType == panel.Emergency:
		return []*keys.Key{talk, cancel, keys.Leave}
	case s.CallType == panel.Peril:
		return []*keys.Key{talk, cancel, keys.Emergency, keys.Leave}
	}
	return []*keys.Key{talk, keys.Emergency, keys.Peril, keys.Leave}
}
