// Package ladderpane shows rows as a ladder that opens into each frame's fields.
package ladderpane

import (
	"net/netip"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"talkaround/call"
	"talkaround/tui/internal/keys"
	"talkaround/tui/internal/rows"
)

var filters = []struct {
	name  string
	admit func(*rows.Row) bool
}{
	{"", func(r *rows.Row) bool { return !r.KeepAlive || len(r.Notes) > 0 }},
	{"no repeats", func(r *rows.Row) bool { return r.Repeat == 0 && !r.KeepAlive || len(r.Notes) > 0 }},
	{"call control only", func(r *rows.Row) bool { return r.Protocol == call.MONP || r.Protocol == call.SIP && !r.KeepAlive }},
	{"problems only", func(r *rows.Row) bool { return len(r.Notes) > 0 || r.Kind == call.EventFinding }},
	{"with keep-alives", func(*rows.Row) bool { return true }},
}

// Pane is a ladder that follows new rows until one is selected.
type Pane struct {
	Title string
	// User gives the ID of who sends from an address, or "".
	User func(netip.Addr) string
	// Admit, if set, chooses the ladder's rows.
	Admit func(*rows.Row) bool

	all, shown []*rows.Row
	filter     int
	search     string

	selected *rows.Row // nil while following
	top      int       // Seq of the first row in sight
	open     bool      // the selected frame covers the ladder
	borrowed bool      // opening it is what selected it
	scroll   int       // of the frame
	leaf     int       // rows in sight
}

// Show replaces the rows. The selection stays on its frame.
func (p *Pane) Show(all []*rows.Row) {
	p.all, p.shown = all, p.shown[:0]
	for _, r := range all {
		if (p.Admit == nil || p.Admit(r)) && filters[p.filter].admit(r) && p.matches(r) {
			p.shown = append(p.shown, r)
		}
	}
	if i := p.cursor(); i >= 0 && (!p.open || p.shown[i].Seq == p.selected.Seq) {
		p.selected = p.shown[i]
	}
}

func (p *Pane) matches(r *rows.Row) bool {
	if p.search == "" {
		return true
	}
	words := []string{label(r), r.Detail, r.Group, r.From.String(), p.User(r.From.Addr())}
	for _, n := range r.Notes {
		words = append(words, n.Text)
	}
	return strings.Contains(strings.ToLower(strings.Join(words, " ")), p.search)
}

// Search shows only rows that contain s, in any letter case.
func (p *Pane) Search(s string) {
	p.search, p.open = strings.ToLower(strings.TrimSpace(s)), false
	p.Show(p.all)
}

func (p *Pane) at(seq int) int {
	i, _ := slices.BinarySearchFunc(p.shown, seq, func(r *rows.Row, seq int) int { return r.Seq - seq })
	return min(i, len(p.shown)-1)
}

// cursor is the index of the selection, or of the row nearest to it, or -1.
func (p *Pane) cursor() int {
	if p.selected == nil {
		return -1
	}
	return p.at(p.selected.Seq)
}

// Select puts the cursor on a row, with a few before it in sight.
func (p *Pane) Select(r *rows.Row) { p.selected, p.top = r, r.Seq-4 }

// Move shifts the selection, or scrolls the open frame.
func (p *Pane) Move(n int) {
	if p.open {
		p.scroll = max(p.scroll+n, 0)
		return
	}
	p.step(n)
}

func (p *Pane) step(n int) {
	i := p.cursor()
	if i < 0 {
		i = len(p.shown) // the first step up lands on the newest row
	}
	if len(p.shown) > 0 {
		p.selected, p.scroll = p.shown[min(max(i+n, 0), len(p.shown)-1)], 0
	}
}

var paneKeys = keys.Table{Keys: []*keys.Key{keys.Scroll, keys.Step, keys.Open, keys.Filter, keys.Back}}

// Key acts on a key, and reports whether it had a use for it.
func (p *Pane) Key(msg tea.KeyMsg) bool {
	switch paneKeys.Find(msg) {
	case keys.Scroll:
		if p.Move(keys.Distance(msg, p.leaf)); msg.Type == tea.KeyEnd && !p.open {
			p.selected = nil
		}
	case keys.Step:
		p.step(map[string]int{"left": -1, "right": 1}[msg.String()])
	case keys.Open:
		if !p.close() && len(p.shown) > 0 {
			p.open, p.borrowed = true, p.selected == nil
			p.step(0)
		}
	case keys.Filter:
		p.close()
		p.filter = (p.filter + 1) % len(filters)
		p.Show(p.all)
	case keys.Back:
		return p.close() || p.showAll()
	default:
		return false
	}
	return true
}

// Hold stops the ladder following new rows, or lets it follow again.
func (p *Pane) Hold() {
	if p.open = false; p.selected == nil {
		p.step(0)
	} else {
		p.selected = nil
	}
}

func (p *Pane) close() bool {
	was := p.open
	if p.open = false; was && p.borrowed {
		p.selected = nil
	}
	return was
}

func (p *Pane) showAll() bool {
	was := p.filter != 0 || p.search != ""
	p.filter = 0
	p.Search("")
	return was
}

// Hints lists the keys that are of most use now.
func (p *Pane) Hints() []*keys.Key {
	if p.open {
		return []*keys.Key{keys.Back, keys.Scroll.As("scroll"), keys.Step}
	}
	return []*keys.Key{keys.Back, keys.Scroll, keys.Open.As("frame"), keys.Filter, keys.Search}
}
