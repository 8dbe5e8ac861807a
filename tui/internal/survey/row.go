// Package survey is the walk test: it repeats a handset's attempt, keeps each
// result with its position in a CSV file, and reads such files again.
package survey

import (
	"encoding/json"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/profile"
)

// Figure is a number that may be unknown.
type Figure struct {
	Value float64
	Known bool
}

// Known makes a figure, to one decimal place.
func Known[N int | float64](n N) Figure { return Figure{math.Round(float64(n)*10) / 10, true} }

// Percent is unknown if there is no whole.
func Percent(part, whole float64) Figure {
	if whole <= 0 {
		return Figure{}
	}
	return Known(100 * part / whole)
}

// String is empty for an unknown figure.
func (f Figure) String() string {
	if !f.Known {
		return ""
	}
	return strconv.FormatFloat(f.Value, 'f', -1, 64)
}

// MarshalJSON gives null for an unknown figure.
func (f Figure) MarshalJSON() ([]byte, error) {
	if !f.Known {
		return []byte("null"), nil
	}
	return []byte(f.String()), nil
}

// Results lists the results, the best first.
var Results = []call.Result{call.Good, call.Poor, call.Silent, call.Untested}

// Row is one attempt. Its counts are call.Attempt's.
type Row struct {
	Time                              time.Time
	Result                            call.Result
	Sent, Returned, LostOut, LostBack Figure
	LongestGapMS, AccessMS            Figure
	Position                          profile.Location
	PositionAgeS, SignalDBm           Figure
	Mark, Note, Group, Encrypted      string
	Mode                              call.Mode
}

func rowOf(a *call.Attempt) Row {
	r := Row{Time: a.Began, Result: a.Result, Sent: Known(a.Sent), Returned: Known(a.Returned), Note: a.Reason, Encrypted: "no", Mode: a.Mode}
	if a.Protected {
		r.Encrypted = "yes"
	}
	if a.Sent > 0 {
		r.AccessMS = Known(a.AccessMS)
	}
	if a.Sent > 0 && r.Tested() {
		r.LongestGapMS = Known(a.LongestGapMS)
	}
	if a.Returned > 1 {
		r.LostOut, r.LostBack = Known(a.LostOut), Known(a.LostBack)
	}
	return r
}

// Tested is false for an attempt that gave way.
func (r *Row) Tested() bool { return r.Result != call.Untested }

// Loss is the percentage of frames that did not come back.
func (r *Row) Loss() Figure {
	if !r.Tested() || !r.Returned.Known {
		return Figure{}
	}
	return Percent(r.Sent.Value-r.Returned.Value, r.Sent.Value)
}

// Ways is the frames whose fate is known in each direction, of any number of attempts.
type Ways struct{ lostOut, lostBack, whole float64 }

// Add counts a row. Its first and last frames to return only bound the sample:
// counting them would understate the loss.
func (w Ways) Add(r *Row) Ways {
	if !r.LostOut.Known || !r.LostBack.Known || r.Returned.Value < 2 {
		return w
	}
	return Ways{w.lostOut + r.LostOut.Value, w.lostBack + r.LostBack.Value, w.whole + r.Returned.Value - 2}
}

// Out is the percentage lost on the way out. Only the frames whose answer came back can tell.
func (w Ways) Out() Figure { return Percent(w.lostOut, w.lostOut+w.whole) }

// Back is the percentage lost on the way back.
func (w Ways) Back() Figure { return Percent(w.lostBack, w.lostOut+w.lostBack+w.whole) }

// AccessLimitMS is TS 22.179's limit, which holds only through a server.
func (r *Row) AccessLimitMS() Figure {
	if r.Mode != call.OnNetwork {
		return Figure{}
	}
	return Known(int(check.AccessKPI().Target.Milliseconds()))
}

const timeLayout = "2006-01-02T15:04:05.000Z"

