package coverage

import (
	"cmp"
	"fmt"
	"image"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/tui/internal/position"
	"talkaround/tui/internal/survey"
	"talkaround/tui/internal/text"
)

// The drawings' sizes in their own units, as page.html has them too.
const (
	mapWidth, mapHeight, mapMargin            = 1000, 600, 50
	chartLeft, chartWidth, chartTop, chartLow = 60, 900, 15, 215
	maxLabels                                 = 40
)

// shapes are a disc, a triangle, a cross and a small square around the current point.
var shapes = map[call.Result]string{
	call.Good: "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", call.Poor: "m0-6l6 10h-12z",
	call.Silent: "m-5-5l10 10m0-10l-10 10", call.Untested: "m-3-3h6v6h-6z",
}

// series is all the points of one result, as one SVG path.
type series struct {
	Result call.Result
	Path   string
}

type label struct {
	image.Point
	Text string
	// Ends is true if the text ends at the point.
	Ends bool
}

// scatter draws the rows that at can place. Of those that would cover each other it draws one.
func (r *Report) scatter(at func(*survey.Row) (image.Point, bool)) (all []series) {
	for _, result := range []call.Result{call.Untested, call.Good, call.Poor, call.Silent} {
		var path strings.Builder
		drawn := map[image.Point]bool{}
		for i := range r.Rows {
			if row := &r.Rows[i]; row.Result != result {
				continue
			} else if p, ok := at(row); ok && !drawn[p.Div(3)] {
				drawn[p.Div(3)] = true
				fmt.Fprintf(&path, "M%d %d%s", p.X, p.Y, shapes[result])
			}
		}
		if path.Len() > 0 {
			all = append(all, series{result, path.String()})
		}
	}
	return all
}

// round is the greatest of 1, 2 or 5 times a power of ten that is no more than v.
func round(v float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(v)))
	for _, n := range []float64{5, 2} {
		if n*unit <= v {
			return n * unit
		}
	}
	return unit
}

type drawnMap struct {
	Points           []series
	Passing, Failing string
	Start            image.Point
	Labels           []label
	// Scale is the bar's length, as X, and what it stands for.
	Scale label
}

// drawMap is nil without a position.
func (r *Report) drawMap() *drawnMap {
	if r.Unplaced == len(r.Rows) {
		return nil
	}
	west, east, south, north := survey.Bounds(r.Start, r.Rows, r.Start)
	metres := max((east-west+2*r.Tile)/(mapWidth-2*mapMargin), (north-south+2*r.Tile)/(mapHeight-2*mapMargin))
	flat := func(x, y float64) (float64, float64) {
		return mapWidth/2 + (x-(west+east)/2)/metres, mapHeight/2 - (y-(south+north)/2)/metres
	}
	point := func(l profile.Location) image.Point {
		x, y := flat(position.Offset(r.Start, l))
		return image.Pt(int(math.Round(x)), int(math.Round(y)))
	}
	bar := round(max(metres*mapWidth/4, 1))
	m := &drawnMap{
		Start: point(r.Start), Scale: label{Point: image.Pt(int(math.Round(bar/metres)), 0), Text: position.Metres(bar)},
		Points: r.scatter(func(row *survey.Row) (image.Point, bool) { return point(row.Position), row.Position.Known }),
	}
	var passing, failing []byte
	side := r.Tile / metres
	for _, at := range slices.SortedFunc(maps.Keys(r.Tiles), tile.compare) {
		x, y := flat((float64(at.east)-0.5)*r.Tile, (float64(at.north)+0.5)*r.Tile)
		path := &failing
		if r.Tiles[at].passes() {
			path = &passing
		}
		if side >= 3 { // or the points would hide it
			*path = fmt.Appendf(*path, "M%.1f %.1fh%.1[3]fv%.1[3]fh-%.1[3]fz", x, y, side)
		}
	}
	m.Passing, m.Failing = string(passing), string(failing)
	for _, mark := range r.Marks {
		if mark.first != nil {
			m.label(point(mark.first.Position), mark.Name)
		}
	}
	return m
}

// label leaves out a name that would run into another.
func (m *drawnMap) label(at image.Point, name string) {
	near := func(l label) bool { return at.Sub(l.Point).In(image.Rect(-150, -16, 150, 16)) }
	if len(m.Labels) < maxLabels && !slices.ContainsFunc(m.Labels, near) {
		m.Labels = append(m.Labels, label{at, text.Clip(name, 30), at.X > mapWidth*3/4})
	}
}

type chart struct {
	Name   string
	Points []series
	Ticks  []label
}

// chart draws loss against a quantity from 0 to end, with a tick at each step from first.
func (r *Report) chart(name string, end, first, step float64, of func(*survey.Row) (float64, bool), word func(float64) string) *chart {
	x := func(v float64) int { return chartLeft + int(math.Round(v/end*chartWidth)) }
	c := &chart{Name: name, Points: r.scatter(func(row *survey.Row) (image.Point, bool) {
		v, ok := of(row)
		loss := row.Loss()
		if row.Result == call.Silent { // also if nothing could be sent
			loss = survey.Known(100)
		}
		y := chartLow - int(loss.Value*(chartLow-chartTop)/100)
		if !row.Tested() {
			y = chartLow + 12
		}
		return image.Pt(x(v), y), ok && (loss.Known || !row.Tested())
	})}
	for v := first; v <= end; v += step {
		c.Ticks = append(c.Ticks, label{Point: image.Pt(x(v), 0), Text: word(v)})
	}
	return c
}

func (r *Report) chartByTime() *chart {
	if len(r.Rows) == 0 {
		return nil
	}
	start := r.Rows[0].Time
	span := max(r.Rows[len(r.Rows)-1].Time.Sub(start), time.Minute)
	step, layout := (span / 4).Truncate(24*time.Hour), time.DateOnly
	for _, minutes := range []time.Duration{1440, 720, 360, 180, 60, 30, 10, 5, 2, 1} {
		if span/8 <= minutes*time.Minute {
			step, layout = minutes*time.Minute, map[bool]string{false: "15:04", true: "2 Jan 15:04"}[minutes > 180]
		}
	}
	first := start.Add(step - 1).Truncate(step).Sub(start)
	return r.chart("time, in UTC", span.Seconds(), first.Seconds(), step.Seconds(),
		func(row *survey.Row) (float64, bool) { return row.Time.Sub(start).Seconds(), true },
		func(v float64) string {
			return start.Add(time.Duration(v * float64(time.Second))).Round(time.Second).Format(layout)
		})
}

func (r *Report) chartByDistance() *chart {
	if r.Unplaced == len(r.Rows) {
		return nil
	}
	of := func(row *survey.Row) (float64, bool) { return r.distance(row), row.Position.Known }
	end := 10.0
	for i := range r.Rows {
		if d, ok := of(&r.Rows[i]); ok {
			end = max(end, d)
		}
	}
	return r.chart("distance from the start", end, 0, round(end/4), of, position.Metres)
}

func (t tile) compare(u tile) int { return cmp.Or(t.east-u.east, t.north-u.north) }
