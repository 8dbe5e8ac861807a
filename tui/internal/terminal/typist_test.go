package terminal

import (
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

// keyLog is a screen that writes down its keys. Bubble Tea puts pasted text in brackets.
type keyLog struct {
	tea.Model
	keys []string
}

func (l *keyLog) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	if key := msg.(tea.KeyMsg); key.Type == tea.KeySpace {
		l.keys = append(l.keys, "space")
	} else {
		l.keys = append(l.keys, key.String())
	}
	return l, nil
}

func TestABurstIsTextAndAKeyIsAKey(t *testing.T) {
	// Each letter comes 16 ms after the last, and "~" is a pause. "_" is Space as Unix sends it.
	for typed, want := range map[string]string{
		"KeY":                    "[KeY]",
		"e~Y":                    "e|Y",
		"e~\x00~Y":               "e|Y",
		"e~\x00Y":                "e|Y",
		" ~ ":                    "space|space",
		"   ":                    "space",
		" e Y":                   "[ e Y]",
		"e_Y_":                   "[e Y ]",
		"_eY":                    "space|[eY]",
		"_/usr":                  "space|[/usr]",
		"e\rY":                   "[e]|enter|[Y]",
		"hi\r:call emergency\r_": "[hi]|enter|[:call emergency]|enter|[ ]",
		"hi~e":                   "[hi]|e",
		":call_peril\r":          ":call peril|enter",
	} {
		now, screen := time.Now(), new(keyLog)
		typist := &typist{Model: screen, now: func() time.Time { return now }}
		for _, r := range typed + "~" {
			now = now.Add(16 * time.Millisecond)
			switch r {
			case '~':
				now = now.Add(burstGap)
			case '_':
				typist.Update(tea.KeyMsg{Type: tea.KeySpace, Runes: []rune{' '}})
			case '\r':
				typist.Update(tea.KeyMsg{Type: tea.KeyEnter})
			default:
				typist.Update(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}})
			}
			typist.Update(pauseMsg{})
		}
		if got := strings.ReplaceAll(strings.Join(screen.keys, "|"), "]|[", ""); got != want {
			t.Errorf("%q gives %q, want %q", typed, got, want)
		}
	}
}
