package player

import (
	"regexp"
	"slices"
	"strings"

	"talkaround/call"
	"talkaround/scripts"
	"talkaround/tui/internal/ladderview"
	"talkaround/tui/internal/rows"
	"talkaround/tui/internal/text"
)

// Rows gives the ladder's last n rows; with all, the routine ones too.
func (p *Player) Rows(n int, all bool) []ladderview.Row {
	var last []ladderview.Row
	for _, l := range slices.Backward(p.lines) {
		if len(last) >= n {
			break
		}
		if all || !l.routine {
			last = append(last, p.row(l))
		}
	}
	slices.Reverse(last)
	return last
}

// simulatedID matches the IDs of simulated air, and no look-alike from elsewhere.
var simulatedID = regexp.MustCompile(`sip:([\p{L}\p{N}_-]+)@example\.org([ ,;:]|$)`)

func shorten(words string) string { return simulatedID.ReplaceAllString(words, "$1$2") }

func (p *Player) row(l line) ladderview.Row {
	rung := p.Play.Rung(l.entry)
	r := ladderview.Row{Row: rung.Row, At: rung.At, Tone: rows.Action, Repeats: l.repeats}
	r.Label = shorten(text.Safe(rung.Label))
	switch rung.Kind {
	case scripts.Failed:
		r.Tone = rows.Problem
	case scripts.Direction:
		r.Label = directionWords(rung.Range, r.Label)
	case scripts.Reported:
		if r.Who, r.Tone = p.Names[rung.Role], rows.Aside; rung.Event.Kind == call.EventRefused {
			r.Tone, r.Mark = rows.Problem, "!"
		}
	case scripts.Sent:
		r.Who, r.Tone = p.Names[rung.Role], rows.ToneOf(rung.Frame)
		r.Label, r.Detail = text.Safe(rung.Frame.Name), shorten(rows.Detail(rung.Frame))
		if how := rung.Frame.Protection(); how != nil && !how.Refused() {
			r.Label += " (encrypted)"
		}
	}
	return r
}

func directionWords(r scripts.Range, line string) string {
	switch r {
	case scripts.Split:
		return "out of range: " + strings.Join(strings.Fields(line)[1:], " ")
	case scripts.Heal:
		return "all are in range again"
	}
	return line
}
