package report

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/check"
	"talkaround/tui/internal/rows"
)

const (
	maxLanes  = 8
	laneWidth = 26 // pixels, as in page.css
	maxCalls  = 30
	maxSpans  = 200 // of each kind in a call
)

// drawnLadder has a lifeline for each of the first hosts, and a last one for the
// groups and everyone else.
type drawnLadder struct {
	Lanes []lane
	Rungs []rung
	Width int
	// LeftOut counts all the rows not shown, and After those past the last rung.
	LeftOut, After int
}

type lane struct {
	X           int
	Label, Name string
}

// rung is a row's arrow, from X1 to X2, whose head starts at Neck.
type rung struct {
	*rows.Row
	Findings              []listed
	X1, X2, Neck, Skipped int
	Tally
}

// Voice tells whether the row is a talk burst.
func (g rung) Voice() bool { return g.Protocol == call.RTP }

func (r *Report) drawLadder() drawnLadder {
	shown, total := r.ladder.shown()
	hosts, others := hostsOf(shown)
	d := drawnLadder{Width: (len(hosts) + 1) * laneWidth, LeftOut: total - len(shown)}
	x := func(a netip.Addr) int {
		if i := slices.Index(hosts, a); i >= 0 {
			return i*laneWidth + laneWidth/2
		}
		return d.Width - laneWidth/2
	}
	for i, a := range hosts {
		d.Lanes = append(d.Lanes, lane{x(a), string(rune('A' + i)), who(a, r.User(a))})
	}
	d.Lanes = append(d.Lanes, lane{d.Width - laneWidth/2, "∗", others})
	last := 0
	for _, row := range shown {
		g := rung{Row: row, Findings: r.ladder.findings[row.Seq], X1: x(row.From.Addr()), X2: x(row.To.Addr()), Skipped: row.Seq - last - 1}
		if g.X1 == g.X2 { // both ends share a lane, and the arrow still needs a length
			g.X1, g.X2 = g.X1-9, g.X2+9
		}
		g.Neck = g.X2 + 8*cmp.Compare(g.X1, g.X2)
		for _, f := range g.Findings {
			g.add(f.Severity)
		}
		d.Rungs, last = append(d.Rungs, g), row.Seq
	}
	d.After = total - last
	return d
}

// hostsOf picks who gets a lifeline, and names the last one.
func hostsOf(shown []*rows.Row) (hosts []netip.Addr, others string) {
	for _, r := range shown {
		for _, a := range []netip.Addr{r.From.Addr(), r.To.Addr()} {
			if a.IsMulticast() || slices.Contains(hosts, a) {
				continue
			}
			if len(hosts) == maxLanes {
				return hosts, "the group, or any other host"
			}
			hosts = append(hosts, a)
		}
	}
	return hosts, "the group"
}

// timeline is each call's types and talkers, on the capture's time axis.
type timeline struct {
	Calls   []*drawnCall
	Length  time.Duration
	LeftOut int
}

type drawnCall struct {
	Name    string
	Types   []bar
	Talkers []*track
	// Bars are the types and the bursts together, by start.
	Bars []bar
}

type track struct {
	Name string
	Bars []bar
}

type bar struct {
	// X and Width are percentages. Rank is the call type's, and 0 for a burst.
	X, Width, Words string
	Rank            int
	From, To        time.Duration
}

func drawTimeline(f check.Report) timeline {
	t := timeline{Length: f.End.Sub(f.Start)}
	if f.Start.IsZero() {
		return t
	}
	for _, s := range f.Timeline {
		i := slices.IndexFunc(t.Calls, func(c *drawnCall) bool { return c.Name == s.Call })
		if i < 0 && len(t.Calls) < maxCalls {
			i, t.Calls = len(t.Calls), append(t.Calls, &drawnCall{Name: s.Call})
		}
		if i < 0 || !t.Calls[i].add(s, t.place(s.Start.Sub(f.Start), s.End.Sub(f.Start))) {
			t.LeftOut++
		}
	}
	return t
}

// Middle is the time at the middle of the axis.
func (t timeline) Middle() time.Duration { return t.Length / 2 }

func (t timeline) place(from, to time.Duration) bar {
	const thinnest = 0.4 // so that an instant can be seen
	scale := 100 / float64(max(t.Length, 1))
	x := min(max(float64(from)*scale, 0), 100-thinnest)
	width := min(max(float64(to-from)*scale, thinnest), 100-x)
	return bar{X: fmt.Sprintf("%.2f%%", x), Width: fmt.Sprintf("%.2f%%", width), From: from, To: to}
}

// add reports whether there was room.
func (c *drawnCall) add(s check.Span, b bar) bool {
	switch {
	case s.Talker == "" && len(c.Types) < maxSpans:
		b.Words, b.Rank = s.Type.Word(), s.Type.Rank()
		c.Types = append(c.Types, b)
	case s.Talker != "" && len(c.Bars)-len(c.Types) < maxSpans:
		b.Words = s.Talker + " talks"
		i := slices.IndexFunc(c.Talkers, func(t *track) bool { return t.Name == s.Talker })
		if i < 0 {
			i, c.Talkers = len(c.Talkers), append(c.Talkers, &track{Name: s.Talker})
		}
		c.Talkers[i].Bars = append(c.Talkers[i].Bars, b)
	default:
		return false
	}
	c.Bars = append(c.Bars, b)
	return true
}
