// Package picker chooses whom to call privately, and how.
package picker

import (
	"fmt"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/tui/internal/prompt"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// User is someone who can be called. Name and Note are safe to print.
type User struct {
	Name, ID, Note string
	// Contact is true of one whom the profile names.
	Contact bool
}

// Picker keeps its users in the order given, so that no row moves under the cursor.
type Picker struct {
	// Emergency is true if the call is to be an emergency call.
	Emergency bool

	auto   bool
	users  []User
	typed  *prompt.Prompt
	cursor int
}

// New starts at the first user, with a call that rings.
func New(users []User) *Picker { return &Picker{users: users, typed: prompt.New("Name: ", nil)} }

// Key applies a key. Enter and Esc are the caller's to handle.
func (p *Picker) Key(msg tea.KeyMsg) {
	switch Keys.Find(msg) {
	case pickKey:
		step := map[tea.KeyType]int{tea.KeyUp: -1, tea.KeyDown: 1}[msg.Type]
		p.cursor = max(min(p.cursor+step, len(p.rows())-1), 0)
	case modeKey:
		p.auto = !p.auto
	case kindKey:
		p.Emergency = !p.Emergency
	default:
		p.typed.Edit(msg)
		p.cursor = 0
	}
}

// rows is the users that match what was typed, and last the typed name itself.
func (p *Picker) rows() []User {
	typed := strings.TrimSpace(p.typed.Line())
	var exact, partial []User
	for _, u := range p.users {
		switch {
		case strings.EqualFold(u.Name, typed) || u.ID == typed:
			exact = append(exact, u)
		case strings.HasPrefix(strings.ToLower(u.Name), strings.ToLower(typed)) || strings.HasPrefix(u.ID, typed):
			partial = append(partial, u)
		}
	}
	if typed != "" && len(exact) == 0 {
		partial = append(partial, User{Name: text.Safe(typed), ID: typed, Note: "as typed"})
	}
	return slices.Concat(exact, partial)
}

// Choice is the user under the cursor, if there is one, and the command that calls them.
func (p *Picker) Choice() (u User, command string, ok bool) {
	rows := p.rows()
	if len(rows) == 0 {
		return User{}, "", false
	}
	u, mode := rows[p.cursor], " manual"
	if p.auto {
		mode = " auto"
	}
	if p.Emergency {
		mode += " emergency"
	}
	return u, "private " + u.ID + mode, true
}

// View draws the picker in about height lines, with the cursor in sight.
func (p *Picker) View(t *theme.Theme, width, height int) []string {
	rows, room, note := p.rows(), max(height-4, 1), ""
	if len(rows) > room {
		note = t.Quiet.Render(fmt.Sprintf("%d of %d ↑↓", p.cursor+1, len(rows)))
	}
	lines := []string{
		text.Rule(t, "Private call", note, width),
		" Mode: " + either(t, p.auto, "manual: it rings", "auto: it connects at once"),
		" Type: " + either(t, p.Emergency, "ordinary", "EMERGENCY"),
		p.typed.View(t, width),
	}
	if len(rows) == 0 {
		return append(lines, t.Quiet.Render(" No contacts, and nobody heard yet. Type a name or a user ID."))
	}
	first := max(p.cursor-room+1, 0)
	for i, u := range rows[first:min(first+room, len(rows))] {
		mark, style := "   ", theme.Style{}
		if first+i == p.cursor {
			mark, style = " > ", t.Selected
		}
		lines = append(lines, style.Render(text.Spread(mark+text.Fit(u.Name, 24)+" "+text.Safe(u.ID), u.Note+" ", width)))
	}
	return lines
}

func either(t *theme.Theme, second bool, a, b string) string {
	if second {
		return t.Quiet.Render("( ) "+a) + "   " + t.Strong.Render("(•) "+b)
	}
	return t.Strong.Render("(•) "+a) + "   " + t.Quiet.Render("( ) "+b)
}
