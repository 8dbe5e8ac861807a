// Package walk is the screen of a survey, for someone who looks at it in passing.
package walk

import (
	"fmt"
	"io"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/profile"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/prompt"
	"talkaround/tui/internal/survey"
	"talkaround/tui/internal/theme"
)

const redrawEvery = 250 * time.Millisecond

var (
	markKey  = keys.Bind("space", "mark", "mark this place with the next number", " ")
	nameKey  = keys.Bind("m", "name a place", `mark this place with a name, such as "stair B, floor 3"`, "m")
	clearKey = keys.Bind("c", "no mark", "give the attempts that follow no mark", "c")

	table = keys.Table{Title: "Keys", Keys: []*keys.Key{markKey, nameKey, clearKey, keys.Help, keys.Exit, keys.Abort}}
)

// scene is all that the screen shows of a walk.
type scene struct {
	survey.Progress
	radio live.Snapshot
	here  profile.Location
	doubt string
}

type model struct {
	plan     survey.Plan
	file     string
	builtin  bool
	look     func() scene
	mark     func(string)
	theme    *theme.Theme
	terminal io.Writer // for the bell

	scene
	width, height int
	marks         int
	prompt        *prompt.Prompt
	naming, help  bool
}

type tickMsg struct{}

// New makes the screen of a walk that saves to file. It rings the bell on terminal.
func New(w *survey.Walk, file string, t *theme.Theme, terminal io.Writer) tea.Model {
	look := func() scene {
		here, _ := w.GPS.At(time.Now())
		return scene{w.Progress(), w.Radio.Snapshot(), here, w.GPS.Doubt()}
	}
	return &model{
		plan: w.Plan, file: file, builtin: w.Radio.Profile().Source == "", look: look, mark: w.Mark, theme: t, terminal: terminal,
		scene: look(), width: 80, height: 24, prompt: prompt.New("Name this place: ", nil),
	}
}

func tick() tea.Cmd { return tea.Tick(redrawEvery, func(time.Time) tea.Msg { return tickMsg{} }) }

func (m *model) Init() tea.Cmd { return tick() }

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	var cmd tea.Cmd
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		if msg.Width > 0 || msg.Height > 0 {
			m.width, m.height = msg.Width, msg.Height
		}
	case tea.KeyMsg:
		cmd = m.key(msg)
	case tickMsg:
		cmd = tick()
	}
	seen := len(m.Rows)
	m.scene = m.look()
	// Without a speaker for the tones, the bell tells of a miss.
	if mute := m.radio.Sound != nil && !m.radio.Sound.Speaker; mute && len(m.Rows) > seen && m.Rows[len(m.Rows)-1].Result == call.Silent {
		_, _ = io.WriteString(m.terminal, "\a")
	}
	return m, cmd
}

func (m *model) key(msg tea.KeyMsg) tea.Cmd {
	switch k := table.Find(msg); {
	case k == keys.Abort:
		return tea.Quit
	case m.naming:
		m.name(msg)
	case m.help:
		m.help = false
	case k == keys.Exit:
		return tea.Quit
	case k == markKey:
		// With the time, so that a survey that is started again repeats no mark.
		m.marks++
		m.mark(fmt.Sprintf("mark %d at %s", m.marks, m.radio.Now.Format("15:04")))
	case k == clearKey:
		m.mark("")
	default:
		m.naming, m.help = k == nameKey, k == keys.Help
	}
	return nil
}

func (m *model) name(msg tea.KeyMsg) {
	switch msg.Type {
	case tea.KeyEsc:
		m.prompt.Clear()
		m.naming = false
	case tea.KeyEnter, tea.KeyCtrlJ:
		if line := m.prompt.Submit(); line != "" {
			m.mark(line)
		}
		m.naming = false
	default:
		m.prompt.Edit(msg)
	}
}
