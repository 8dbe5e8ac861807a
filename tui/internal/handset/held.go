package handset

import (
	"io"

	"talkaround/call"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/theme"

	tea "github.com/charmbracelet/bubbletea"
)

// Held is a simulated handset in a trainer's hand. It works the keys, the prompt
// and the picker as the ordinary screen does, and a lesson draws parts of it.
type Held struct{ m *model }

// Hold takes a handset over.
func Hold(r Radio, t *theme.Theme) *Held {
	m := newModel(r, t, io.Discard)
	m.voice.Simulated = true
	return &Held{m}
}

// Sync takes the handset's state now, and the events that led to it.
func (h *Held) Sync(events []call.Event) {
	h.m.refresh()
	for i := range events {
		h.m.announce(&events[i])
	}
}

// Typing reports whether the key is for the prompt or the picker, or is part of
// pasted text.
func (h *Held) Typing(msg tea.KeyMsg) bool {
	return h.m.editing != nil || h.m.picker != nil || h.m.guard.Text(h.m.now(), msg)
}

// Key acts on a key as the ordinary screen does.
func (h *Held) Key(msg tea.KeyMsg) { h.m.key(msg) }

// Answer reports whether an open question used the key up.
func (h *Held) Answer(msg tea.KeyMsg) bool { return h.m.guard.Question != nil && h.m.answer(msg) }

// Wishes takes what the last command asked of the screen around the handset.
func (h *Held) Wishes() (quit, help bool) {
	help, h.m.page = h.m.page == helpPage, facePage
	return h.m.quitting, help
}

// DropNotice removes the notice above the footer.
func (h *Held) DropNotice() { h.m.notice = notice{} }

// Picker draws the picker of a private call, or is nil while that is closed.
func (h *Held) Picker(width, height int) []string {
	if h.m.picker == nil {
		return nil
	}
	return h.m.picker.View(h.m.theme, width, height)
}

// Bottom is the notice, or with dialog all the bottom lines: the prompt, the
// picker or a question then has the keys.
func (h *Held) Bottom(width int) (lines []string, dialog bool) {
	m := h.m
	if m.width = width; m.editing != nil || m.picker != nil || m.guard.Question != nil {
		return m.bottom(), true
	}
	return m.noticeLines(), false
}

// Hints lists at least two radio keys, the most useful first.
func (h *Held) Hints() []*keys.Key { return h.m.radioHints() }
