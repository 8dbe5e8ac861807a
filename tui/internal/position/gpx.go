package position

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"talkaround/profile"
)

// maxGap is the longest time between two points across which a position is interpolated.
const maxGap = time.Minute

// Track is the timed points of a GPX file, in order of time.
type Track struct {
	points []point
	// Notes tell what was left out.
	Notes []string
}

type point struct {
	profile.Location
	time    time.Time
	segment int
}

// ParseGPX reads the tracks of a GPX file. Of one that is cut short it keeps the whole points.
func ParseGPX(text string) (*Track, error) {
	d := xml.NewDecoder(strings.NewReader(text))
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // text is decoded already
	d.Strict = false                                                                   // a bare & in a name
	t, segment, unusable := new(Track), 0, 0
	for {
		token, err := d.Token()
		start, _ := token.(xml.StartElement)
		switch start.Name.Local {
		case "trkseg":
			segment++
		case "trkpt":
			var p trackPoint
			if err = d.DecodeElement(&p, &start); err != nil {
				break
			}
			if l, at := p.read(); l.Known && !at.IsZero() {
				t.points = append(t.points, point{l, at, segment})
			} else {
				unusable++
			}
		}
		if err != nil {
			return t.finish(err, unusable)
		}
	}
}

func (t *Track) finish(end error, unusable int) (*Track, error) {
	whole := errors.Is(end, io.EOF)
	switch {
	case len(t.points) == 0 && !whole:
		return nil, fmt.Errorf("it is not a GPX track, which is an XML file: %w", end)
	case len(t.points) == 0:
		return nil, errors.New("it has no GPX track point with a time and a position, so nothing can be joined")
	case !whole:
		t.Notes = append(t.Notes, fmt.Sprintf("The track is damaged or cut short (%v). The points before that are used.", end))
	}
	if unusable > 0 {
		t.Notes = append(t.Notes, fmt.Sprintf("Track points that lack a time or a position, and are not used: %d.", unusable))
	}
	slices.SortStableFunc(t.points, func(a, b point) int { return a.time.Compare(b.time) })
	return t, nil
}

type trackPoint struct {
	Lat  string `xml:"lat,attr"`
	Lon  string `xml:"lon,attr"`
	Time string `xml:"time"`
	Fix  string `xml:"fix"`
}

func (p trackPoint) read() (l profile.Location, at time.Time) {
	number := func(s string) (float64, error) {
		return strconv.ParseFloat(strings.Replace(strings.TrimSpace(s), ",", ".", 1), 64)
	}
	latitude, err1 := number(p.Lat)
	longitude, err2 := number(p.Lon)
	if cmp.Or(err1, err2) == nil && strings.TrimSpace(p.Fix) != "none" {
		l = Place(latitude, longitude)
	}
	// GPX times are in UTC unless they say otherwise.
	for _, zone := range []string{"Z07:00", "Z0700", ""} {
		if at, err := time.Parse("2006-01-02T15:04:05"+zone, strings.Replace(strings.TrimSpace(p.Time), " ", "T", 1)); err == nil {
			return l, at
		}
	}
	return l, at
}

// Span is the time of the first point and of the last.
func (t *Track) Span() (from, to time.Time) { return t.points[0].time, t.points[len(t.points)-1].time }

// At is the position at a time, and how far off in time the nearest point is. It
// never interpolates across a long gap or from one segment to the next.
func (t *Track) At(at time.Time) (profile.Location, time.Duration) {
	i, _ := slices.BinarySearchFunc(t.points, at, func(p point, at time.Time) int { return p.time.Compare(at) })
	before, after := t.points[max(i-1, 0)], t.points[min(i, len(t.points)-1)]
	nearest := after
	if at.Sub(before.time).Abs() < at.Sub(after.time).Abs() {
		nearest = before
	}
	age := at.Sub(nearest.time).Abs()
	switch gap := after.time.Sub(before.time); {
	case before.segment == after.segment && gap > 0 && gap <= maxGap:
		share := float64(at.Sub(before.time)) / float64(gap)
		longitude := wrap(before.Longitude + share*wrap(after.Longitude-before.Longitude))
		return Place(before.Latitude+share*(after.Latitude-before.Latitude), longitude), age
	case age <= Lifetime:
		return nearest.Location, age
	}
	return profile.Location{}, 0
}
