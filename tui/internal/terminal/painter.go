package terminal

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
)

// frameGap is the least time between frames, so that a flood of events cannot
// fill a slow terminal.
const frameGap = 25 * time.Millisecond

// painter draws a screen as soon as it changes. Bubble Tea's own renderer looks
// for changes at a fixed rate, which is either late or costly in an idle call,
// so it is left only the terminal's modes.
type painter struct {
	screen   tea.Model
	terminal io.Writer
	width    int
	shown    []string
	painted  time.Time
	waiting  bool // for a paintMsg
}

type paintMsg struct{}

func (p *painter) Init() tea.Cmd { return p.screen.Init() }

func (p *painter) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	var cmd tea.Cmd
	if size, ok := msg.(tea.WindowSizeMsg); ok {
		p.width, p.shown = cmp.Or(size.Width, 80), nil // a serial line reports no size
	}
	if _, ok := msg.(paintMsg); ok {
		p.waiting = false
	} else {
		p.screen, cmd = p.screen.Update(msg)
	}
	if p.width == 0 {
		return p, cmd // the size is on its way
	}
	if wait := frameGap - time.Since(p.painted); wait <= 0 {
		p.paint()
	} else if !p.waiting {
		p.waiting = true
		cmd = tea.Batch(cmd, tea.Tick(wait, func(time.Time) tea.Msg { return paintMsg{} }))
	}
	return p, cmd
}

// paint writes the lines that have changed. A screen fits its own window.
func (p *painter) paint() {
	lines := strings.Split(p.screen.View(), "\n")
	var frame bytes.Buffer
	if len(lines) != len(p.shown) {
		frame.WriteString(ansi.EraseEntireScreen)
	}
	for i, line := range lines {
		if len(lines) == len(p.shown) && line == p.shown[i] {
			continue
		}
		frame.WriteString(ansi.CursorPosition(1, i+1) + line)
		// After a full line this would erase its last cell.
		if ansi.StringWidth(line) < p.width {
			frame.WriteString(ansi.EraseLineRight)
		}
	}
	if frame.Len() > 0 {
		_, _ = frame.WriteTo(p.terminal) // a lost terminal ends the program through its input
	}
	p.shown, p.painted = lines, time.Now()
}

// noFrame marks the renderer's frames for modesOnly.
const noFrame = "\x00"

func (p *painter) View() string { return noFrame }

// modesOnly is the terminal as Bubble Tea gets it: without the renderer's empty
// frames, which would erase the painter's first line.
type modesOnly struct{ *os.File }

func (m modesOnly) Write(b []byte) (int, error) {
	if bytes.Contains(b, []byte(noFrame)) {
		return len(b), nil
	}
	return m.File.Write(b)
}
