package call

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/netip"
	"strconv"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"talkaround/wire"
)

// timeLayout is RFC 3339 with a fraction that never disappears.
const timeLayout = "2006-01-02T15:04:05.000000Z07:00"

type eventLine struct {
	Time    string    `json:"time"`
	Kind    EventKind `json:"event"`
	Group   string    `json:"group,omitempty"`
	Peer    string    `json:"peer,omitempty"`
	Text    string    `json:"text,omitempty"`
	Reason  string    `json:"reason,omitempty"`
	Clause  string    `json:"clause,omitempty"`
	Cue     Cue       `json:"cue,omitempty"`
	Machine string    `json:"machine,omitempty"`
	From    State     `json:"from,omitempty"`
	To      State     `json:"to,omitempty"`
	*frameLine
	*Status
}

type frameLine struct {
	Protocol    Protocol       `json:"protocol"`
	Message     string         `json:"message,omitempty"`
	Source      netip.AddrPort `json:"source"`
	Destination netip.AddrPort `json:"destination"`
	Fields      fieldObject    `json:"fields,omitempty"`
	Hex         string         `json:"hex"`
}

// MarshalJSON gives the event as one flat object, the line of headless mode.
func (e Event) MarshalJSON() ([]byte, error) {
	line := eventLine{
		Time: e.Time.UTC().Format(timeLayout), Kind: e.Kind, Group: e.Group, Peer: e.Peer,
		Text: e.Text, Reason: e.Reason, Clause: e.Clause, Cue: e.Cue,
		Machine: e.Machine, From: e.From, To: e.To, Status: e.Status,
	}
	if e.Status != nil {
		line.Group = e.Status.Group
	}
	if f := e.Frame; f != nil {
		// Why a frame is cut short is the event's reason.
		fields, _ := f.Fields()
		line.frameLine = &frameLine{
			Protocol: f.Protocol, Message: f.Name, Source: f.From, Destination: f.To,
			Fields: fields, Hex: hex.EncodeToString(f.Data),
		}
	}
	b, err := json.Marshal(line)
	return escapeUnprintable(b), err
}

// fieldObject is a frame's fields in wire order. A key that comes again, as in
// a queue, gets "_2", "_3" and so on.
type fieldObject []wire.Field

func (o fieldObject) MarshalJSON() ([]byte, error) {
	b := []byte{'{'}
	seen := make(map[string]int, len(o))
	for i, f := range o {
		value, err := json.Marshal(f.Raw())
		if err != nil {
			return nil, err
		}
		key := f.Key
		if seen[key]++; seen[key] > 1 {
			key += "_" + strconv.Itoa(seen[key])
		}
		b = appendMember(b, i, key, value)
	}
	return append(b, '}'), nil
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

// escapeUnprintable covers what encoding/json lets through and a terminal acts
// on: DEL, C1 controls and direction overrides.
func escapeUnprintable(line []byte) []byte {
	out := make([]byte, 0, len(line))
	for _, r := range string(line) {
		if unicode.IsGraphic(r) {
			out = utf8.AppendRune(out, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04x`, unit)
		}
	}
	return out
}