// column is one of the CSV's. It has one of the functions, or else is the time.
type column struct {
	name string
	// derived follows from other columns, so it is not read again.
	derived    func(*Row) Figure
	figure     func(*Row) *Figure
	coordinate func(*Row) *float64
	text       func(*Row) *string
}

// The last column is never empty, so a row that was cut short can be told.
var columns = []column{
	{name: "time"},
	{name: "result", text: func(r *Row) *string { return (*string)(&r.Result) }},
	{name: "sent", figure: func(r *Row) *Figure { return &r.Sent }},
	{name: "returned", figure: func(r *Row) *Figure { return &r.Returned }},
	{name: "latitude", coordinate: func(r *Row) *float64 { return &r.Position.Latitude }},
	{name: "longitude", coordinate: func(r *Row) *float64 { return &r.Position.Longitude }},
	{name: "position_age_s", figure: func(r *Row) *Figure { return &r.PositionAgeS }},
	{name: "mark", text: func(r *Row) *string { return &r.Mark }},
	{name: "loss_percent", derived: (*Row).Loss},
	{name: "loss_out_percent", derived: func(r *Row) Figure { return Ways{}.Add(r).Out() }},
	{name: "loss_back_percent", derived: func(r *Row) Figure { return Ways{}.Add(r).Back() }},
	{name: "lost_out", figure: func(r *Row) *Figure { return &r.LostOut }},
	{name: "lost_back", figure: func(r *Row) *Figure { return &r.LostBack }},
	{name: "longest_gap_ms", figure: func(r *Row) *Figure { return &r.LongestGapMS }},
	{name: "access_ms", figure: func(r *Row) *Figure { return &r.AccessMS }},
	{name: "access_limit_ms", derived: (*Row).AccessLimitMS},
	{name: "signal_dbm", figure: func(r *Row) *Figure { return &r.SignalDBm }},
	{name: "note", text: func(r *Row) *string { return &r.Note }},
	{name: "group", text: func(r *Row) *string { return &r.Group }},
	{name: "encrypted", text: func(r *Row) *string { return &r.Encrypted }},
	{name: "mode", text: func(r *Row) *string { return (*string)(&r.Mode) }},
}

// value is empty if unknown.
func (c *column) value(r *Row) (value string, number bool) {
	switch {
	case c.derived != nil:
		return c.derived(r).String(), true
	case c.figure != nil:
		return c.figure(r).String(), true
	case c.coordinate != nil:
		return Figure{*c.coordinate(r), r.Position.Known}.String(), true
	case c.text != nil:
		return *c.text(r), false
	}
	return r.Time.UTC().Format(timeLayout), false
}

// AppendJSON appends the row's members, without braces. An unknown one is null.
func (r *Row) AppendJSON(b []byte) []byte {
	for i := range columns {
		if i > 0 {
			b = append(b, ',')
		}
		b = append(append(append(b, '"'), columns[i].name...), `":`...)
		switch value, number := columns[i].value(r); {
		case value == "":
			b = append(b, "null"...)
		case number:
			b = append(b, value...)
		default:
			quoted, _ := json.Marshal(value) // cannot fail on a string
			b = append(b, quoted...)
		}
	}
	return b
}

func (r *Row) record() []string {
	cells := make([]string, len(columns))
	for i := range columns {
		if cells[i], _ = columns[i].value(r); columns[i].text != nil {
			cells[i] = guard(cells[i])
		}
	}
	return cells
}

// A spreadsheet that splits lines at semicolons begins a new cell after each.
var formulaAfterSemicolon = regexp.MustCompile(`;(\s*["'=+\-@])`)

// guard keeps a spreadsheet from taking text for a formula, a number or a date.
func guard(text string) string {
	text = formulaAfterSemicolon.ReplaceAllString(text, ";'$1")
	if first, _ := utf8.DecodeRuneInString(text); text != "" && !unicode.IsLetter(first) {
		return "'" + text
	}
	return text
}

func unguard(cell string) string { return strings.ReplaceAll(strings.TrimPrefix(cell, "'"), ";'", ";") }
