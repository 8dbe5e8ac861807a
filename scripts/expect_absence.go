package scripts

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"talkaround/call"
)

// absence expects that some words, or else findings, stay out of handsets' logs.
type absence struct {
	who []int
	// finding is true if any finding is forbidden, and not the text.
	finding bool
	text    string
	// whole is true with no "for". The step then comes last, and looks back to the start.
	whole bool
	span  time.Duration
}

// denial reads what follows the names if that is a negative, or gives nil.
func (p *parser) denial(w *words, who []int) action {
	switch {
	case w.phrase("has no"), w.phrase("have no"), w.phrase("reports no"), w.phrase("report no"):
		if slices.Contains(who, p.server) {
			w.fail("the server reports no findings")
		}
		return p.noFinding(w, who)
	case w.phrase("does not"), w.phrase("do not"), w.take("doesn't", "don't", "doesn’t", "don’t", "never"):
		if !w.take("say", "says") {
			w.fail(`only "say" can follow; for the rest there are "sends no", "stays", "keeps" and "has no finding"`)
		}
		return p.unsaid(w, who, w.next(theWords))
	// Followed by anything else, "no", "not" and "nothing" are the words to be said.
	case len(w.rest) < 3 || strings.EqualFold(w.rest[2], "within"):
	case w.phrase("says no"), w.phrase("say no"), w.phrase("says not"), w.phrase("say not"):
		return p.unsaid(w, who, w.next(theWords))
	case w.phrase("says nothing"), w.phrase("say nothing"):
		return p.unsaid(w, who, "")
	}
	return nil
}

func (p *parser) unsaid(w *words, who []int, text string) action {
	return p.absence(w, &absence{who: who, text: text})
}

// atNoFinding tells "no finding" from a line about handsets with those names.
func (w *words) atNoFinding() bool {
	rest := *w
	return rest.take("no") && rest.take("finding", "findings") && (!rest.more() || rest.at("for"))
}

// noFinding is for every handset if who is nil.
func (p *parser) noFinding(w *words, who []int) action {
	w.keyword("finding", "findings")
	senders := len(p.roles)
	if p.server >= 0 {
		senders--
	}
	if senders < 2 {
		w.fail("a handset reports findings only about other handsets and outsiders, and there is none")
	}
	return p.absence(w, &absence{who: who, finding: true})
}

func (p *parser) absence(w *words, a *absence) action {
	p.needLogs(w)
	if w.at("within") {
		w.fail(`write "for", as in "for 2s": this must hold all the while`)
	}
	// Even the whole scenario gets some time, for the frames still on their way at its end.
	if a.span, a.whole = patience, !w.take("for"); !a.whole {
		a.span = w.lasting()
	}
	w.finish("for")
	return a
}

// watches reports whether one of our handsets could have a finding about the device.
func (a *absence) watches(s *Scenario) bool {
	return a.finding && slices.ContainsFunc(a.reporters(s), func(i int) bool { return i != s.device })
}

func (a *absence) reporters(s *Scenario) []int {
	if a.who == nil {
		return s.handsets()
	}
	return a.who
}

func (a *absence) begin(p *Play) *waiting {
	next, scope := p.endActions(), ""
	if a.whole {
		next, scope = 0, ` (with no "for", the line covers the whole scenario)`
	}
	// A plain "no finding" does judge the device, so it is not listed as unchecked.
	who := a.reporters(p.scenario)
	if a.who != nil || !a.watches(p.scenario) {
		who = p.visible(who)
	}
	if len(who) == 0 {
		return p.sleep(a.span)
	}
	return &waiting{p.Now() + a.span, func(late bool) (bool, string) {
		for ; next < len(p.entries); next++ {
			if e := &p.entries[next]; slices.Contains(who, e.Role) && a.forbids(e) {
				p.failAt(next, fmt.Sprintf("at %s %s said: %s%s", seconds(e.At), p.scenario.roles[e.Role].name, e.Text, scope))
				return true, ""
			}
		}
		if late {
			p.result.Checked++
		}
		return late, ""
	}}
}

func (a *absence) forbids(e *Entry) bool {
	if a.finding {
		return e.Kind == Reported && e.Event.Kind == call.EventFinding
	}
	return e.says(a.text)
}
