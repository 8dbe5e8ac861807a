// Package ladder draws who sent what to whom as lines of plain text: a lane
// for each party, time running down, and the words at the right. It also says
// which frames fold into one row.
package ladder

import (
	"strings"
	"unicode/utf8"
)

// MaxLanes is how many lanes a Lanes set can name.
const MaxLanes = 32

// Lanes is a set of lanes; lane n is bit n.
type Lanes uint32

// Has reports whether the lane is in the set.
func (l Lanes) Has(lane int) bool { return lane >= 0 && lane < MaxLanes && l>>lane&1 != 0 }

// Row is the part of one line that is drawn in the lanes.
type Row struct {
	// From is the lane that acts, or -1 for none.
	From int
	// Mark stands in that lane, such as "●" for a sender or "S3" for a state.
	Mark string
	// Reached and Missed get an arrowhead and a cross.
	Reached, Missed Lanes
}

// Ladder is a set of named lanes of one width.
type Ladder struct {
	Names []string
	// Width is the cells of each lane, at least 3.
	Width int
}

func (l Ladder) width() int { return max(l.Width, 3) }

// Header is the line of names.
func (l Ladder) Header() string {
	var b strings.Builder
	for _, name := range l.Names {
		runes := []rune(name)
		name = string(runes[:min(len(runes), l.width()-1)])
		b.WriteString(name + strings.Repeat(" ", l.width()-utf8.RuneCountInString(name)))
	}
	return b.String()
}

// Draw gives a row's lanes, as wide as the Header.
func (l Ladder) Draw(r Row) string {
	w := l.width()
	cells := []rune(strings.Repeat(" ", w*len(l.Names)))
	for lane := range l.Names {
		cells[lane*w+1] = '│'
	}
	if r.From < 0 || r.From >= len(l.Names) {
		return string(cells)
	}
	for lane := range l.Names {
		if (r.Reached | r.Missed).Has(lane) {
			for i := min(lane, r.From)*w + 1; i <= max(lane, r.From)*w+1; i++ {
				cells[i] = '─'
			}
		}
	}
	for lane := range l.Names {
		switch at := lane*w + 1; {
		case r.Reached.Has(lane) && lane > r.From:
			cells[at] = '►'
		case r.Reached.Has(lane):
			cells[at] = '◄'
		case r.Missed.Has(lane):
			cells[at] = '×'
		}
	}
	copy(cells[r.From*w+1:(r.From+1)*w], []rune(r.Mark))
	return string(cells)
}
