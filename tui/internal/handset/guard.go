package handset

import (
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

const (
	confirmWindow = 5 * time.Second
	// Keys this soon after a run of text are the rest of that text.
	textTail = 100 * time.Millisecond
	// A key that comes again this soon is being held down.
	repeatGap = 90 * time.Millisecond
)

// question is a command that waits for the Confirm key.
type question struct {
	// Text is what would happen, such as "Raise EMERGENCY on fire-north".
	Text    string
	Command string
	// Group is the ID of the group that was selected when it was asked.
	Group string
	// Peer, if set, is the private call that PTT went to, or "" for none.
	Peer  *string
	Until time.Time
}

// guard tells deliberate keys from accidents.
type guard struct {
	// Question is the one being asked, or nil.
	Question *question

	lastText, lastPTT time.Time
	// undo holds the commands that take the last press of PTT back.
	undo []string
}

// Ask starts the wait for the Confirm key.
func (g *guard) Ask(now time.Time, q question) {
	q.Until = now.Add(confirmWindow)
	g.Question = &q
}

// Take ends the wait and returns the question, if there was one.
func (g *guard) Take() *question {
	q := g.Question
	g.Question = nil
	return q
}

// Expire takes a question whose time is up or whose group or call is no longer selected.
func (g *guard) Expire(now time.Time, group, peer string) *question {
	if q := g.Question; q != nil && (!now.Before(q.Until) || q.Group != group || q.Peer != nil && *q.Peer != peer) {
		return g.Take()
	}
	return nil
}

// Text reports whether msg is pasted text, or follows it closely.
func (g *guard) Text(now time.Time, msg tea.KeyMsg) bool {
	if msg.Paste || len(msg.Runes) > 1 || now.Sub(g.lastText).Abs() < textTail {
		g.lastText = now
		return true
	}
	return false
}

// Held reports whether a press of the PTT key is the keyboard's own repeat.
func (g *guard) Held(now time.Time) bool {
	held := now.Sub(g.lastPTT).Abs() < repeatGap
	g.lastPTT = now
	return held
}

// TakeUndo gives those commands if the press has turned out to be the blank at
// the start of pasted text. PTT acts at once, so it cannot wait to see.
func (g *guard) TakeUndo(now time.Time) []string {
	undo := g.undo
	if g.undo = nil; now.Sub(g.lastPTT).Abs() > textTail {
		return nil
	}
	return undo
}
