package scripts

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"talkaround/profile/suggest"
)

// patience is how long an expectation waits unless it says "within".
const patience = time.Second

const theWords = "the words, in quotation marks,"

var verbs = []string{"is", "are", "has", "have", "stays", "stay", "keeps", "keep", "sends", "send", "says", "say", "agree"}

func (p *parser) expect(w *words) action {
	if w.take("silence") {
		q := &quiet{pattern: pattern{name: anything}}
		if w.take("from") {
			q.who = p.subjects(w)
		}
		w.keyword("for")
		q.span = w.lasting()
		return q
	}
	if _, named := p.index["no"]; w.atNoFinding() || !named && w.at("no") {
		w.take("no")
		return p.noFinding(w, nil)
	}
	if w.take("nobody") {
		w.keyword("says")
		return p.unsaid(w, p.handsets(), w.next(theWords))
	}
	if w.take("someone") {
		w.keyword("sends")
		return p.sends(w, nil)
	}
	who := p.parties(w)
	if a := p.denial(w, who); a != nil {
		return a
	}
	if slices.Contains(who, p.server) && !w.at("sends", "send", "says", "say") {
		w.fail(`the server can only be expected to send or say something`)
	}
	if w.more() && !w.at(verbs...) && suggest.Hint(w.rest[0], p.Roles()) != "" {
		p.role(w) // reports the mistyped name
	}
	c := &condition{who: who, within: patience}
	switch verb := w.keyword(verbs...); verb {
	case "sends", "send":
		return p.sends(w, who)
	case "says", "say":
		p.needLogs(w)
		return &saying{who, w.next(theWords), w.within()}
	case "agree":
		if c.agree = true; len(who) < 2 {
			w.fail("it takes two handsets to agree")
		}
	case "is", "are", "stays", "stay":
		c.hold = strings.HasPrefix(verb, "stay")
		for first := true; first || w.more() && !w.at("within", "for"); first = false {
			c.facts = append(c.facts, w.state())
		}
	case "has", "have", "keeps", "keep":
		c.hold = strings.HasPrefix(verb, "keep")
		for first := true; first || w.atPair(); first = false {
			c.facts = append(c.facts, p.fact(w))
		}
	}
	if c.hold {
		w.keyword("for")
		c.within = w.lasting()
	} else {
		c.within = w.within()
	}
	return c
}

func (p *parser) needLogs(w *words) {
	if len(p.roles) > maxObserved {
		w.fail("with more than %d handsets, what they say and find is not kept", maxObserved)
	}
}

func (w *words) within() time.Duration {
	d := patience
	if w.take("within") {
		d = w.duration()
	}
	w.finish("within")
	return d
}

// lasting reads a duration for which something must hold; none would check nothing.
func (w *words) lasting() time.Duration {
	d := w.duration()
	if d == 0 {
		w.fail("the duration must be more than zero")
	}
	return d
}

// condition is an expectation on what handsets hold inside.
type condition struct {
	who   []int
	facts []fact
	agree bool
	// hold is true if it must be so throughout, not just once within the time.
	hold   bool
	within time.Duration
}

// visible leaves out the device, whose inside cannot be seen.
func (p *Play) visible(who []int) []int {
	if !slices.Contains(who, p.remote) {
		return who
	}
	p.skip(p.scenario.roles[p.remote].name + "'s state and log cannot be seen on the wire")
	return slices.DeleteFunc(slices.Clone(who), func(i int) bool { return i == p.remote })
}

func (c *condition) begin(p *Play) *waiting {
	p.acting = false
	who := p.visible(c.who)
	if len(who) == 0 || c.agree && len(who) == 1 {
		// The time still passes, so that the device is ready for the next line.
		return p.sleep(c.within)
	}
	until := p.Now() + c.within
	if !c.hold {
		until += p.stage.patience
	}
	return &waiting{until, func(late bool) (bool, string) {
		switch problem := c.problem(p, who); {
		case problem != "" && (late || c.hold):
			return true, problem
		case problem == "" && (late || !c.hold):
			p.result.Checked++
			return true, ""
		}
		return false, ""
	}}
}

func (c *condition) problem(p *Play, who []int) string {
	var first string
	for _, i := range who {
		name := p.scenario.roles[i].name
		s, _ := p.Status(i)
		for _, f := range c.facts {
			if instead := f(p, i, &s); instead != "" {
				return name + " " + instead
			}
		}
		if !c.agree {
			continue
		}
		if !s.InCall() {
			return name + " is not in a call"
		}
		this := callWords(&s)
		if first == "" {
			first = this
		}
		if this != first {
			return fmt.Sprintf("%s is in %s, but %s in %s", p.scenario.roles[who[0]].name, first, name, this)
		}
	}
	return ""
}

// saying expects words in each handset's log.
type saying struct {
	who    []int
	text   string
	within time.Duration
}

func (s *saying) begin(p *Play) *waiting {
	p.acting = false
	missing := slices.Clone(p.visible(s.who))
	if len(missing) == 0 {
		return p.sleep(s.within)
	}
	next := p.mark
	return &waiting{p.Now() + s.within + p.stage.patience, func(late bool) (bool, string) {
		for ; next < len(p.entries); next++ {
			if e := &p.entries[next]; e.says(s.text) {
				missing = slices.DeleteFunc(missing, func(i int) bool { return i == e.Role })
			}
		}
		if len(missing) == 0 {
			p.result.Checked++
			return true, ""
		}
		return late, p.scenario.roles[missing[0]].name + " did not say it"
	}}
}

func (e *Entry) says(text string) bool {
	return e.Kind == Reported && strings.Contains(plainWords(e.Text), plainWords(text))
}

// plainWords sets letter case and the kind and number of spaces aside.
func plainWords(text string) string { return strings.Join(strings.Fields(strings.ToLower(text)), " ") }
