package walk

import (
	"cmp"
	"image"
	"math"
	"strings"

	"talkaround/profile"
	"talkaround/tui/internal/position"
	"talkaround/tui/internal/survey"
	"talkaround/tui/internal/text"
)

// leastCell, in metres, keeps a receiver's jitter from filling the plot.
const leastCell = 2

// plot draws the track under a rule, north up. A cell shows its latest tested attempt.
func (m *model) plot(width, height int) []string {
	start, rows := m.start(), height-1
	if !start.Known || rows < 2 {
		lines := []string{text.Rule(m.theme, "Track", "", width)}
		for _, line := range text.Wrap(text.Safe(cmp.Or(m.doubt, "No positions. Outdoors, give --gps. Indoors, press m to name each place.")), width-2) {
			lines = append(lines, m.theme.Quiet.Render(" "+line))
		}
		return lines
	}
	west, east, south, north := survey.Bounds(start, m.Rows, m.here)
	// A cell is twice as high as it is wide.
	size := max((east-west)/float64(width-3), (north-south)/float64(2*(rows-1)), leastCell)
	cellOf := func(l profile.Location) image.Point {
		x, y := position.Offset(start, l)
		return image.Pt(int(math.Round((x-(west+east)/2)/size+float64(width-1)/2)), int(math.Round(((north+south)/2-y)/size/2+float64(rows-1)/2)))
	}
	cells := map[image.Point]string{}
	for i := range m.Rows {
		if r := &m.Rows[i]; r.Position.Known && (r.Tested() || cells[cellOf(r.Position)] == "") {
			cells[cellOf(r.Position)] = m.glyph(r.Result)
		}
	}
	cells[cellOf(start)] = m.theme.Strong.Render("S")
	if m.here.Known {
		cells[cellOf(m.here)] = m.theme.Selected.Render("@")
	}
	wide := position.Metres(size*float64(width)) + " wide"
	lines := []string{text.Rule(m.theme, "Track", m.theme.Quiet.Render(text.First(width-12, "S start, @ you, north up, "+wide, "@ you, "+wide, wide)), width)}
	for y := range rows {
		var line strings.Builder
		for x := range width {
			line.WriteString(text.Fit(cells[image.Pt(x, y)], 1))
		}
		lines = append(lines, line.String())
	}
	return lines
}
