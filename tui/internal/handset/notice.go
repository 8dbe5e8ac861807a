package handset

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/tui/internal/frameview"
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
	case e.Machine == "private" && e.To == "P1":
		m.tell(m.theme.Refusal, untilRead, "PRIVATE CALL OVER  "+m.privateWords(e))
		m.notice.ended = true
	case e.Cue == call.CueDeny:
		m.tell(m.theme.Refusal, longEnough, words())
	case m.notice.refusal:
		// Nothing covers a refusal before it has been read.
	case e.Machine == "server":
		// The server's line tells of it.
	case e.Cue == call.CueAttention:
		m.tell(m.theme.Peril, briefly, words())
	case e.Machine == "type" && e.To == "T2" && (e.From == "T1" || e.From == "T3"):
		m.tell(m.theme.Talking, longEnough, "BACK TO BASIC  "+words())
	case e.Machine == "private_type" && e.From == "Q2" && e.To == "Q1":
		m.tell(m.theme.Talking, longEnough, "PRIVATE EMERGENCY OVER  "+m.privateWords(e))
	case e.Machine == "alert" && e.From == "E2" && e.To == "E1":
		m.tell(m.theme.Talking, longEnough, "ALERT CANCELLED  "+words())
	case m.notice.ended && (e.Machine != "private" || e.To == "P0"):
		// Only another private call overtakes it.
	case e.Cue == call.CueEmergency, e.Cue == call.CueTalk, slices.Contains([]string{"type", "private", "private_type"}, e.Machine):
		m.notice = notice{} // overtaken
	}
}

// privateWords describes an event of a private call, and always names the peer.
func (m *model) privateWords(e *call.Event) string {
	f := m.face()
	words, name := f.Shorten(frameview.Describe(e)), f.Name(e.Peer)
	if !strings.Contains(words, name) {
		return name + ": " + words
	}
	return words
}

// noticeLines draws the question if one is being asked, or else the notice.
func (m *model) noticeLines() []string {
	words, style := m.notice.text, m.notice.style
	if q := m.guard.Question; q != nil {
		left := math.Ceil(q.Until.Sub(m.now()).Seconds())
		words = fmt.Sprintf("%s? Press %s (Shift+y) within %.0f s", q.Text, radiokeys.Confirm.Label(), left)
		style = m.theme.Selected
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
