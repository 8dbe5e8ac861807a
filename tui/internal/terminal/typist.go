package terminal

import (
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

const (
	// burstGap is the longest pause within pasted text. It is longer than the 16 ms
	// at which Windows' console is read, and shorter than a finger needs.
	burstGap = 25 * time.Millisecond
	maxHeld  = 4096
)

// typist gives a screen the same keys on every system. Windows, and some
// terminals, send a paste one letter at a time and do not mark it. So a letter is
// held for burstGap, and is passed on as a key only if nothing follows it.
type typist struct {
	tea.Model
	now  func() time.Time
	held []rune
	// last is when the last key came. pasting is true once its burst is known to be text.
	last    time.Time
	pasting bool
	// spaced is true if the burst began with a Space that has been passed on.
	spaced bool
}

type pauseMsg struct{}

func awaitPause(d time.Duration) tea.Cmd {
	return tea.Tick(d, func(time.Time) tea.Msg { return pauseMsg{} })
}

func (t *typist) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case tea.KeyMsg:
		return t, t.key(msg)
	case pauseMsg:
		if left := burstGap - t.now().Sub(t.last); left > 0 && len(t.held) > 0 {
			return t, awaitPause(left)
		}
		return t, t.flush(false)
	}
	return t, t.pass(msg)
}

func (t *typist) pass(msg tea.Msg) (cmd tea.Cmd) {
	t.Model, cmd = t.Model.Update(msg)
	return cmd
}

func (t *typist) key(msg tea.KeyMsg) tea.Cmd {
	if msg.Type == tea.KeyRunes && strings.Trim(string(msg.Runes), "\x00") == "" {
		return nil // Caps Lock, Ctrl or Alt by itself, on Windows
	}
	now := t.now()
	if now.Sub(t.last) > burstGap && len(t.held) == 0 {
		t.pasting, t.spaced = false, false
	}
	t.last = now
	switch {
	case msg.Type == tea.KeySpace && len(t.held) == 0 && !t.pasting:
		// PTT must not wait. Windows sends Space as a letter, so there it does.
		t.spaced = true
		return t.pass(msg)
	case msg.Type != tea.KeyRunes && msg.Type != tea.KeySpace || msg.Paste || msg.Alt:
		inText := msg.Type == tea.KeyEnter || msg.Type == tea.KeyCtrlJ || msg.Type == tea.KeyTab
		return tea.Batch(t.flush(inText), t.pass(msg))
	}
	first := len(t.held) == 0
	t.held, t.pasting = append(t.held, msg.Runes...), t.pasting || t.spaced
	switch undecided := len(t.held) == 1 || isCommand(t.held) || isBlank(t.held); {
	case t.pasting || !undecided || len(t.held) > maxHeld:
		return t.flush(false)
	case first:
		return awaitPause(burstGap)
	}
	return nil
}

// isCommand is true of what opens a prompt. A burst of that is typed by a script.
func isCommand(text []rune) bool { return text[0] == ':' || text[0] == '/' }

func isBlank(text []rune) bool { return strings.Trim(string(text), " ") == "" }

// flush passes on what is held. With followed, more text comes right behind it.
func (t *typist) flush(followed bool) tea.Cmd {
	held := t.held
	if len(held) == 0 {
		return nil
	}
	t.held = nil
	if !t.pasting && !followed && isBlank(held) {
		return t.pass(tea.KeyMsg{Type: tea.KeySpace, Runes: held[:1]}) // several are the keyboard's repeat
	}
	t.pasting = t.pasting || (len(held) > 1 || followed) && !isCommand(held)
	return t.pass(tea.KeyMsg{Type: tea.KeyRunes, Runes: held, Paste: t.pasting})
}
