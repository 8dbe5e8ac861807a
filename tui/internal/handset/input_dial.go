package handset

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/tui/internal/handset/panel"
	"talkaround/tui/internal/handset/picker"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/text"
)

// users lists who can be called: the profile's contacts, then those heard.
func (m *model) users() []picker.User {
	var users []picker.User
	add := func(name, id, note string, contact bool) {
		known := func(u picker.User) bool { return u.ID == id }
		if id == m.snapshot.User || !panel.OneWord(id) || slices.ContainsFunc(users, known) {
			return
		}
		if slices.ContainsFunc(users, func(u picker.User) bool { return u.Name == name }) {
			name = text.Safe(id) // nobody gets to pose as a contact
		}
		users = append(users, picker.User{Name: name, ID: id, Note: note, Contact: contact})
	}
	for _, c := range m.radio.Profile().Contacts {
		add(text.Safe(c.Name), c.ID, "contact", true)
	}
	f := m.face()
	for _, p := range f.Heard {
		add(f.Name(p.User), p.User, "heard", false)
	}
	return users
}

// userWords is how the prompt completes a user: by name, unless that was
// altered for the screen.
func (m *model) userWords() []string {
	var words []string
	for _, u := range m.users() {
		switch {
		case panel.OneWord(u.Name) && (u.Contact || u.Name == text.UserPart(u.ID)):
			words = append(words, u.Name)
		case text.Safe(u.ID) == u.ID:
			words = append(words, u.ID)
		}
	}
	return words
}

func (m *model) pick(msg tea.KeyMsg) {
	pasted := m.guard.Text(m.now(), msg)
	switch {
	case msg.Type == tea.KeyEsc:
		m.picker = nil
	case msg.Type == tea.KeyEnter || msg.Type == tea.KeyCtrlJ:
		m.dial()
	case msg.Type == tea.KeySpace && !pasted:
		m.radioKey(radiokeys.PTT, msg) // no name holds a space
	default:
		m.picker.Key(msg)
	}
}

func (m *model) dial() {
	user, command, ok := m.picker.Choice()
	switch {
	case !ok:
		return
	case !panel.OneWord(user.ID):
		m.refuse("a user's name is one word")
		return
	case m.picker.Emergency:
		m.ask("Place an EMERGENCY private call to "+user.Name, command)
	default:
		m.do(command)
	}
	m.picker = nil
}
