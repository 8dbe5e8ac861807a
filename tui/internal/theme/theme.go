// Package theme holds the screen's styles. Text colours are mid-tones and
// fills set both colours, so all read on light and dark terminals alike.
package theme

import (
	"io"
	"os"
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"
)

// Style is a Lip Gloss style reduced to its escape sequences, which makes a
// frame much cheaper to draw. The zero value is plain text.
type Style struct{ on, off string }

// Render styles one line that has no styles of its own.
func (s Style) Render(line string) string {
	if line == "" {
		return ""
	}
	return s.on + line + s.off
}

// Theme names styles by purpose.
type Theme struct {
	// Styles of text.
	Strong, Quiet, Accent, Good, Warn, Bad Style
	// Warn and Bad in bold, as thin coloured strokes fade on a projector.
	StrongWarn, StrongBad Style
	// Fills. Without colour, only those that call for attention are filled.
	Emergency, Peril, Basic, Ringing, Talking Style
	Button, Refusal, Selected                 Style
}

// Detect chooses the theme from the environment, without asking the terminal.
func Detect() *Theme {
	return New(termenv.NewOutput(os.Stdout, termenv.WithTTY(true)).EnvColorProfile())
}

// New makes the theme for a colour profile. Ascii keeps bold and reverse video.
func New(profile termenv.Profile) *Theme {
	renderer := lipgloss.NewRenderer(io.Discard)
	renderer.SetColorProfile(min(profile, termenv.ANSI))
	plain := renderer.NewStyle()
	bold, reverse := compile(plain.Bold(true)), compile(plain.Reverse(true))
	alarm := compile(plain.Bold(true).Reverse(true))
	if profile == termenv.Ascii {
		return &Theme{
			Strong: bold, Good: bold, Warn: bold, Bad: bold, StrongWarn: bold, StrongBad: bold,
			Emergency: alarm, Peril: alarm, Ringing: bold, Talking: alarm,
			Button: reverse, Refusal: alarm, Selected: reverse,
		}
	}
	white, black := colour("231", "15"), colour("16", "0")
	orange, red := colour("166", "3"), colour("196", "1")
	ink := func(c lipgloss.CompleteColor) Style { return compile(plain.Foreground(c)) }
	fill := func(fg, bg lipgloss.CompleteColor) Style {
		// Bold black is grey on many terminals.
		return compile(plain.Bold(fg != black).Foreground(fg).Background(bg))
	}
	return &Theme{
		Strong:     bold,
		Quiet:      ink(colour("244", "")),
		Accent:     ink(colour("32", "6")),
		Good:       ink(colour("29", "2")),
		Warn:       ink(orange),
		Bad:        ink(red),
		StrongWarn: compile(plain.Bold(true).Foreground(orange)),
		StrongBad:  compile(plain.Bold(true).Foreground(red)),
		Emergency:  fill(white, colour("160", "1")),
		Peril:      fill(black, colour("214", "3")),
		Basic:      fill(white, colour("24", "4")),
		Ringing:    fill(white, colour("30", "6")),
		Talking:    fill(white, colour("28", "2")),
		Button:     fill(white, colour("240", "4")),
		Refusal:    fill(white, colour("90", "5")),
		Selected:   reverse,
	}
}

func colour(of256, of16 string) lipgloss.CompleteColor {
	return lipgloss.CompleteColor{TrueColor: of256, ANSI256: of256, ANSI: of16}
}

func compile(s lipgloss.Style) Style {
	on, off, _ := strings.Cut(s.Render("|"), "|")
	return Style{on, off}
}
