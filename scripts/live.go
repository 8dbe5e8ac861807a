package scripts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/profile/suggest"
)

// Live plays scenarios on real sockets, one at a time, with one role taken by
// an outside handset: the device.
type Live struct {
	// Profile, if set, gives the groups, by position, and the port.
	Profile *profile.Profile
	// Interface must be named for a run anywhere but on loopback.
	Interface string
	Address   netip.Addr

	// Role, if set, replaces each scenario's "device" line.
	Role string
	// DeviceUser and DeviceAddress may be left to a Command to tell.
	DeviceUser    string
	DeviceAddress netip.Addr
	// Command is a shell command that speaks headless mode. Without one, a
	// tester reads Prompts and ends each with a line on Answers.
	Command string
	Prompts io.Writer
	Answers io.Reader

	// A gap between frames may be off by Tolerance or by TolerancePercent of
	// it, whichever is more. Patience is added to every "within".
	Tolerance        time.Duration
	TolerancePercent uint8
	Patience         time.Duration

	// OnFrame, if set, is given each frame sent or received, one at a time. It
	// must not block.
	OnFrame func(time.Time, call.Frame)

	answers <-chan error
}

// hand works the device's controls during one scenario.
type hand interface {
	// prepare returns when the device is ready for the first line.
	prepare(context.Context) error
	command(*Play, call.Command) *waiting
	// news brings an error that ends the run, or nil for an answer to a prompt.
	news() <-chan error
	answered()
	// finish follows a prepare that succeeded.
	finish(context.Context) error
}

// Check says why a scenario cannot be played live, or returns nil.
func (l *Live) Check(s *Scenario) error {
	_, err := l.recast(s)
	return err
}

// recast is the scenario with the device in its role.
func (l *Live) recast(original *Scenario) (*Scenario, error) {
	s := *original
	if l.Role != "" {
		s.device = slices.IndexFunc(s.roles, func(r role) bool { return !r.outsider && strings.EqualFold(r.name, l.Role) })
	}
	var problem string
	switch {
	case s.server >= 0:
		problem = "it has a server, and a live run is off-network only"
	case s.keyed():
		problem = "it gives handsets keys, and a live run has only those of the profile"
	case s.device < 0 && l.Role != "":
		problem = fmt.Sprintf("it has no handset %q%s", l.Role, suggest.Hint(l.Role, s.Roles()))
	case s.device < 0:
		problem = `it has no "device" line: add one, or choose the device's role with --device`
	case len(s.roles) > maxObserved:
		problem = fmt.Sprintf("a live run has at most %d roles", maxObserved)
	case s.roles[s.device].ssrcUsed:
		problem = "it sets or names the SSRC of " + s.roles[s.device].name + ", and a device chooses its own"
	case !s.watchesDevice(true) && !s.watchesDevice(false):
		problem = "it expects nothing of " + s.roles[s.device].name + " that can be seen on the wire"
	case len(l.groups()) < len(groups) && slices.ContainsFunc(s.steps, namesSecondGroup):
		problem = "it needs two groups, and the profile has one"
	default:
		return &s, nil
	}
	return nil, fmt.Errorf("%s cannot be played live: %s", s.File, problem)
}

func namesSecondGroup(s step) bool {
	_, told := s.action.(narration)
	return !told && strings.Contains(strings.ToLower(s.text), groups[1].Name)
}

// watchesDevice reports whether a line expects silence or no finding, or
// else a frame, of the device.
func (s *Scenario) watchesDevice(silence bool) bool {
	covers := func(f pattern) bool { return f.who == nil || slices.Contains(f.who, s.device) }
	return slices.ContainsFunc(s.steps, func(st step) bool {
		switch a := st.action.(type) {
		case *sending:
			return !silence && covers(a.pattern)
		case *quiet:
			return silence && covers(a.pattern)
		case *absence:
			return silence && a.watches(s)
		}
		return false
	})
}

func (l *Live) profile() *profile.Profile { return cmp.Or(l.Profile, profile.Builtin("")) }

// groups are those in use, under the names that the device knows.
func (l *Live) groups() []profile.Group {
	all := l.profile().Groups
	return all[:min(len(all), len(groups))]
}

// session is one scenario being played live.
type session struct {
	*Live
	scenario *Scenario
	user     string // the device's
	bridge   *bridge
	ring     *keys.Ring
	hand     hand
	play     *Play
	// prompts are the times that the scenario stood still for the tester.
	prompts []interval
}

type interval struct{ from, to time.Duration }

