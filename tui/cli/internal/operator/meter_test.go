package operator

import (
	"io"
	"strings"
	"testing"

	"github.com/charmbracelet/x/vt"

	"talkaround/call"
)

// terminal hands each write to the test, and waits until it is taken.
type terminal chan string

func (t terminal) Write(p []byte) (int, error) {
	t <- string(p)
	return len(p), nil
}

func TestMeterFitsEveryWidthAndLeavesNothing(t *testing.T) {
	// Neighbours differ in their first two letters, as the same text is not drawn twice.
	steps := []Progress{
		{call.TypePeril, finding, false, 0, 1, 4},
		{call.TypePeril, ending, false, 1, 5, 5},
		{call.TypePeril, asking, false, 2, 1, 3},
		{call.TypePeril, ending, false, 3, 1, 5},
		{call.TypePeril, registering, true, 0, 0, 0},
		{call.TypePeril, confirming, true, 0, 0, 0},
	}
	screen, writes := vt.NewEmulator(5, 3), make(terminal, 1)
	for columns := 5; columns <= 110; columns++ {
		screen.Resize(columns, 3)
		m := NewMeter(writes, func() int { return columns }, "消防\x1b[2J\n")
		for _, p := range steps {
			m.Show(p)
			text := <-writes
			_, _ = screen.WriteString(text)
			want := strings.TrimSpace(text[strings.LastIndex(text, "\r"):])
			if got := strings.TrimSpace(screen.String()); got != want || got == "" || strings.ContainsAny(text, "\x1b\n") {
				t.Fatalf("%d columns: %q shows as %q", columns, text, got)
			}
		}
		_, _ = screen.WriteString("^C")
		m.Clear()
		_, _ = screen.WriteString(<-writes)
		if at := screen.CursorPosition(); strings.TrimSpace(screen.String()) != "" || at.X != 0 || at.Y != 0 {
			t.Fatalf("%d columns: %q is left, with the cursor at %v", columns, screen.String(), at)
		}
	}
}

func TestMeterIsSilentWithNoRoom(t *testing.T) {
	for columns := range 4 {
		var out strings.Builder
		m := NewMeter(&out, func() int { return columns }, "north")
		m.Show(Progress{call.TypePeril, ending, false, 1, 1, 5})
		if m.Clear(); out.Len() > 0 {
			t.Errorf("%d columns: wrote %q", columns, &out)
		}
	}
}

func TestStoppedTerminalDoesNotHoldUpTheCancel(t *testing.T) {
	r, w := io.Pipe()
	m := NewMeter(w, func() int { return 80 }, "north")
	for n := 1; n <= 99; n++ {
		m.Show(Progress{call.TypeEmergency, ending, false, 1, n, 99})
	}
	go func() {
		m.Clear()
		w.Close()
	}()
	if out, _ := io.ReadAll(r); !strings.Contains(string(out), "north: step 2 of 3, cancelling the emergency: END 99 of 99") {
		t.Errorf("the latest progress was not shown: %q", out)
	}
}
