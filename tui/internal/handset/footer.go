package handset

import (
	"slices"

	"talkaround/call"
	"talkaround/tui/internal/handset/picker"
	"talkaround/tui/internal/handset/radiokeys"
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
		return []*keys.Key{radiokeys.Confirm, keys.Back.As("do nothing")}
	case m.picker != nil:
		return slices.Concat([]*keys.Key{keys.Open.As("call")}, picker.Keys.Keys, []*keys.Key{keys.Back, m.talkHint()})
	case m.page == helpPage || m.page == alertsPage:
		return []*keys.Key{keys.Back, keys.Scroll.As("scroll"), m.talkHint()}
	case m.page == ladderPage:
		return append(m.ladder.Hints(), m.talkHint(), pauseKey)
	case m.page == framePage:
		return []*keys.Key{keys.Back, keys.Scroll.As("scroll"), keys.Step, m.talkHint()}
	case m.log.Paused():
		return []*keys.Key{keys.Back.As("resume"), keys.Scroll, keys.Open, keys.Filter, keys.Search, zoomKey, m.talkHint()}
	case m.page == logPage:
		return []*keys.Key{keys.Back, keys.Scroll, keys.Open, pauseKey, keys.Filter, keys.Search, m.talkHint()}
	}
	return append(m.radioHints(), radiokeys.Private, radiokeys.NextGroup, promptKey, quitKey, m.onlineHint(), radiokeys.Alert, radiokeys.Broadcast, ladderKey, radiokeys.Signal, radiokeys.Echo,
		keys.Scroll.As("log"),
		keys.Open.As("frame"), pauseKey, keys.Filter, keys.Search, zoomKey)
}

func (m *model) talkHint() *keys.Key {
	if m.snapshot.PTT {
		return radiokeys.PTT.As("stop")
	}
	return radiokeys.PTT
}

func (m *model) radioHints() []*keys.Key {
	if m.face().CanRejoin() {
		return slices.Insert(m.callHints(), 1, radiokeys.Rejoin)
	}
	return m.callHints()
}

func (m *model) callHints() []*keys.Key {
	s, talk := m.snapshot, m.talkHint()
	cancel := radiokeys.Cancel.As("cancel " + s.CallType)
	f := m.face()
	switch p, b := f.Private(), f.Broadcast(); {
	case f.Rings() > 0:
		return []*keys.Key{radiokeys.Accept, radiokeys.Reject, talk, radiokeys.Emergency}
	case p != nil && p.Emergency:
		return []*keys.Key{talk, radiokeys.Cancel.As("cancel emergency"), radiokeys.Leave}
	case p != nil, b != nil && b.Originator == s.User:
		return []*keys.Key{talk, radiokeys.Leave, radiokeys.Emergency}
	case b != nil:
		return []*keys.Key{radiokeys.Leave, radiokeys.Emergency}
	case !s.InCall():
		return []*keys.Key{talk, radiokeys.Call, radiokeys.Emergency, radiokeys.Peril}
	case s.CallType == call.TypeEmergency:
		return []*keys.Key{talk, cancel, radiokeys.Leave}
	case s.CallType == call.TypePeril:
		return []*keys.Key{talk, cancel, radiokeys.Emergency, radiokeys.Leave}
	}
	return []*keys.Key{talk, radiokeys.Emergency, radiokeys.Peril, radiokeys.Leave}
}
