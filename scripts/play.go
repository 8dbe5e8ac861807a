package scripts

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/air"
	"talkaround/call/ladder"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/wire"
)

const (
	// maxObserved is the most roles whose events and receptions are recorded.
	maxObserved = ladder.MaxLanes
	// maxEntries bounds the transcript.
	maxEntries = 1_000_000
)

// Play is one playing of a scenario. The same seed and the same calls give the
// same transcript. Roles are indexes into Scenario.Roles.
type Play struct {
	// KeepGoing plays on after a failed expectation, as a lesson does.
	KeepGoing bool
	// OnFrame, if set, is given each packet as it goes on the air.
	OnFrame func(time.Time, call.Frame)

	scenario *Scenario
	stage    stage
	// sorter reads the air as "talkaround check" would read its capture.
	sorter   *trace.Sorter
	air      *air.Air
	nodes    []*air.Node
	roleOf   map[*air.Node]int
	ids      []string
	profiles []*profile.Profile
	// remote is the role of the outside handset, or -1.
	remote int

	next    int // the step after the current one
	waiting *waiting
	// began is when the current step did, which is what "now" means in it.
	began  time.Duration
	result Result

	entries []Entry
	// flights gives the entry of each packet sent.
	flights []int
	// mark is the first entry of the latest run of actions, and acting is true
	// until that run ends. matched is the time of the frame matched last.
	mark      int
	acting    bool
	matched   time.Duration
	drops     []*dropping
	injecting bool
}

// Result is the outcome so far.
type Result struct {
	// Checked counts the expectations that held.
	Checked int
	// NotChecked lists what a live run could not see or do, as "file:line: why".
	NotChecked []string
	// Failure is the first failure, if any.
	Failure *Failure
}

// Failure is an expectation that did not hold.
type Failure struct {
	Line               int
	Expected, Happened string
	// Ladder shows what led up to it.
	Ladder string
}

// Start sets a scenario up on simulated air.
func (s *Scenario) Start(seed uint64) (*Play, error) { return s.start(seed, simulated(s)) }

func (s *Scenario) start(seed uint64, st stage) (*Play, error) {
	p := &Play{scenario: s, stage: st, sorter: trace.NewSorter(st.port), air: air.New(seed, st.epoch), roleOf: map[*air.Node]int{}, remote: -1}
	if st.transmit != nil {
		p.remote = s.device
	}
	p.air.OnSend = p.sent
	if p.observed() {
		p.air.OnEvent, p.air.OnDeliver = p.reported, p.delivered
	}
	return p, p.cast()
}

func (p *Play) observed() bool { return len(p.scenario.roles) <= maxObserved }

// Finish plays the rest as fast as it can. Being interrupted is a failure.
func (p *Play) Finish(ctx context.Context) Result {
	for n := 0; !p.Done(); n++ {
		if n%1024 == 0 && ctx.Err() != nil {
			p.abort("the run was interrupted")
			break
		}
		p.Step(math.MaxInt64)
	}
	return p.Result()
}

// Done reports whether the last line has been played, or one has failed.
func (p *Play) Done() bool { return p.waiting == nil && p.next == len(p.scenario.steps) }

// Result is the outcome so far. A finished run that checked nothing has failed.
func (p *Play) Result() Result {
	r := p.result
	if p.Done() && r.Failure == nil && r.Checked == 0 {
		r.Failure = &Failure{Line: max(p.line().number, 1), Expected: "at least one expectation that can be checked", Happened: "nothing was checked"}
	}
	return r
}

// Step plays one line, or does one thing on the air that is due by the limit.
// With nothing to do it moves the clock to the limit and returns false. The air
// goes on after the last line.
func (p *Play) Step(limit time.Duration) bool {
	if len(p.entries) >= maxEntries && !p.Done() {
		p.abort(fmt.Sprintf("more than %d things happened", maxEntries))
	}
	switch {
	case p.Done():
		return p.air.Step(limit)
	case p.waiting == nil:
		p.next, p.began = p.next+1, p.Now()
		p.waiting = p.scenario.steps[p.next-1].action.begin(p)
		p.poll(false)
	case p.air.Step(min(limit, p.waiting.until)):
		p.poll(false)
	case p.waiting.until <= limit:
		p.poll(true)
	default:
		return false
	}
	return true
}

func (p *Play) poll(late bool) {
	if p.waiting == nil {
		return
	}
	if done, problem := p.waiting.poll(late); done {
		p.waiting = nil
		if problem != "" {
			p.fail(problem)
		}
	}
}

