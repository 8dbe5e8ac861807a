package check

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire"
)

// ground is what a finding rests on, which decides its severity.
type ground uint8

const (
	// wrong and odd are in a frame's bytes: an error and a warning.
	wrong ground = iota
	odd
	// proof is a sender's own frames, which no loss could have made look so.
	proof
	// absence is a frame that should be there. It is an error only in a whole capture.
	absence
	// doubt may have a cause that no capture shows, and hint probably has.
	doubt
	hint
)

const (
	// holdBack is how long a sender's repeats of one finding are not reported.
	holdBack = time.Minute
	// A verdict's finding waits for so many more messages, or so long, in case
	// they show that the capture has every frame twice.
	heldFrames = 256
	heldTime   = 5 * time.Minute
	// prompt is the longest wait for something that is to be sent at once.
	prompt = time.Second
)

type topic struct {
	rule, subject string
	from          netip.Addr
	ground        ground
}

// held is a finding that has no severity yet.
type held struct {
	Finding
	ground ground
	// messages and at tell when it was made.
	messages int
	at       time.Duration
}

// pending is a judgement that waits to see whether a frame comes.
type pending struct {
	at    time.Duration
	soon  bool
	judge func()
}

// verdict turns what the rules notice into findings.
type verdict struct {
	found    []Finding
	reported table[topic, time.Duration]
	pending  []pending // by time
	held     []held
	// whole is nil unless findings are held for a verdict.
	whole func() bool
	// finished is true once no more frames will come.
	finished bool
	// blindUntil is when the history has got over the copies that went unnoticed.
	blindUntil time.Duration
}

// ForVerdict trades promptness for certainty: a finding is given only when later
// frames have had the chance to explain it, and the last ones by Finish. While
// whole returns true, the capture is taken to miss nothing and every sender to
// hear the others, so that an absence is an error.
func (c *Checker) ForVerdict(whole func() bool) { c.whole = whole }

// Finish gives the findings that are left when the capture has ended.
func (c *Checker) Finish() []Finding {
	c.found, c.finished = c.found[:0], true
	// What was due at once is missing. A capture ends with its last frame, so
	// an unanswered request is just what it would end with.
	for _, p := range slices.Clone(c.pending) {
		if p.soon {
			p.judge()
		}
	}
	c.pending = nil
	for _, r := range slices.SortedFunc(maps.Values(c.runs), func(a, b *run) int { return a.first.frame - b.first.frame }) {
		c.stop(r)
	}
	c.survey()
	c.release()
	return c.found
}

// Advance lets time pass with no frame, and gives what the silence shows.
func (c *Checker) Advance(at time.Duration) []Finding {
	c.found = c.found[:0]
	for len(c.pending) > 0 && c.pending[0].at <= at {
		p := c.pending[0]
		c.now, c.pending = max(c.now, p.at), slices.Delete(c.pending, 0, 1)
		p.judge()
	}
	c.now = max(c.now, at)
	c.release()
	return c.found
}

// Next is when Advance may next have a finding.
func (c *Checker) Next() (time.Duration, bool) {
	if len(c.pending) == 0 {
		return 0, false
	}
	return c.pending[0].at, true
}

// after reports false if too many judgements are waiting already.
func (c *Checker) after(d time.Duration, judge func()) bool { return c.schedule(d, d <= prompt, judge) }

// schedule is after; a judgement that is soon is also made if the capture ends first.
func (c *Checker) schedule(d time.Duration, soon bool, judge func()) bool {
	if len(c.pending) == maxPending {
		return false
	}
	i := len(c.pending)
	for i > 0 && c.pending[i-1].at > c.now+d {
		i--
	}
	c.pending = slices.Insert(c.pending, i, pending{c.now + d, soon, judge})
	return true
}

// find notes a finding, unless the sender had the same about the same subject
// a moment ago.
func (c *Checker) find(g ground, r Rule, s sighting, subject, expected, seen string, args ...any) {
	if (g == proof || g == absence) && (c.sender(s.from).shared || s.from.IsUnspecified()) {
		g = doubt // the history of an address proves nothing about two users
	}
	c.note(g, r, s, c.User(s.from), subject, expected, fmt.Sprintf(seen, args...))
}

// note is find for a sender whose user the caller knows.
func (c *Checker) note(g ground, r Rule, s sighting, user, subject, expected, seen string) {
	if g >= proof && c.now < c.blindUntil {
		return
	}
	last, added := c.reported.at(topic{r.Name, core.Shorten(subject, 160), s.from, g})
	if !added && c.now-*last < holdBack {
		return
	}
	*last = c.now
	c.held = append(c.held, held{Finding{
		Rule: r.Name, Clause: r.Clause, Sender: s.from, User: user, Frame: s.frame, Wall: s.wall,
		Expected: wire.Printable(expected), Seen: wire.Printable(seen),
	}, g, c.twins.messages, c.now})
}

// release gives the findings that have waited long enough their severity.
func (c *Checker) release() {
	for len(c.held) > 0 {
		h := c.held[0]
		if h.ground >= proof {
			if c.whole != nil && !c.finished && c.twins.messages-h.messages < heldFrames && c.now-h.at < heldTime && len(c.held) < maxPending {
				return
			}
			if c.survey() {
				continue
			}
		}
		c.held = slices.Delete(c.held, 0, 1)
		whole := h.ground >= absence && c.whole != nil && c.whole()
		if h.Severity = Warning; h.ground == wrong || c.twins.lags == nil && (h.ground == proof || h.ground == absence && whole) {
			h.Severity = Error
		}
		if h.ground != hint || whole {
			c.found = append(c.found, h.Finding)
		}
	}
}

// distrustHistory drops what was concluded while copies passed for frames.
func (c *Checker) distrustHistory(lag time.Duration) {
	c.held = slices.DeleteFunc(c.held, func(h held) bool { return h.ground >= proof })
	c.blindUntil = c.now + lag + 2*prompt
	for _, r := range c.runs {
		r.disturbed, r.muddled = true, true
	}
	for _, s := range c.senders.values {
		s.member.periodic = sighting{}
	}
	clear(c.debts)
}