// Play plays a scenario to its end. An error means that it has no verdict.
func (l *Live) Play(ctx context.Context, s *Scenario, seed uint64) (*Play, error) {
	s, err := l.recast(s)
	if err != nil {
		return nil, err
	}
	ring, err := keys.Load(l.profile())
	if err != nil {
		return nil, err
	}
	b, err := openBridge(l, s)
	if err != nil {
		return nil, err
	}
	defer b.close()
	r := &session{Live: l, scenario: s, user: l.DeviceUser, bridge: b, ring: ring}
	if r.hand = (&tester{session: r}); l.Command != "" {
		r.hand = &process{session: r}
	}
	if err := r.hand.prepare(ctx); err != nil {
		return nil, err
	}
	err = r.run(ctx, seed)
	if err == nil {
		r.judge()
	} else {
		// Nothing more is asked of a tester.
		var cancel func()
		ctx, cancel = context.WithCancel(ctx)
		cancel()
	}
	return r.play, cmp.Or(err, r.hand.finish(ctx))
}

// id is a role's user ID. None of ours may be the device's.
func (r *session) id(role int) string {
	id := simulatedID(r.scenario.roles[role].name)
	switch {
	case role == r.scenario.device:
		return cmp.Or(r.user, id)
	case id == r.user:
		return strings.Replace(id, "@", ".simulated@", 1)
	}
	return id
}

// keyedGroups also has the keys that the profile gives as files.
func (r *session) keyedGroups() []profile.Group {
	keyed := slices.Clone(r.groups())
	for i, g := range keyed {
		keyed[i].Key = r.ring.GroupKey(g.ID)
	}
	return keyed
}

func (r *session) stage() stage {
	renamed := r.keyedGroups()
	for i := range renamed {
		renamed[i].Name = groups[i].Name
	}
	return stage{
		epoch: time.Now(), port: r.bridge.port, groups: renamed, ring: r.ring,
		place: func(i int) (string, netip.Addr) { return r.id(i), r.bridge.address(i) },
		adjust: func(i int, p *profile.Profile) {
			// Roles may share an address. Each has room for 8 calls of 4 ports.
			p.Private.MediaPort += uint16(32 * i)
		},
		tolerance: r.tolerance, patience: r.Patience,
		transmit: r.bridge.transmit, command: r.hand.command,
	}
}

// tolerance grows, for a gap that has prompts in it, by the time they took.
func (r *session) tolerance(gap time.Duration) time.Duration {
	allowed := max(r.Tolerance, gap/100*time.Duration(r.TolerancePercent))
	for _, prompt := range r.prompts {
		if prompt.from > r.play.matched {
			allowed += prompt.to - prompt.from
			r.play.skip("the exact gap, which includes the tester's time")
		}
	}
	return allowed
}

// run paces the air by the real clock.
func (r *session) run(ctx context.Context, seed uint64) (err error) {
	if err := r.bridge.listen(r.groups()); err != nil {
		return err
	}
	if r.play, err = r.scenario.start(seed, r.stage()); err != nil {
		return err
	}
	p := r.play
	r.bridge.note = p.skip
	for r.catchUp(); !p.Done() && r.bridge.err == nil; r.catchUp() {
		next, _ := p.Next() // an unfinished play always has one
		select {
		case <-time.After(next - time.Since(p.stage.epoch)):
		case <-r.bridge.ready:
		case err := <-r.hand.news():
			if err != nil {
				return err
			}
			r.catchUp()
			r.hand.answered()
			p.poll(false)
		case <-ctx.Done():
			p.abort("the run was interrupted")
		}
	}
	return r.bridge.err
}

// catchUp brings the play to the present, with each frame in its place in time.
func (r *session) catchUp() {
	p := r.play
	advance := func(to time.Time) {
		for !p.Done() && p.Step(to.Sub(p.stage.epoch)) {
		}
	}
	arrivals, now := r.bridge.collect()
	for _, a := range arrivals {
		if advance(a.at); p.Done() {
			return
		}
		p.air.Send(p.nodes[p.remote], a.frame.Packet)
		p.poll(false)
	}
	advance(now)
}

// judge keeps a scenario from passing on our own handsets' merits, or on the
// silence of a device that is not there.
func (r *session) judge() {
	p := r.play
	var heard, matched bool
	for _, e := range p.entries {
		if e.Kind == Sent && e.Role == p.remote {
			heard, matched = true, matched || e.taken
		}
	}
	switch {
	case p.result.Failure != nil || matched:
	case !heard:
		p.fail("silence alone shows nothing")
		p.result.Failure.Expected = "at least one frame from the device"
	case !r.scenario.watchesDevice(true):
		p.fail("nothing of the device was checked on the wire")
		p.result.Failure.Expected = "at least one expectation that the device meets"
	}
	if !heard {
		p.result.Failure.Happened += "; " + r.bridge.absence()
	}
}

var errInterrupted = errors.New("the run was interrupted")
