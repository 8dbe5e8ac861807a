package scripts

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// pattern describes frames on the wire.
type pattern struct {
	// who is nil for any handset.
	who  []int
	name string
	with []given
	// to is nil for any destination.
	to *int
}

// differs tells how an entry fails the pattern. near is true for the right
// message from the right sender.
func (f *pattern) differs(p *Play, e *Entry) (how string, near bool) {
	if e.Kind != Sent || e.Injected || f.who != nil && !slices.Contains(f.who, e.Role) {
		return "", false
	}
	// The answer to a keep-alive must not pass for the answer to something else.
	if f.to != nil && e.Frame.To.Addr() != p.nodes[*f.to].Address || e.KeepAlive && isStatus(f.name) {
		return "", false
	}
	for _, m := range decode(e.Frame, f.name) {
		var wrong []string
		for _, g := range f.with {
			if d := g.differs(p, e.Role, m); d != "" && !p.unseen(e, g) {
				wrong = append(wrong, d)
			}
		}
		if how, near = strings.Join(wrong, " "), true; how == "" {
			break
		}
	}
	return how, near
}

// unseen reports whether the field is one that the device is not judged on.
func (p *Play) unseen(e *Entry, g given) bool {
	switch {
	case e.Role != p.remote:
		return false
	case g.key == "dscp":
		p.skip("the standard does not set the device's DSCP")
	case g.key == "ttl" && e.Frame.TTL == 0:
		p.skip("this system does not tell a received frame's TTL")
	default:
		return false
	}
	return true
}

func (p *parser) sends(w *words, who []int) action {
	no := w.take("no")
	f := pattern{who: who, name: anything}
	if nothing := !no && w.take("nothing"); nothing {
		no = true
	} else {
		f.name = w.messageName("to", "with", "within", "after", "every", "for", "once", "twice")
	}
	if w.take("to") {
		f.to = new(p.role(w))
	}
	if w.take("with") {
		known := fieldsOf(f.name)
		for first := true; first || w.atPair(); first = false {
			f.with = append(f.with, p.given(w, known, nil, false))
		}
	}
	if no {
		w.keyword("for")
		return &quiet{f, w.lasting()}
	}
	if len(who) > 1 {
		w.fail(`name one sender, or "someone"`)
	}
	s := &sending{pattern: f, times: w.times()}
	if s.times > 1 {
		w.keyword("every")
		s.every = w.lasting()
	}
	if s.timed = w.take("after"); !s.timed {
		s.within = w.within()
	} else {
		s.earliest, s.latest = w.interval()
		if !p.matched {
			w.fail(`"after" counts from the frame of an earlier "expect ... sends", and there is none`)
		}
	}
	p.matched = true
	return s
}

// interval reads "5s" or "6s..14s".
func (w *words) interval() (earliest, latest time.Duration) {
	if !w.more() || !strings.Contains(w.rest[0], "..") {
		d := w.duration()
		return d, d
	}
	from, to, _ := strings.Cut(w.next(""), "..")
	if earliest, latest = w.parseDuration(from), w.parseDuration(to); earliest > latest || earliest < 0 {
		w.fail("write the shorter duration first")
	}
	return earliest, latest
}

// sending expects a frame, or an exact number of them at even gaps.
type sending struct {
	pattern
	within time.Duration
	// timed is true for "after": the gap from the frame matched last.
	timed            bool
	earliest, latest time.Duration
	// times is 0 if more frames may follow.
	times int
	every time.Duration
}

func (s *sending) begin(p *Play) *waiting {
	p.acting = false
	w := &watch{sending: s, play: p, next: p.mark, previous: p.matched}
	w.until = p.Now() + s.within + p.stage.patience
	if s.timed {
		w.until = max(p.matched+s.latest+p.stage.tolerance(s.latest), p.Now())
	}
	w.poll = w.look
	return &w.waiting
}

// watch is a sending in progress. It takes the earliest frames since the last
// action that no other line has taken, so the order of lines does not matter.
type watch struct {
	waiting
	*sending
	play       *Play
	next, seen int
	previous   time.Duration
	nearMiss   string
}

func (w *watch) look(late bool) (bool, string) {
	p := w.play
	for ; w.next < len(p.entries); w.next++ {
		e := &p.entries[w.next]
		how, near := w.differs(p, e)
		if !near || e.taken || w.timed && e.At < w.previous {
			continue
		}
		if how != "" {
			w.nearMiss = fmt.Sprintf("; the one at %s had %s", seconds(e.At), how)
			continue
		}
		if problem := w.take(e); problem != "" {
			return true, problem
		}
		if w.times == 0 {
			p.result.Checked++
			return true, ""
		}
	}
	switch {
	case !late || p.Now() < w.until:
		return false, ""
	case w.seen == 0:
		return true, fmt.Sprintf("no such frame was sent by %s%s", seconds(w.until), w.nearMiss)
	case w.seen < w.times:
		return true, fmt.Sprintf("only %d came; the next was due at %s%s", w.seen, seconds(w.previous+w.every), w.nearMiss)
	}
	p.result.Checked++
	return true, ""
}

func (w *watch) take(e *Entry) string {
	p := w.play
	earliest, latest := w.earliest, w.latest
	if w.seen > 0 {
		earliest, latest = w.every, w.every
	}
	gap, judged := e.At-w.previous, w.seen > 0 || w.timed
	switch w.seen++; {
	case w.times > 0 && w.seen > w.times:
		return fmt.Sprintf("one more came at %s", seconds(e.At))
	case judged && (gap < earliest-p.stage.tolerance(earliest) || gap > latest+p.stage.tolerance(latest)):
		return fmt.Sprintf("the frame at %s came %s after the one before", seconds(e.At), gap.Round(100*time.Microsecond))
	}
	e.taken, w.previous, p.matched = true, e.At, e.At
	// After the last frame, wait long enough to see one too many.
	w.until = e.At + w.every + p.stage.tolerance(w.every)
	if w.seen == w.times {
		w.until += w.every / 2
		if w.times == 1 {
			w.until = e.At + patience
		}
	}
	w.until = max(w.until, p.Now())
	return ""
}

// quiet expects that no such frame is sent for a time.
type quiet struct {
	pattern
	span time.Duration
}

func (q *quiet) begin(p *Play) *waiting {
	// What the commands just before this line sent counts too.
	next := p.endActions()
	return &waiting{p.Now() + q.span, func(late bool) (bool, string) {
		for ; next < len(p.entries); next++ {
			e := &p.entries[next]
			if how, near := q.differs(p, e); near && how == "" {
				return true, fmt.Sprintf("%s sent %s at %s", p.scenario.roles[e.Role].name, e.Frame.Name, seconds(e.At))
			}
		}
		if late {
			p.result.Checked++
		}
		return late, ""
	}}
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f s", d.Seconds()) }
