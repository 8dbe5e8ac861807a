package walk

import (
	"bytes"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
	"github.com/muesli/termenv"

	"talkaround/call"
	"talkaround/call/sound"
	"talkaround/tui/internal/position"
	"talkaround/tui/internal/prompt"
	"talkaround/tui/internal/screentest"
	"talkaround/tui/internal/survey"
	"talkaround/tui/internal/theme"
)

// walked is a walk 300 m north, through each result.
func walked() (*model, *scene) {
	s := &scene{here: position.Place(48.0027, 11)}
	s.radio.Now = time.Date(2026, 12, 20, 10, 0, 7, 0, time.UTC)
	s.Saved, s.Ends = s.radio.Now.Add(-7*time.Second), s.radio.Now.Add(time.Hour)
	for i, r := range []call.Result{call.Good, call.Good, call.Untested, call.Poor, call.Silent} {
		s.Rows = append(s.Rows, survey.Row{
			Result: r, Position: position.Place(48+0.0005*float64(i), 11), Sent: survey.Known(50), Returned: survey.Known(max(50-13*i, 0)),
			Mode: call.OnNetwork, AccessMS: survey.Known(340),
		})
	}
	return &model{
		look: func() scene { return *s }, mark: func(text string) { s.Mark = text }, scene: *s, theme: theme.New(termenv.Ascii),
		width: 80, height: 24, prompt: prompt.New("", nil), terminal: new(bytes.Buffer),
	}, s
}

func TestTheScreenTellsAllWithoutColour(t *testing.T) {
	m, _ := walked()
	screentest.Shows(t, m.View(), "SILENT 7 s ago · 0 of 50", "● ● · ▲ ×", "From start  300 m", "340 ms, OVER 300 ms", "stops in 60 min", "█")
	if plot := ansi.Strip(strings.Join(m.plot(38, 12)[1:], "")); strings.ReplaceAll(plot, " ", "") != "@×▲·●S" {
		t.Errorf("from north to south the plot has %q", plot)
	}
}

func TestMarks(t *testing.T) {
	m, s := walked()
	for _, step := range [][2]string{{"space", "mark 1 at 10:00"}, {"m q space 3 enter", "q 3"}, {"m x esc", "q 3"}, {"m enter", "q 3"}, {"c", ""}} {
		for key := range strings.FieldsSeq(step[0]) {
			if _, cmd := m.Update(screentest.Key(strings.Replace(key, "space", " ", 1))); cmd != nil {
				t.Fatalf("%s quits", key)
			}
		}
		if s.Mark != step[1] {
			t.Errorf("after %s the mark is %q", step[0], s.Mark)
		}
	}
}

func TestTheBellStandsInForTheSilentTone(t *testing.T) {
	m, s := walked()
	s.radio.Sound = &sound.State{}
	for _, r := range []call.Result{call.Good, call.Silent, call.Untested} {
		s.Rows = append(s.Rows, survey.Row{Result: r})
		m.Update(tickMsg{})
		m.Update(tickMsg{})
	}
	if rung := m.terminal.(*bytes.Buffer).String(); rung != "\a" {
		t.Errorf("rang %q", rung)
	}
}

func TestEverySizeFits(t *testing.T) {
	m, s := walked()
	s.Rows[4].Note, s.doubt = "\x1b[2J"+strings.Repeat("界", 90), "\x1b[2J"
	for n := 0; n < 140*45; n += 11 * screentest.Stride() {
		width, height := n%140, 1+n/140
		m.help = n%3 == 0
		m.Update(tea.WindowSizeMsg{Width: width, Height: height})
		view := m.View()
		screentest.Fits(t, view, width, height)
		screentest.OnlyText(t, view)
	}
}
