// Package calllist is the monitor's first view: calls, alerts and findings,
// under one cursor.
package calllist

import (
	"fmt"
	"slices"
	"strings"

	"talkaround/profile"
	"talkaround/tui/internal/ladderpane"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
	"talkaround/tui/internal/watch"
)

type section int

const (
	calls section = iota
	alerts
	findings
	sections
)

// aboutHeight is the least that leaves room to spell out the selection.
const aboutHeight = 14

// List keeps its cursor on an item while others come and go.
type List struct {
	// Groups gives groups their names.
	Groups []profile.Group

	snapshot watch.Snapshot
	items    []Item // by section; never empty once shown
	cursor   int
	pressing bool // hide ended calls and warnings
	search   string
}

// Show replaces the items.
func (l *List) Show(s watch.Snapshot) {
	was := l.Selected().key
	l.snapshot = s
	l.items = slices.DeleteFunc(l.build(), func(it Item) bool {
		return it.key != "" && (l.pressing && it.minor || l.search != "" && !strings.Contains(strings.ToLower(it.about), l.search))
	})
	if i := slices.IndexFunc(l.items, func(it Item) bool { return it.key == was }); i >= 0 {
		l.cursor = i
	}
	l.Move(0)
}

// Selected is the item under the cursor.
func (l *List) Selected() Item {
	if len(l.items) == 0 {
		return Item{}
	}
	return l.items[l.cursor]
}

// Move shifts the cursor.
func (l *List) Move(n int) { l.cursor = max(min(l.cursor+n, len(l.items)-1), 0) }

// NextSection goes to the first item of the next section that has one.
func (l *List) NextSection() {
	from := l.Selected().section
	l.cursor = max(slices.IndexFunc(l.items, func(it Item) bool { return it.section > from }), 0)
}

// NextFilter hides ended calls and warnings, or shows them again.
func (l *List) NextFilter() {
	l.pressing = !l.pressing
	l.Show(l.snapshot)
}

// Search shows only items that contain s, in any letter case.
func (l *List) Search(s string) {
	l.search = strings.ToLower(strings.TrimSpace(s))
	l.Show(l.snapshot)
}

// ShowAll drops the filter and the search.
func (l *List) ShowAll() {
	l.pressing = false
	l.Search("")
}

// View draws the list. Sections share the height, so that none hides another.
func (l *List) View(t *theme.Theme, width, height int) []string {
	var about, lines []string
	if height >= aboutHeight {
		about = ladderpane.About(t, l.Selected().about, width)
	}
	var counts [sections]int
	for _, it := range l.items {
		counts[it.section]++
	}
	height -= len(about)
	room, start := share(counts, height-int(sections)-1), 0
	for s, title := range [sections]string{"Calls", "Alerts", "Findings"} {
		first := start
		if l.Selected().section == section(s) {
			first = max(start, l.cursor-room[s]+1)
		}
		lines = append(lines, text.Rule(t, title, t.Warn.Render(l.note(section(s), room[s], counts[s])), width))
		if section(s) == calls {
			lines = append(lines, t.Quiet.Render("  "+callColumns(width, "Type", "Group", "Call", "Since", "Set by", "Now", "Members")))
		}
		for i := first; i < first+room[s]; i++ {
			mark := "  "
			if i == l.cursor {
				mark = t.Selected.Render("►") + " "
			}
			lines = append(lines, mark+l.items[i].draw(t, width))
		}
		start += counts[s]
	}
	return append(text.Block(lines, height), about...)
}

// share deals lines out in turn to the sections that want more.
func share(wanted [sections]int, lines int) (given [sections]int) {
	for lines > 0 && given != wanted {
		for s := range given {
			if lines > 0 && given[s] < wanted[s] {
				given[s]++
				lines--
			}
		}
	}
	return given
}

func (l *List) note(s section, shown, count int) string {
	var notes []string
	if l.pressing && s != alerts {
		notes = append(notes, [...]string{calls: "running only", findings: "errors only"}[s])
	}
	if l.search != "" {
		notes = append(notes, "/"+text.Clip(text.Safe(l.search), 20))
	}
	if shown < count {
		notes = append(notes, fmt.Sprintf("%d more", count-shown))
	}
	return strings.Join(notes, " · ")
}
