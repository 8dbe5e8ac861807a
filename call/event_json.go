package call

import (
	"encoding/json"
	"strconv"
	"unicode"
	"unicode/utf8"

	"talkaround/call/check"
)

type eventLine struct {
	Time    json.RawMessage `json:"time"`
	Kind    EventKind       `json:"event"`
	Group   string          `json:"group,omitempty"`
	Peer    string          `json:"peer,omitempty"`
	Text    string          `json:"text,omitempty"`
	Reason  string          `json:"reason,omitempty"`
	Clause  string          `json:"clause,omitempty"`
	Cue     Cue             `json:"cue,omitempty"`
	Machine string          `json:"machine,omitempty"`
	From    State           `json:"from,omitempty"`
	To      State           `json:"to,omitempty"`
	Attempt *Attempt        `json:"attempt,omitempty"`
	*Status
	*check.Finding
}

// MarshalJSON gives the event as one flat object, the line of headless mode.
func (e Event) MarshalJSON() ([]byte, error) {
	line := eventLine{
		Time: AppendJSONTime(nil, e.Time), Kind: e.Kind, Group: e.Group, Peer: e.Peer,
		Text: e.Text, Reason: e.Reason, Clause: e.Clause, Cue: e.Cue,
		Machine: e.Machine, From: e.From, To: e.To, Attempt: e.Attempt, Status: e.Status, Finding: e.Finding,
	}
	if e.Status != nil {
		line.Group = e.Status.Group
	}
	b, err := json.Marshal(line)
	if b = EscapeJSON(b); err == nil && e.Frame != nil {
		// Why a frame is cut short is the event's reason.
		b, _ = new(FrameEncoder).AppendMembers(append(b[:len(b)-1], ','), e.Frame)
		b = append(b, '}')
	}
	return b, err
}

// MarshalJSON gives the seconds left by timer name, to the millisecond.
func (ts Timers) MarshalJSON() ([]byte, error) {
	b := []byte{'{'}
	for i, t := range ts {
		seconds := float64(t.Left.Milliseconds()) / 1000
		b = appendMember(b, i, string(t.Name), strconv.AppendFloat(nil, seconds, 'f', -1, 64))
	}
	return append(b, '}'), nil
}

func appendMember(b []byte, i int, key string, value []byte) []byte {
	if i > 0 {
		b = append(b, ',')
	}
	return append(append(strconv.AppendQuote(b, key), ':'), value...)
}

// EscapeJSON escapes, in a line of JSON, what encoding/json lets through and a
// terminal acts on: DEL, C1 controls and direction overrides.
func EscapeJSON(line []byte) []byte {
	out := make([]byte, 0, len(line))
	for _, r := range string(line) {
		if unicode.IsGraphic(r) {
			out = utf8.AppendRune(out, r)
			continue
		}
		out = appendEscape(out, r)
	}
	return out
}
