package operator

import (
	"fmt"
	"io"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"talkaround/call/crash"
	"talkaround/wire"
)

// echoRoom is kept free for the "^C" that a terminal echoes. If that wrapped,
// the line could not be cleared.
const echoRoom = 2

// Meter shows Progress on one line of a terminal. It writes only text and
// carriage returns, which every terminal understands.
type Meter struct {
	out     io.Writer
	columns func() int
	group   string

	// latest holds what is yet to be drawn.
	latest chan Progress
	done   chan struct{}
	// shown is the text on the line.
	shown string
}

// NewMeter starts a Meter, which must be cleared.
func NewMeter(out io.Writer, columns func() int, group string) *Meter {
	m := &Meter{out: out, columns: columns, group: wire.Printable(group), latest: make(chan Progress, 1), done: make(chan struct{})}
	go func() {
		defer close(m.done)
		defer crash.Guard()
		for p := range m.latest {
			m.draw(fit(p.wordings(m.group), m.columns()-1-echoRoom))
		}
		if m.shown != "" {
			m.blank(ansi.StringWidth(m.shown)+echoRoom, "")
		}
	}()
	return m
}

// Show never waits, so a terminal that is stopped does not stop the cancel.
// Only one goroutine may call it.
func (m *Meter) Show(p Progress) {
	select {
	case <-m.latest:
	default:
	}
	m.latest <- p
}

// Clear ends the Meter, and leaves the cursor at the start of an empty line.
func (m *Meter) Clear() {
	close(m.latest)
	<-m.done
}

func (m *Meter) draw(text string) {
	if text != m.shown {
		m.blank(ansi.StringWidth(m.shown), text)
		m.shown = text
	}
}

// blank wipes that many cells, and then writes text from the start of the line.
func (m *Meter) blank(cells int, text string) {
	fmt.Fprintf(m.out, "\r%s\r%s", strings.Repeat(" ", max(min(cells, m.columns()-1), 0)), text)
}

// fit is the first wording that fits, or else the start of the last.
func fit(wordings []string, cells int) string {
	for _, text := range wordings {
		if ansi.StringWidth(text) <= cells {
			return text
		}
	}
	return ansi.Truncate(wordings[len(wordings)-1], max(cells, 0), "")
}
