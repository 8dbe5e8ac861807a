package survey

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"talkaround/profile"
	"talkaround/tui/internal/position"
)

// Join gives the rows that have no position that of a GPX track, whose times are
// moved later by offset.
func (t *Table) Join(path string, offset time.Duration) error {
	if t.Coarse {
		return errors.New("the survey's times have lost their seconds, so each could be anywhere on a minute of the track; use the file as the survey wrote it")
	}
	text, _, err := readText(path)
	if err != nil {
		return err
	}
	track, err := position.ParseGPX(text)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, note := range track.Notes {
		t.note("%s", note)
	}
	wanting, placed := 0, 0
	for i := range t.Rows {
		if r := &t.Rows[i]; !r.Position.Known {
			wanting++
			if l, age := track.At(r.Time.Add(-offset)); l.Known {
				r.Position, r.PositionAgeS = l, Known(age.Seconds())
				placed++
			}
		}
	}
	t.note("The track gave a position to %d of the %d attempts that had none.", placed, wanting)
	if placed < wanting {
		from, to := track.Span()
		first, last := t.Rows[0].Time, t.Rows[len(t.Rows)-1].Time
		utc := func(t time.Time) string { return t.UTC().Format(time.DateTime) }
		t.note("The track runs from %s to %s UTC, and the survey from %s to %s. If the clocks disagree, give --offset; with --offset %s the two begin together.",
			utc(from.Add(offset)), utc(to.Add(offset)), utc(first), utc(last), first.Sub(from).Round(time.Second))
	}
	return nil
}

// Start is the first position among some rows.
func Start(rows []Row) profile.Location {
	if i := slices.IndexFunc(rows, func(r Row) bool { return r.Position.Known }); i >= 0 {
		return rows[i].Position
	}
	return profile.Location{}
}

// Bounds is the box around an origin, the rows and one more place, in metres from the origin.
func Bounds(origin profile.Location, rows []Row, more profile.Location) (west, east, south, north float64) {
	include := func(l profile.Location) {
		if x, y := position.Offset(origin, l); l.Known {
			west, east, south, north = min(west, x), max(east, x), min(south, y), max(north, y)
		}
	}
	include(more)
	for i := range rows {
		include(rows[i].Position)
	}
	return west, east, south, north
}
