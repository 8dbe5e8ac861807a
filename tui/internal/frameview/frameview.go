// Package frameview lays out one event in full, and its frame's fields beside
// their bytes.
package frameview

import (
	"errors"
	"fmt"
	"strings"

	"talkaround/call"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
	"talkaround/wire"
)

// Title names what Lines shows.
func Title(e *call.Event) string {
	switch {
	case e.Frame == nil:
		return "Event"
	case e.Frame.Name == "":
		return "Unreadable frame"
	}
	return text.Safe(e.Frame.Name)
}

// Lines draws the event at any height; the caller scrolls.
func Lines(t *theme.Theme, e *call.Event, width int) []string {
	var lines []string
	say := func(style theme.Style, s string) {
		for _, line := range text.Wrap(s, width-2) {
			lines = append(lines, " "+style.Render(line))
		}
	}
	say(theme.Style{}, Describe(e))
	about := string(e.Kind)
	if !e.Time.IsZero() { // pasted text has no times
		about = e.Time.Format(TimeLayout) + " · " + about
	}
	if e.To != "" && !Unnamed(e) {
		about += fmt.Sprintf(" · %s %s → %s", e.Machine, e.From, e.To)
	}
	if e.Clause != "" {
		about += " · TS " + e.Clause
	}
	if e.Group != "" {
		about += " · " + text.Safe(e.Group)
	}
	say(t.Quiet, about)
	if e.Frame == nil {
		return lines
	}
	say(t.Quiet, route(e.Frame))
	fields, err := e.Frame.Fields()
	if err != nil {
		say(t.Bad, text.Safe(err.Error()))
	}
	if e.Frame.Protocol == call.SIP {
		return append(lines, sipLines(t, e.Frame.Data, fields, width)...)
	}
	data := e.Frame.Data
	if e.Frame.Clear != nil { // which is what the fields point into
		data = e.Frame.Clear
	}
	return append(lines, newTable(t, data, width).draw(fields, err)...)
}

func route(f *call.Frame) string {
	s := fmt.Sprintf("%d bytes", len(f.Data))
	if f.From.IsValid() || f.To.IsValid() { // pasted text may have no addresses
		s = fmt.Sprintf("%v → %v · %s", f.From, f.To, s)
	}
	if f.DSCP != 0 { // zero also stands for not known
		s += fmt.Sprintf(" · DSCP %d", f.DSCP)
	}
	if f.TTL != 0 {
		s += fmt.Sprintf(" · TTL %d", f.TTL)
	}
	return s
}

type table struct {
	theme                 *theme.Theme
	data                  []byte
	perRow                int // bytes
	nameWidth, valueWidth int
}

const offsetWidth = 7

func newTable(t *theme.Theme, data []byte, width int) table {
	tb := table{theme: t, data: data, perRow: 8, nameWidth: 19}
	switch {
	case width >= 120:
		tb.perRow, tb.nameWidth = 16, 32
	case width < 70:
		tb.perRow, tb.nameWidth = 4, 14
	}
	tb.valueWidth = max(width-offsetWidth-tb.hexWidth()-tb.nameWidth-1, 2)
	return tb
}

func (tb table) hexWidth() int { return 3*tb.perRow + 1 }

// draw accounts for every byte, whether or not a field claims it.
func (tb table) draw(fields []wire.Field, err error) []string {
	t := tb.theme
	head := text.Fit("   At", offsetWidth) + text.Fit("Bytes", tb.hexWidth()) + text.Fit("Field", tb.nameWidth) + "Value"
	lines := []string{"", t.Strong.Render(head)}
	done := 0
	for _, f := range fields {
		if f.Offset > done {
			lines = append(lines, tb.rows(wire.Field{Offset: done, Length: f.Offset - done}, t.Quiet)...)
		}
		lines = append(lines, tb.rows(f, t.Accent)...)
		done = max(done, f.Offset+f.Length)
	}
	rest := wire.Field{Name: "not decoded", Offset: done, Length: len(tb.data) - done}
	if failure, ok := errors.AsType[*wire.DecodeError](err); ok {
		rest.Name, rest.Value = failure.Field, "FAILED HERE: "+failure.Reason
		return append(lines, tb.rows(rest, t.Bad)...)
	}
	if rest.Length > 0 {
		lines = append(lines, tb.rows(rest, t.Quiet)...)
	}
	return lines
}

func (tb table) rows(f wire.Field, style theme.Style) []string {
	start := min(f.Offset, len(tb.data))
	end := min(start+f.Length, len(tb.data))
	var hex, names, values []string
	for at := start; at < end || at == start; at += tb.perRow {
		octets := fmt.Sprintf("% x", tb.data[at:max(min(at+tb.perRow, end), at)])
		hex = append(hex, tb.theme.Quiet.Render(fmt.Sprintf("%5d  ", at))+style.Render(octets))
	}
	for _, line := range text.Wrap(text.Safe(f.Name), tb.nameWidth-1) {
		names = append(names, style.Render(line))
	}
	// SDP reads best a line at a time, whether or not its ends are escaped.
	for line := range strings.SplitSeq(strings.ReplaceAll(f.Value, `\r\n`, "\r\n"), "\r\n") {
		values = append(values, text.Wrap(wire.Printable(line), tb.valueWidth)...)
	}
	return text.Beside(hex, offsetWidth+tb.hexWidth(), text.Beside(names, tb.nameWidth, values))
}
