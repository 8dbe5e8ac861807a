// Package prompt is a one-line editor with completion and history.
package prompt

import (
	"slices"
	"strings"

	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
	"talkaround/wire"
)

const (
	maxLine    = 400
	maxHistory = 100
)

// Completer lists the whole lines that a line could become.
type Completer func(line string) []string

// Prompt keeps its history from one use to the next.
type Prompt struct {
	sign     string
	complete Completer
	input    textinput.Model

	history []string
	recall  int    // index into history; its length stands for the draft
	draft   string // what was typed before going back in the history

	offers []string // what Tab is cycling through
	offer  int
}

// New makes a prompt that shows sign before the line. complete may be nil.
func New(sign string, complete Completer) *Prompt {
	input := textinput.New()
	input.CharLimit = maxLine
	input.KeyMap.Paste.SetEnabled(false) // it would run a clipboard program
	input.Cursor.SetMode(cursor.CursorStatic)
	input.Focus()
	if complete == nil {
		complete = func(string) []string { return nil }
	}
	return &Prompt{sign: sign, complete: complete, input: input}
}

// Line is the text so far.
func (p *Prompt) Line() string { return p.input.Value() }

// Clear empties the line.
func (p *Prompt) Clear() {
	p.set("")
	p.recall, p.offers = len(p.history), nil
}

// Submit returns the line, remembers it and clears it.
func (p *Prompt) Submit() string {
	line := strings.TrimSpace(p.Line())
	if line != "" {
		p.history = append(slices.DeleteFunc(p.history, func(old string) bool { return old == line }), line)
		p.history = p.history[max(len(p.history)-maxHistory, 0):]
	}
	p.Clear()
	return line
}

// Edit applies a key. Enter and Esc are the caller's to handle.
func (p *Prompt) Edit(msg tea.KeyMsg) {
	if msg.Type == tea.KeyTab {
		p.nextOffer()
		return
	}
	p.offers = nil
	switch msg.Type {
	case tea.KeyUp:
		p.recallBy(-1)
	case tea.KeyDown:
		p.recallBy(1)
	default:
		// Marked as a paste, letters that spell "end" or "left" stay letters.
		msg.Paste = msg.Type == tea.KeyRunes && !msg.Alt
		p.input, _ = p.input.Update(msg)
	}
}

func (p *Prompt) set(line string) {
	p.input.SetValue(line)
	p.input.CursorEnd()
}

func (p *Prompt) recallBy(step int) {
	if p.recall == len(p.history) {
		p.draft = p.Line()
	}
	p.recall = min(max(p.recall+step, 0), len(p.history))
	if p.recall == len(p.history) {
		p.set(p.draft)
	} else {
		p.set(p.history[p.recall])
	}
}

func (p *Prompt) nextOffer() {
	if len(p.offers) > 1 {
		p.offer = (p.offer + 1) % len(p.offers)
	} else {
		p.offers, p.offer = p.complete(p.Line()), 0
	}
	if len(p.offers) > 0 {
		p.set(p.offers[p.offer])
	}
}

// Offers draws the words that Tab would give, or "" if there are none.
func (p *Prompt) Offers(t *theme.Theme) string {
	offers, current := p.offers, p.offer
	if len(offers) < 2 {
		offers, current = p.complete(p.Line()), -1
	}
	var b strings.Builder
	for i, line := range offers {
		style := t.Accent
		if i == current {
			style = t.Selected
		}
		if words := strings.Fields(line); i >= current-4 && len(words) > 0 {
			b.WriteString(" " + style.Render(text.Safe(lastPart(words[len(words)-1]))))
		}
	}
	return b.String()
}

// lastPart drops the folders that lead to a file.
func lastPart(word string) string {
	return word[strings.LastIndexByte(strings.TrimSuffix(word, "/"), '/')+1:]
}

// View draws the line, scrolled to keep the cursor in sight.
func (p *Prompt) View(t *theme.Theme, width int) string {
	runes, at := []rune(p.Line()+" "), p.input.Position()
	before := wire.Printable(string(runes[:at]))
	if over := text.Width(before) + len(p.sign) + 4 - width; over > 0 {
		before = ansi.TruncateLeft(before, over, "")
	}
	under, after := wire.Printable(string(runes[at])), wire.Printable(string(runes[at+1:]))
	return text.Clip(" "+t.Strong.Render(p.sign)+before+t.Selected.Render(under)+after, width)
}