// Next is the earliest time at which Step may have something to do.
func (p *Play) Next() (time.Duration, bool) {
	at, ok := p.air.Next()
	switch {
	case p.Done():
	case p.waiting == nil:
		return p.Now(), true
	case !ok || p.waiting.until < at:
		return p.waiting.until, true
	}
	return at, ok
}

// Now is the time since the start.
func (p *Play) Now() time.Duration { return p.air.Now() }

// Wall is the time of day on a clock with no skew.
func (p *Play) Wall() time.Time { return p.stage.epoch.Add(p.Now()) }

func (p *Play) simulates(role int) bool { return role != p.remote && !p.scenario.roles[role].outsider }

// Status is a handset's state; false for a role that has no simulated handset.
func (p *Play) Status(role int) (call.Status, bool) {
	if !p.simulates(role) {
		return call.Status{}, false
	}
	return p.air.Status(p.nodes[role]), true
}

// Profile is a role's profile, which must not be changed.
func (p *Play) Profile(role int) *profile.Profile { return p.profiles[role] }

// Do gives a handset a command, as a line of the scenario would.
func (p *Play) Do(role int, c call.Command) {
	if p.simulates(role) {
		p.record(Entry{Kind: Command, Role: role, Text: wire.Printable(c.String())})
		p.air.Do(p.nodes[role], c)
	}
}

// CutOff reports whether a role is out of everyone else's range.
func (p *Play) CutOff(role int) bool {
	n := p.nodes[role]
	return len(p.nodes) > 1 && !slices.ContainsFunc(p.nodes, func(o *air.Node) bool { return o != n && o.Side == n.Side })
}

// Cut takes a role out of range, or brings it back to the first side that has
// another.
func (p *Play) Cut(role int, off bool) {
	side, text := -1-role, " is cut off"
	if !off {
		side, text = 0, " is back in range"
		if i := slices.IndexFunc(p.nodes, func(n *air.Node) bool { return n != p.nodes[role] && n.Side >= 0 }); i >= 0 {
			side = p.nodes[i].Side
		}
	}
	p.nodes[role].Side = side
	p.record(Entry{Kind: Direction, Role: -1, Text: p.scenario.roles[role].name + text})
}

func (p *Play) line() line {
	if p.next == 0 {
		return line{}
	}
	return p.scenario.steps[p.next-1].line
}

// act starts a run of actions, unless one is under way. Expectations look at
// what has happened since.
func (p *Play) act() {
	if !p.acting {
		p.acting, p.mark = true, len(p.entries)
	}
}

// endActions ends a run of actions. It gives the entry at which the run began,
// or the next entry if there was none.
func (p *Play) endActions() int {
	if !p.acting {
		return len(p.entries)
	}
	p.acting = false
	return p.mark
}

// direct records an action that changes the scene.
func (p *Play) direct() { p.directRange(0) }

func (p *Play) directRange(r Range) {
	p.act()
	p.record(Entry{Kind: Direction, Range: r, Role: -1, Text: wire.Printable(p.line().text)})
}

func (p *Play) sleep(d time.Duration) *waiting {
	return &waiting{p.Now() + d, func(late bool) (bool, string) { return late, "" }}
}

func (p *Play) skip(why string) {
	note := fmt.Sprintf("%s:%d: %s", p.scenario.File, p.line().number, why)
	if !slices.Contains(p.result.NotChecked, note) {
		p.result.NotChecked = append(p.result.NotChecked, note)
	}
}

func (p *Play) fail(problem string) { p.failAt(len(p.entries), problem) }

// failAt is fail with a ladder that ends at an entry.
func (p *Play) failAt(entry int, problem string) {
	l := p.line()
	f := &Failure{Line: l.number, Expected: wire.Printable(l.text), Happened: wire.Printable(problem)}
	p.record(Entry{Kind: Failed, Role: -1, Text: f.Happened})
	if p.result.Failure == nil {
		f.Ladder = p.ladder(p.entries[:min(entry+1, len(p.entries))], failureRows)
		p.result.Failure = f
	}
	if !p.KeepGoing {
		p.next = len(p.scenario.steps)
	}
}

// abort ends the play for a cause outside the scenario.
func (p *Play) abort(problem string) {
	p.fail(problem)
	p.waiting, p.next = nil, len(p.scenario.steps)
}
