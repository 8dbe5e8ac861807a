// Package coverage sums a survey up, and writes it as text, JSON, maps and a page.
package coverage

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/profile"
	"talkaround/tui/cli/internal/report"
	"talkaround/tui/internal/position"
	"talkaround/tui/internal/survey"
)

// Options are the user's choices for a report.
type Options struct {
	// Start is where distances count from; if unknown, the first position.
	Start profile.Location
	// Tile is the side of a map tile, in metres.
	Tile float64
	// Require and RequireTiles are the percentages that must pass, or 0.
	Require, RequireTiles float64
}

// Report is a survey, summed up.
type Report struct {
	Options
	*survey.Table
	File string
	Tally
	Ways survey.Ways
	// Marks are in the order of their first use.
	Marks []*Mark
	Tiles map[tile]*Tally
	// TileShare counts the tiles with a tested attempt, and those that pass.
	TileShare Share
	// Unplaced counts the attempts with no position.
	Unplaced int
	// FarthestGood and NearestSilent are nil if there is none.
	FarthestGood, NearestSilent *survey.Row
	// Access has the access times through a server, and DirectAccess those off-network.
	Access, DirectAccess report.KPI
}

// Tally counts attempts by their results.
type Tally struct {
	Good     int `json:"good"`
	Poor     int `json:"poor"`
	Silent   int `json:"silent"`
	Untested int `json:"untested"`
}

func (t *Tally) add(r call.Result) {
	switch r {
	case call.Good:
		t.Good++
	case call.Poor:
		t.Poor++
	case call.Silent:
		t.Silent++
	case call.Untested:
		t.Untested++
	}
}

// Share is that of the tested attempts which are good.
func (t Tally) Share() Share { return Share{t.Good, t.Good + t.Poor + t.Silent} }

// passes is the rule for a tile.
func (t Tally) passes() bool { return 2*t.Good > t.Share().Of }

// Mark is the attempts at one named place.
type Mark struct {
	Name string
	Tally
	// first is the first of them that has a position, or nil.
	first *survey.Row
}

// tile counts from the one whose middle is the start.
type tile struct{ east, north int }

// Share is so many that pass out of so many.
type Share struct{ Pass, Of int }

// Wilson is the 95% score interval, in percent. Unlike the usual one it holds near 0 and 100.
func (s Share) Wilson() (low, high survey.Figure) {
	if s.Of == 0 {
		return low, high
	}
	const z = 1.959964
	k, n := float64(s.Pass), float64(s.Of)
	middle, reach := k+z*z/2, z*math.Sqrt(k*(n-k)/n+z*z/4)
	return survey.Percent(max(middle-reach, 0), n+z*z), survey.Percent(middle+reach, n+z*z)
}

func (s Share) percent() survey.Figure { return survey.Percent(float64(s.Pass), float64(s.Of)) }

// String gives the share and its interval.
func (s Share) String() string {
	if s.Of == 0 {
		return "none tested"
	}
	low, high := s.Wilson()
	return fmt.Sprintf("%d of %d, %.1f%% (95%% interval %.1f%% to %.1f%%)", s.Pass, s.Of, s.percent().Value, low.Value, high.Value)
}

// New sums up a table.
func New(file string, t *survey.Table, o Options) *Report {
	r := &Report{Options: o, Table: t, File: file, Tiles: map[tile]*Tally{}}
	r.Start = cmp.Or(o.Start, survey.Start(t.Rows))
	marks := map[string]*Mark{}
	access, direct := check.AccessKPI(), check.KPI{}
	for i := range t.Rows {
		row := &t.Rows[i]
		r.add(row.Result)
		r.Ways = r.Ways.Add(row)
		r.place(row)
		if row.Mark != "" && marks[row.Mark] == nil {
			marks[row.Mark] = &Mark{Name: row.Mark}
			r.Marks = append(r.Marks, marks[row.Mark])
		}
		if m := marks[row.Mark]; m != nil {
			if m.add(row.Result); m.first == nil && row.Position.Known {
				m.first = row
			}
		}
		switch sample := (check.Sample{Delay: time.Duration(row.AccessMS.Value * float64(time.Millisecond))}); {
		case !row.AccessMS.Known:
		case row.Mode == call.OnNetwork:
			access.Samples = append(access.Samples, sample)
		case row.Mode == call.OffNetwork:
			direct.Samples = append(direct.Samples, sample)
		}
	}
	r.Access, r.DirectAccess = report.Judge(access), report.Judge(direct)
	for _, t := range r.Tiles {
		if r.TileShare.Of++; t.passes() {
			r.TileShare.Pass++
		}
	}
	return r
}

func (r *Report) place(row *survey.Row) {
	if !row.Position.Known {
		r.Unplaced++
	}
	if !row.Position.Known || !row.Tested() {
		return
	}
	east, north := position.Offset(r.Start, row.Position)
	at := tile{int(math.Round(east / r.Tile)), int(math.Round(north / r.Tile))}
	if r.Tiles[at] == nil {
		r.Tiles[at] = new(Tally)
	}
	r.Tiles[at].add(row.Result)
	switch d := r.distance(row); {
	case row.Result == call.Good && (r.FarthestGood == nil || d > r.distance(r.FarthestGood)):
		r.FarthestGood = row
	case row.Result == call.Silent && (r.NearestSilent == nil || d < r.distance(r.NearestSilent)):
		r.NearestSilent = row
	}
}

func (r *Report) distance(row *survey.Row) float64 { return position.Distance(r.Start, row.Position) }

// Shortfall says how the survey misses what the user requires, or is "". What was
// not tested has not passed.
func (r *Report) Shortfall() string {
	for _, c := range []struct {
		Share
		least float64
		what  string
	}{{r.Share(), r.Require, "attempt"}, {r.TileShare, r.RequireTiles, "tile"}} {
		switch {
		case c.least == 0:
		case c.Of == 0:
			return fmt.Sprintf("no %s was tested, and %g%% must pass", c.what, c.least)
		case 100*float64(c.Pass)/float64(c.Of) < c.least:
			return fmt.Sprintf("%d of %d %ss pass, which is below the required %g%%", c.Pass, c.Of, c.what, c.least)
		}
	}
	return ""
}
