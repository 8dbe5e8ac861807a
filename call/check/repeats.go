package check

import (
	"fmt"
	"net/netip"
	"time"

	"talkaround/call/internal/offnet/grouptype"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// repeated is a message that a timer sends again.
type repeated struct {
	name  string
	timer profile.Timer
	// counter is empty for a message that goes on until another stops it.
	counter        profile.Counter
	clause         string
	spacing, count Rule
	// timed is true if only the timer can send it again. Otherwise a user or a
	// peer can too, and only a steady rhythm tells of the timer.
	timed bool
}

func repeating(name string, t profile.Timer, n profile.Counter, clause string, timed bool) *repeated {
	return &repeated{name, t, n, clause, ruleRepeatSpacing, ruleRepeatCount, timed}
}

var (
	probes        = &repeated{name: "PROBE", timer: profile.TFG3}
	emergencyEnds = &repeated{"END", profile.TFG11, profile.CFG11, grouptype.ClauseCancelEmergency, ruleEndSpacing, ruleEndCount, true}
	perilEnds     = &repeated{"END", profile.TFG12, profile.CFG12, grouptype.ClauseCancelPeril, ruleEndSpacing, ruleEndCount, true}

	setups     = repeating("SETUP REQUEST", profile.TFP1, profile.CFP1, "24.379 11.2.2.4.2.2", true)
	upgrades   = repeating("SETUP REQUEST", profile.TFP1, profile.CFP1, "24.379 11.2.3.4.5.2", false)
	accepts    = repeating("ACCEPT", profile.TFP4, profile.CFP4, "24.379 11.2.2.4.3.3", false)
	releases   = repeating("RELEASE", profile.TFP3, profile.CFP3, "24.379 11.2.2.4.5.2", true)
	cancels    = repeating("CANCEL", profile.TFP6, profile.CFP6, "24.379 11.2.3.4.6.2", false)
	broadcasts = repeating("BROADCAST", profile.TFB2, "", "24.379 10.3.2.4.9", true)
	alerts     = repeating("ALERT", profile.TFE2, "", "24.379 12.2.3.2", false)
	requests   = repeating("Floor Request", profile.T201, profile.C201, "24.380 7.2.3.6.9", false)
	queries    = repeating("Floor Queue Position Request", profile.T204, profile.C204, "24.380 7.2.3.8.12", false)
	grants     = repeating("Floor Granted", profile.T205, profile.C205, "24.380 7.2.3.7.3", false)
)

// The rhythms in which messages come again, by themselves or as answers.
var (
	monpRhythms = map[wire.Type]*repeated{
		wire.GroupCallProbe: probes, wire.GroupCallEmergencyEnd: emergencyEnds, wire.GroupCallImminentPerilEnd: perilEnds,
		wire.GroupCallBroadcast: broadcasts, wire.GroupEmergencyAlert: alerts, wire.PrivateCallSetupRequest: setups,
		wire.PrivateCallAccept: accepts, wire.PrivateCallAcceptAck: accepts,
		wire.PrivateCallRelease: releases, wire.PrivateCallReleaseAck: releases,
		wire.PrivateEmergencyCallCancel: cancels, wire.PrivateEmergencyCallCancelAck: cancels,
	}
	floorRhythms = [16]*repeated{
		floor.Request: requests, floor.Deny: requests, floor.QueuePositionInfo: requests,
		floor.Granted: grants, floor.QueuePositionRequest: queries,
	}
)

// early and late tell whether a gap is clearly not a timer's length. A quarter
// and 10 ms more allow for a busy handset and the capture's own delays.
func early(gap, timer time.Duration) bool { return gap < timer-timer/4-10*time.Millisecond }
func late(gap, timer time.Duration) bool  { return gap > latest(timer) }

func latest(timer time.Duration) time.Duration { return timer + timer/4 + 10*time.Millisecond }

// beat is the times of a message and its repeats.
type beat struct {
	first, last       sighting
	gaps              int
	shortest, longest time.Duration
}

func (b *beat) tick(s sighting) {
	gap := s.at - b.last.at
	if b.gaps++; b.gaps == 1 || gap < b.shortest {
		b.shortest = gap
	}
	b.last, b.longest = s, max(b.longest, gap)
}

// steady reports whether the gaps agree, as a timer's do and a user's do not.
func (b *beat) steady() bool { return b.gaps >= 2 && b.longest-b.shortest <= b.longest/8+slack }

func (b *beat) mean() time.Duration { return (b.last.at - b.first.at) / time.Duration(b.gaps) }

// hasty needs no allowance for one late frame, as several gaps agree.
func (b *beat) hasty(timer time.Duration) bool { return b.steady() && b.mean() < timer-timer/4 }

type runKey struct {
	from  netip.Addr
	of    *repeated
	about uint64
}

// run is one sender's repeats of one message. It is judged when it is over.
type run struct {
	runKey
	beat
	count int
	// answered excuses a run that stops short. One that goes on after it was
	// stirred is disturbed: it may have started afresh, so its count says nothing.
	answered, stirred, disturbed bool
	// muddled is true if some of its frames were copies.
	muddled, over bool
	// replied is true once it has had its reply, after which the user may ask again at any pace.
	replied bool
	// excused, if set, tells whether something else has ended it.
	excused func() bool
}

// repeat notes a message that a timer sends again. It returns nil if too many
// are being followed.
func (c *Checker) repeat(s sighting, of *repeated, about uint64) *run {
	key := runKey{s.from, of, about}
	r := c.runs[key]
	if r == nil {
		r = &run{runKey: key, beat: beat{first: s, last: s}, count: 1}
		if !c.awaitRepeat(r) {
			return nil
		}
		c.runs[key] = r
		return r
	}
	if s.at-r.last.at < echo {
		return r
	}
	r.tick(s)
	r.count++
	r.disturbed = r.disturbed || r.stirred
	// An endless run is judged in stretches.
	if stretch := 4; of.counter == "" && r.gaps == stretch || r.gaps == 16*stretch {
		c.judgeRun(r)
		r.beat = beat{first: s, last: s}
	}
	return r
}

// awaitRepeat ends a run once it has been silent for too long.
func (c *Checker) awaitRepeat(r *run) bool {
	every := c.profile.Timer(r.of.timer)
	wait := latest(every)
	if r.of.counter != "" {
		wait = max(prompt, 2*every+every/2)
	}
	due := r.last.at + wait
	return c.after(due-c.now, func() {
		switch {
		case r.over:
		case r.last.at+wait > due && !c.finished:
			if !c.awaitRepeat(r) {
				r.over = true
				delete(c.runs, r.runKey)
			}
		case c.finished && wait > prompt:
		default:
			c.fellSilent(r)
		}
	})
}

func (c *Checker) runOf(from netip.Addr, of *repeated, about uint64) *run {
	return c.runs[runKey{from, of, about}]
}

// answer notes what lets a run stop. Like stir and stop, it takes a nil run.
func (r *run) answer() {
	if r != nil {
		r.answered = true
	}
}

// stir notes what lets a run stop or start afresh.
func (r *run) stir() {
	if r != nil {
		r.answered, r.stirred = true, true
	}
}

// endsWith lets a run stop when its call ends, or gives way to another.
func (r *run) endsWith(k *call) {
	if r != nil && k != nil {
		r.excused = func() bool { return k.ended != "" || k.tangled }
	}
}

// stop ends a run whose sender has moved on.
func (c *Checker) stop(r *run) {
	if r != nil && !r.over {
		r.over = true
		delete(c.runs, r.runKey)
		c.judgeRun(r)
	}
}

func (c *Checker) fellSilent(r *run) {
	c.stop(r)
	switch of := r.of; {
	case r.answered || r.disturbed || r.excused != nil && r.excused():
	case of.counter == "":
		c.find(absence, of.spacing.citing(of.clause), r.last, of.name+" stopped",
			fmt.Sprintf("another %s after %s (%s), or the message that ends it", of.name, c.profile.Timer(of.timer), of.timer),
			"neither, unless it was missed or the sender went out of range")
	case r.count < c.profile.Counter(of.counter):
		c.miscounted(absence, r, "%d, unless some were missed or the sender left", r.count)
	}
}

func (c *Checker) miscounted(g ground, r *run, seen string, args ...any) {
	of := r.of
	c.find(g, of.count.citing(of.clause), r.last, of.name, fmt.Sprintf("%s to be sent %d times (%s)", of.name, c.profile.Counter(of.counter), of.counter), seen, args...)
}

func (c *Checker) judgeRun(r *run) {
	of, every := r.of, c.profile.Timer(r.of.timer)
	if r.gaps == 0 || r.muddled {
		return
	}
	spaced := func(g ground, gap time.Duration) {
		c.find(g, of.spacing.citing(of.clause), r.last, of.name, fmt.Sprintf("%s to be sent every %s (%s)", of.name, every, of.timer),
			"%s between those from frame %d on", brief(gap), r.first.frame)
	}
	// A peer's requests, which the capture may have missed, make these come sooner.
	prompted := of == grants || of == accepts
	many := of.counter != "" && !r.disturbed && r.count > c.profile.Counter(of.counter)
	switch {
	case r.disturbed && prompted, r.replied && r.hasty(every):
	case r.hasty(every) && many:
		spaced(doubt, r.mean()) // two faults at once are more likely copies
	case r.hasty(every) && !prompted && (r.gaps > 2 || of.timed && every >= prompt):
		spaced(proof, r.mean())
	case r.hasty(every):
		spaced(absence, r.mean())
	case of.timed && early(r.shortest, every):
		spaced(doubt, r.shortest)
	case !r.disturbed && late(r.shortest, every) && (r.steady() || of.timed):
		spaced(absence, r.shortest)
	}
	switch seen := "%d since frame %d"; {
	case !many:
	case r.hasty(every):
		c.miscounted(doubt, r, seen, r.count, r.first.frame)
	case of.timed && r.steady():
		c.miscounted(proof, r, seen, r.count, r.first.frame)
	case of.timed || r.steady():
		c.miscounted(absence, r, seen, r.count, r.first.frame)
	}
}
