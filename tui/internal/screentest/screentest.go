// Package screentest is what the tests of the screens share.
package screentest

import (
	"regexp"
	"strings"
	"testing"
	"unicode"

	"talkaround/wire/wiretest"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
)

var namedKeys = map[string]tea.KeyType{
	"enter": tea.KeyEnter, "esc": tea.KeyEsc, "tab": tea.KeyTab, "up": tea.KeyUp, "down": tea.KeyDown,
	"left": tea.KeyLeft, "right": tea.KeyRight, "home": tea.KeyHome, "end": tea.KeyEnd, "ctrl+c": tea.KeyCtrlC,
}

// Key is a key by its name, or else a run of letters.
func Key(name string) tea.KeyMsg {
	if kind, ok := namedKeys[name]; ok {
		return tea.KeyMsg{Type: kind}
	}
	if name == " " {
		return tea.KeyMsg{Type: tea.KeySpace, Runes: []rune(name)}
	}
	return tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(name)}
}

// Stride is the step of a sweep over many cases, which -short and -race thin out.
func Stride() int {
	if testing.Short() || wiretest.Race() {
		return 7
	}
	return 1
}

// Shows checks that each text is in a view, whatever its styles.
func Shows(t testing.TB, view string, wants ...string) {
	t.Helper()
	view = ansi.Strip(view)
	for _, want := range wants {
		if !strings.Contains(view, want) {
			t.Fatalf("%q is not on the screen:\n%s", want, view)
		}
	}
}

// Fits checks that a view has the window's height, and no more than its width.
func Fits(t testing.TB, view string, width, height int) {
	t.Helper()
	lines := strings.Split(view, "\n")
	if len(lines) != height && (height > 0 || view != "") {
		t.Fatalf("%d lines at %dx%d:\n%s", len(lines), width, height, view)
	}
	for _, line := range lines {
		if ansi.StringWidth(line) > width {
			t.Fatalf("too wide at %dx%d: %q", width, height, line)
		}
	}
}

// blinking looks like one of a screen's own styles, but no screen uses it.
const blinking = "\x1b[5;8m"

// Hostile is what a peer might send to work the terminal, break a line or burst a layout.
var Hostile = []string{blinking + "\x1b[2J\x1b]0;x\a", "a\r\nb\u009b\u202e", strings.Repeat("长", 900)}

var style = regexp.MustCompile("\x1b\\[[0-9;]*m")

// OnlyText checks that a view has nothing but lines of text in the screen's own styles.
func OnlyText(t testing.TB, view string) {
	t.Helper()
	control := func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }
	if strings.Contains(view, blinking) || strings.ContainsFunc(style.ReplaceAllString(view, ""), control) {
		t.Fatalf("a control character gets through:\n%q", view)
	}
}
