// Package keys makes the tables that feed dispatch, the footer and the help.
package keys

import (
	"math"
	"slices"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// Key is one row of a table.
type Key struct {
	key.Binding
	// Hint is the word for it in a footer.
	Hint string
	// Command is what the key stands for, if it is a plain shortcut.
	Command string
}

// Table is a titled list of keys.
type Table struct {
	Title string
	Keys  []*Key
}

// Bind makes a key: its name on screen, its word in a footer, its line in the help.
func Bind(label, hint, help string, keys ...string) *Key {
	return &Key{Binding: key.NewBinding(key.WithKeys(keys...), key.WithHelp(label, help)), Hint: hint}
}

// Shortcut makes a key that stands for a command.
func Shortcut(k, command, help string) *Key {
	b := Bind(k, command, help, k)
	b.Command = command
	return b
}

// Find returns the table's key for a message, or nil.
func (tb Table) Find(msg tea.KeyMsg) *Key {
	for _, k := range tb.Keys {
		if key.Matches(msg, k.Binding) {
			return k
		}
	}
	return nil
}

// Label is the key's name on screen.
func (k *Key) Label() string { return k.Help().Key }

// As is the key with another hint.
func (k *Key) As(hint string) *Key { return &Key{Binding: k.Binding, Hint: hint} }

// Lines draws the table for the help.
func (tb Table) Lines(t *theme.Theme) []string {
	lines := []string{" " + t.Strong.Render(tb.Title)}
	for _, k := range tb.Keys {
		lines = append(lines, " "+t.Accent.Render(text.Fit(k.Label(), 7))+k.Help().Desc)
	}
	return lines
}

// Footer draws as many of hints as fit, and at the right the key for help.
func Footer(t *theme.Theme, width int, hints ...*Key) string {
	draw := func(k *Key) string { return " " + t.Strong.Render(k.Label()) + " " + t.Quiet.Render(k.Hint) + " " }
	line, help := "", draw(Help)
	for _, k := range hints {
		if longer := line + draw(k); text.Width(longer)+text.Width(help) <= width {
			line = longer
		}
	}
	return text.Fit(line, width-text.Width(help)) + help
}

// Without is the table less some keys.
func (tb Table) Without(some ...*Key) Table {
	return Table{tb.Title, slices.DeleteFunc(slices.Clone(tb.Keys), func(o *Key) bool { return slices.Contains(some, o) })}
}

// Distance is how far a key of Scroll moves, where a page is leaf lines.
func Distance(msg tea.KeyMsg, leaf int) int {
	const far = math.MaxInt32 / 2
	leaf = max(leaf, 1)
	return map[string]int{"up": -1, "down": 1, "pgup": -leaf, "pgdown": leaf, "home": -far, "end": far}[msg.String()]
}
