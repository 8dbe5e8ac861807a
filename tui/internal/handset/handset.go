// Package handset is the screen of one handset.
package handset

import (
	"io"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/profile"
	"talkaround/tui/internal/handset/logpane"
	"talkaround/tui/internal/handset/panel"
	"talkaround/tui/internal/handset/picker"
	"talkaround/tui/internal/ladderpane"
	"talkaround/tui/internal/prompt"
	"talkaround/tui/internal/rows"
	"talkaround/tui/internal/theme"
)

// Radio is what the screen needs of a live.Radio.
type Radio interface {
	Do(call.Command)
	Events() <-chan call.Event
	Snapshot() live.Snapshot
	Profile() *profile.Profile
}

// page is what fills the screen between the banner and the footer.
type page int

const (
	facePage page = iota
	logPage
	framePage
	helpPage
	alertsPage
	ladderPage
)

type model struct {
	radio    Radio
	theme    *theme.Theme
	terminal io.Writer // for the bell
	snapshot live.Snapshot
	voice    panel.Voice

	width, height int
	page          page
	under         page // where the frame and the help go back to
	scroll        int  // of the frame or the help
	log           logpane.Log
	resumeOnBack  bool // opening the frame is what paused the log
	frame         frameCache
	history       rows.History
	ladder        ladderpane.Pane

	commands, search *prompt.Prompt
	editing          *prompt.Prompt // one of the two, or nil
	picker           *picker.Picker // covers the page while it is open

	guard    guard
	notice   notice
	mousePTT bool

	ticks    int // numbers the one tick that counts
	nextTick time.Time
	lastBell time.Time
	quitting bool
}

type (
	eventsMsg []call.Event // empty once the radio has stopped
	tickMsg   int
)

const (
	maxBatch = 64
	batchGap = time.Millisecond
	bellGap  = 500 * time.Millisecond
)

// New makes the screen. It rings the bell on terminal.
func New(r Radio, t *theme.Theme, terminal io.Writer) tea.Model { return newModel(r, t, terminal) }

func newModel(r Radio, t *theme.Theme, terminal io.Writer) *model {
	// The size stands on a serial line, which reports none.
	m := &model{radio: r, theme: t, terminal: terminal, snapshot: r.Snapshot(), width: 80, height: 24}
	m.commands = prompt.New(":", prompt.Commands(m.operands))
	m.search = prompt.New("/", nil)
	m.log.GroupLabel = m.otherGroupName
	m.log.Shorten = func(words string) string { return m.face().Shorten(words) }
	return m
}

func (m *model) Init() tea.Cmd { return tea.Batch(m.listen, m.schedule()) }

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	m.refresh()
	var cmd tea.Cmd
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		if msg.Width > 0 || msg.Height > 0 {
			m.width, m.height = msg.Width, msg.Height
		}
	case tea.KeyMsg:
		m.key(msg)
	case tea.MouseMsg:
		m.mouse(msg)
	case eventsMsg:
		if len(msg) == 0 {
			return m, tea.Quit
		}
		cmd = tea.Batch(m.listen, m.take(msg))
	case tickMsg:
		if int(msg) == m.ticks {
			m.nextTick = time.Time{}
		}
	}
	if m.quitting {
		return m, tea.Quit
	}
	return m, tea.Batch(cmd, m.schedule())
}

func (m *model) refresh() {
	was := m.snapshot.Playing
	m.snapshot = m.radio.Snapshot()
	m.voice.Sound = m.snapshot.Sound
	if s := m.snapshot; s.Playing != was || s.PlayingLeft > m.voice.ClipLength {
		m.voice.ClipLength = s.PlayingLeft
	}
	if !m.now().Before(m.notice.until) {
		m.notice = notice{}
	}
	if lapsed := m.guard.Expire(m.now(), m.snapshot.Group, m.privatePeer()); lapsed != nil {
		m.notConfirmed(lapsed)
	}
}

func (m *model) now() time.Time { return m.snapshot.Now }

func (m *model) face() panel.Face {
	return panel.Face{Theme: m.theme, Status: m.snapshot.Status, Now: m.now()}
}

// listen waits for an event and takes those behind it too, so that a burst
// costs one frame.
func (m *model) listen() tea.Msg {
	events := m.radio.Events()
	var batch eventsMsg
	for e, ok := <-events; ok; {
		if batch = append(batch, e); len(batch) == maxBatch {
			break
		}
		select {
		case e, ok = <-events:
		case <-time.After(batchGap):
			ok = false
		}
	}
	return batch
}

// take logs events, and returns the command that rings the bell if one is due.
func (m *model) take(events []call.Event) tea.Cmd {
	ring := false
	for _, e := range events {
		m.log.Add(e)
		m.history.Event(&e)
		m.announce(&e)
		ring = ring || e.Cue == call.CueIncoming || e.Cue == call.CueEmergency
	}
	if m.page == ladderPage {
		m.ladder.Show(m.history.Rows())
	}
	if !ring || m.now().Sub(m.lastBell).Abs() < bellGap {
		return nil
	}
	m.lastBell = m.now()
	return func() tea.Msg {
		_, _ = io.WriteString(m.terminal, "\a")
		return nil
	}
}

// schedule keeps one tick pending, for the next moment the screen would change.
func (m *model) schedule() tea.Cmd {
	wait := min(m.face().NextChange(), m.face().VoiceChange(m.voice))
	due := m.now().Add(wait)
	if !m.nextTick.IsZero() && m.nextTick.Sub(due) < 20*time.Millisecond {
		return nil
	}
	m.ticks++
	m.nextTick = due
	tick := tickMsg(m.ticks)
	return tea.Tick(wait, func(time.Time) tea.Msg { return tick })
}

// do sends a line of the command language to the radio.
func (m *model) do(line string) {
	command, err := call.ParseCommand(line)
	if err != nil {
		m.refuse(err.Error())
		return
	}
	// A tap meant for a call that has just ended must not wipe out why it did.
	if !m.notice.ended || command.Verb() != "ptt" {
		m.notice = notice{}
	}
	m.radio.Do(command)
	m.quitting = command.Verb() == "quit"
}

func (m *model) operands(name string) []string {
	if name == "USER" {
		return m.userWords()
	}
	if name != "NAME" {
		return nil
	}
	names := make([]string, len(m.snapshot.Groups))
	for i, g := range m.snapshot.Groups {
		names[i] = g.Name
	}
	return names
}

func (m *model) otherGroupName(id string) string {
	for _, g := range m.snapshot.Groups {
		if g.Group == id && id != m.snapshot.Group {
			return panel.GroupName(g)
		}
	}
	return ""
}
