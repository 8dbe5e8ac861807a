package coverage

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/tui/cli/internal/report"
	"talkaround/tui/internal/position"
	"talkaround/tui/internal/survey"
	"talkaround/tui/internal/text"
	"talkaround/wire"
)

// fact is one line of the summary, for the text and the page alike.
type fact struct{ Name, Value string }

func utc(t time.Time) string { return t.Format(time.DateTime) + " UTC" }

// Span tells how many attempts there are, and when.
func (r *Report) Span() string {
	if len(r.Rows) == 0 {
		return "no attempts"
	}
	return fmt.Sprintf("%s from %s to %s", text.Count(len(r.Rows), "attempt"), r.Rows[0].Time.Format(time.DateTime), utc(r.Rows[len(r.Rows)-1].Time))
}

func (r *Report) facts() []fact {
	facts := []fact{
		{"Results", fmt.Sprintf("%d good, %d poor, %d silent, %d untested", r.Good, r.Poor, r.Silent, r.Untested)},
		{"Attempts that pass", r.Share().String()},
	}
	add := func(name, format string, args ...any) {
		facts = append(facts, fact{name, fmt.Sprintf(format, args...)})
	}
	if r.Unplaced < len(r.Rows) {
		add(fmt.Sprintf("%g m tiles that pass", r.Tile), "%s", r.TileShare)
		add("Start", "%s", r.Start)
		add("Farthest good", "%s", r.point(r.FarthestGood))
		add("Nearest silent", "%s", r.point(r.NearestSilent))
	}
	if r.Unplaced > 0 {
		add("Without a position", "%s", text.Count(r.Unplaced, "attempt"))
	}
	if r.Ways.Out().Known {
		add("Loss, if not silent", "%.1f%% on the way out, %.1f%% on the way back", r.Ways.Out().Value, r.Ways.Back().Value)
	}
	times := func(k report.KPI) string {
		return fmt.Sprintf("median %v, 95th percentile %v", k.Median.Round(time.Millisecond), k.P95.Round(time.Millisecond))
	}
	if len(r.DirectAccess.Samples) > 0 {
		add("Access, off-network", "%s", times(r.DirectAccess))
	}
	if k := r.Access; len(k.Samples) > 0 {
		add("Access, server", "%s", times(k))
		add("TS 22.179 KPI 1", "%s: %s, and %d%% must be", k.Words(), k.Against(), k.Percent)
	}
	return facts
}

func (r *Report) point(row *survey.Row) string {
	if row == nil {
		return "none"
	}
	return fmt.Sprintf("%s, at %.5f, %.5f, at %s", position.Metres(r.distance(row)), row.Position.Latitude, row.Position.Longitude, row.Time.Format("15:04:05 UTC"))
}

// WriteText writes the summary for people.
func (r *Report) WriteText(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n\n", wire.Printable(r.File), r.Span())
	for _, f := range r.facts() {
		fmt.Fprintf(&b, "%-22s %s\n", f.Name, f.Value)
	}
	if len(r.Marks) > 0 {
		b.WriteString("\n Good  Poor Silent Untested   Pass  95% interval  Mark\n")
	}
	for _, m := range r.Marks {
		share, interval := m.Columns()
		fmt.Fprintf(&b, "%5d %5d %6d %8d %6s  %-12s  %s\n", m.Good, m.Poor, m.Silent, m.Untested, share, interval, m.Name)
	}
	for _, note := range r.Notes {
		fmt.Fprintf(&b, "\n%s\n", note)
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// Columns gives the share that passes and its interval, for a table.
func (m *Mark) Columns() (share, interval string) {
	low, high := m.Share().Wilson()
	if !low.Known {
		return "-", "-"
	}
	return m.Share().percent().String() + "%", fmt.Sprintf("%.0f%% to %.0f%%", low.Value, high.Value)
}

type shareJSON struct {
	Pass    int           `json:"pass"`
	Tested  int           `json:"tested"`
	Percent survey.Figure `json:"percent"`
	Low     survey.Figure `json:"low_percent"`
	High    survey.Figure `json:"high_percent"`
}

func (s Share) json() shareJSON {
	low, high := s.Wilson()
	return shareJSON{s.Pass, s.Of, s.percent(), low, high}
}

type pointJSON struct {
	Time      time.Time     `json:"time"`
	Latitude  float64       `json:"latitude"`
	Longitude float64       `json:"longitude"`
	Distance  survey.Figure `json:"distance_m"`
}

func (r *Report) pointJSON(row *survey.Row) *pointJSON {
	if row == nil {
		return nil
	}
	return &pointJSON{row.Time, row.Position.Latitude, row.Position.Longitude, survey.Known(r.distance(row))}
}

// WriteJSON writes the summary as one line.
func (r *Report) WriteJSON(w io.Writer) error {
	type markJSON struct {
		Mark string `json:"mark"`
		Tally
		shareJSON
	}
	marks := []markJSON{}
	for _, m := range r.Marks {
		marks = append(marks, markJSON{m.Name, m.Tally, m.Share().json()})
	}
	accesses := len(r.Access.Samples)
	line, err := json.Marshal(struct {
		Tally
		Attempts      shareJSON     `json:"attempts"`
		Tiles         shareJSON     `json:"tiles"`
		Tile          float64       `json:"tile_m"`
		Access        shareJSON     `json:"access_within_limit"`
		Out           survey.Figure `json:"loss_out_percent"`
		Back          survey.Figure `json:"loss_back_percent"`
		FarthestGood  *pointJSON    `json:"farthest_good"`
		NearestSilent *pointJSON    `json:"nearest_silent"`
		Marks         []markJSON    `json:"marks"`
		Notes         []string      `json:"notes,omitempty"`
		Shortfall     string        `json:"shortfall,omitempty"`
	}{
		r.Tally, r.Share().json(), r.TileShare.json(), r.Tile, Share{accesses - r.Access.Over, accesses}.json(), r.Ways.Out(), r.Ways.Back(),
		r.pointJSON(r.FarthestGood), r.pointJSON(r.NearestSilent), marks, r.Notes, r.Shortfall(),
	})
	if err == nil {
		_, err = w.Write(append(call.EscapeJSON(line), '\n'))
	}
	return err
}
