package terminal

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/vt"
)

// slate is a screen that shows the last slate it was sent.
type slate string

func (s slate) Init() tea.Cmd { return nil }
func (s slate) View() string  { return string(s) }

func (s slate) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	if next, ok := msg.(slate); ok {
		return next, nil
	}
	return s, nil
}

func TestPainter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		terminal := vt.NewEmulator(5, 2)
		var written strings.Builder
		p := &painter{screen: slate("first\nstays"), terminal: &written}
		expect := func(what, want string) (frame string) {
			t.Helper()
			frame = written.String()
			written.Reset()
			_, _ = terminal.WriteString(frame)
			if got := terminal.String(); got != want {
				t.Fatalf("%s: the terminal shows %q, want %q", what, got, want)
			}
			return frame
		}
		p.Update(tea.WindowSizeMsg{Width: 5, Height: 2})
		expect("full lines, at once", "first\nstays")

		_, due := p.Update(slate("never\nstays"))
		if _, again := p.Update(slate("ab\nstays")); again != nil {
			t.Error("a second frame was asked for beside the pending one")
		}
		expect("within the gap", "first\nstays")
		p.Update(due())
		if frame := expect("after the gap", "ab\nstays"); strings.Contains(frame, "stays") {
			t.Errorf("an unchanged line was written again: %q", frame)
		}

		time.Sleep(frameGap)
		_, _ = terminal.WriteString("\x1b[2;1Hjunk")
		p.Update(tea.WindowSizeMsg{Width: 5, Height: 2})
		expect("a resize", "ab\nstays")
	})
}
