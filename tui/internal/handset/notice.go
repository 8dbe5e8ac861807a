package handset

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/tui/internal/frameview"
	"talkaround/tui/internal/handset/panel"
	"talkaround/tui/internal/handset/radiokeys"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// notice is a message above the footer. The next command clears it.
type notice struct {
	text    string
	style   theme.Style
	until   time.Time
	refusal bool
	ended   bool // tells why a private call is over
}

const (
	briefly        = 4 * time.Second
	longEnough     = 20 * time.Second
	untilRead      = 10 * time.Minute
	maxNoticeLines = 3
)

func (m *model) tell(style theme.Style, stay time.Duration, s string) {
	m.notice = notice{text: text.Safe(s), style: style, until: m.now().Add(stay)}
}

func (m *model) refuse(why string) {
	m.tell(m.theme.Refusal, longEnough, "REFUSED  "+why)
	m.notice.refusal = true
}

func (m *model) notConfirmed(q *question) {
	m.tell(m.theme.Button, longEnough, "Not confirmed, so not done: "+q.Text)
}

// announce repeats above the footer what the user must not miss in the log.
func (m *model) announce(e *call.Event) {
	words := func() string {
		if name := m.otherGroupName(e.Group); name != "" {
			return name + ": " + frameview.Describe(e)
		}
		return frameview.Describe(e)
	}
	switch {
	case e.Kind == call.EventRefused:
		m.refuse(strings.Replace(words(), " refused:", ":", 1))
	case e.Topic == call.TopicCutShort:
		m.tell(m.theme.Refusal, untilRead, "ENDED EARLY  "+words())
	case e.Machine == call.MachinePrivate && e.To == call.P1:
		m.tell(m.theme.Refusal, untilRead, "PRIVATE CALL OVER  "+m.privateWords(e))
		m.notice.ended = true
	case e.Kind == call.EventAttempt:
		m.tell(panel.ResultStyle(m.theme, e.Attempt.Result), longEnough, "ATTEMPT  "+words())
	case e.Cue == call.CueDeny:
		m.tell(m.theme.Refusal, longEnough, words())
	case m.notice.refusal:
		// Nothing covers a refusal before it has been read.
	case e.Machine == call.MachineServer:
		// The server's line tells of it.
	case e.Cue == call.CueAttention:
		m.tell(m.theme.Peril, briefly, words())
	case e.Machine == call.MachineType && e.To == call.T2 && (e.From == call.T1 || e.From == call.T3):
		m.tell(m.theme.Talking, longEnough, "BACK TO BASIC  "+words())
	case e.Machine == call.MachinePrivateType && e.From == call.Q2 && e.To == call.Q1:
		m.tell(m.theme.Talking, longEnough, "PRIVATE EMERGENCY OVER  "+m.privateWords(e))
	case e.Machine == call.MachineAlert && e.From == call.E2 && e.To == call.E1:
		m.tell(m.theme.Talking, longEnough, "ALERT CANCELLED  "+words())
	case m.notice.ended && (e.Machine != call.MachinePrivate || e.To == call.P0):
		// Only another private call overtakes it.
	case e.Cue == call.CueEmergency, e.Cue == call.CueTalk, slices.Contains([]string{call.MachineType, call.MachinePrivate, call.MachinePrivateType}, e.Machine):
		m.notice = notice{} // overtaken
	}
}

// privateWords describes an event of a private call, and names the peer once.
func (m *model) privateWords(e *call.Event) string {
	f := m.face()
	words, name := f.Shorten(frameview.Describe(e)), f.Name(e.Peer)
	if slices.Contains(strings.FieldsFunc(words, func(r rune) bool { return strings.ContainsRune(" ',:;", r) }), name) {
		return words
	}
	return name + ": " + words
}

// noticeLines draws the question if one is being asked, or else the notice,
// or else why we are queued.
func (m *model) noticeLines() []string {
	words, style := m.notice.text, m.notice.style
	if q := m.guard.Question; q != nil {
		left := math.Ceil(q.Until.Sub(m.now()).Seconds())
		words = fmt.Sprintf("%s? Press %s (Shift+y) within %.0f s", q.Text, radiokeys.Confirm.Label(), left)
		style = m.theme.Selected
	}
	if words == "" {
		words, style = m.face().WhyQueued(), m.theme.Selected
	}
	if words == "" {
		return nil
	}
	lines := text.WrapTo(words, m.width-2, maxNoticeLines)
	for i, line := range lines {
		lines[i] = style.Render(text.Fit(" "+line, m.width))
	}
	return lines
}
