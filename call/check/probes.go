package check

import (
	"fmt"
	"strings"
	"time"

	"talkaround/profile"
)

// probeRun is one sender's latest probes in a row.
type probeRun struct {
	group       string
	first, last sighting
	count       int
	answered    bool
}

// early and late tell whether a gap is clearly not a timer's length. A quarter
// and 10 ms more allow for a busy handset and the capture's own delays.
func early(gap, timer time.Duration) bool { return gap < timer-timer/4-10*time.Millisecond }
func late(gap, timer time.Duration) bool  { return gap > timer+timer/4+10*time.Millisecond }

// probesDue is how many probes fit in TFG1.
func (c *Checker) probesDue() int {
	wait, repeat := c.profile.Timer(profile.TFG1), c.profile.Timer(profile.TFG3)
	return int((wait + repeat - 1) / repeat)
}

// probing reports whether a run of probes for the group is under way.
func (c *Checker) probing(run *probeRun, group string) bool {
	return run.count > 0 && !run.answered && run.group == group && !late(c.now-run.last.at, c.profile.Timer(profile.TFG1))
}

// probe gives only warnings: a user who leaves and calls again starts afresh,
// which the wire does not show.
func (c *Checker) probe(s sighting, group string) {
	from := c.sender(s.from)
	run, repeat := &from.probes, c.profile.Timer(profile.TFG3)
	if from.member.call != nil && from.member.call.key.group == group {
		from.member = membership{} // who probes is in no call
	}
	if !c.probing(run, group) {
		*run = probeRun{group: strings.Clone(group), first: s, last: s, count: 1}
		c.awaitAnswer(s, run.group)
		return
	}
	if gap := s.at - run.last.at; early(gap, repeat) || late(gap, repeat) {
		c.find(Warning, ruleProbeSpacing, s, "", fmt.Sprintf("%s between probes (TFG3)", repeat), "%s after frame %d", brief(gap), run.last.frame)
	}
	run.last = s
	if run.count++; run.count == c.probesDue()+1 {
		c.find(Warning, ruleProbeCount, s, "many", fmt.Sprintf("%d probes, then an announcement", c.probesDue()),
			"%d in a row since frame %d", run.count, run.first.frame)
	}
}

func (c *Checker) awaitAnswer(probe sighting, group string) {
	var running *call
	for _, k := range c.calls.values {
		if k.key.group == group && c.announcedLately(k) && k.announced.from != probe.from {
			running = k
		}
	}
	if running == nil {
		return
	}
	member := running.announced.from
	c.after(c.profile.Timer(profile.TFG1)+50*time.Millisecond, func() {
		if running.announced.at < probe.at || running.announced.from == probe.from {
			who := c.who(probe.from)
			probe.from = member
			c.find(Warning, ruleUnanswered, probe, running.name, "an announcement within 1/12 s of the probe",
				"none for %s's probe, though %s was running; its members may have left or be out of range", who, running.name)
		}
	})
}

// probesEnded closes the runs that an announcement answers, and reports whether
// its sender has just probed and so starts the call.
func (c *Checker) probesEnded(s sighting, k *call, fresh bool) (started bool) {
	for i, prober := range c.senders.values {
		run := &prober.probes
		if !c.probing(run, k.key.group) {
			continue
		}
		run.answered = true
		from := c.senders.keys[i]
		if from != s.from {
			// Right after a lapse the prober is likely a member who makes sure of it.
			if c.lapse(k); k.kind == k.stamp.kind || fresh {
				c.figures.sample(groupJoin, s.frame, c.who(from), s.at-run.first.at)
			}
			continue
		}
		if started = fresh; !started || run.first.at-c.began < c.profile.Timer(profile.TFG1) && run.count < c.probesDue() {
			continue // the capture may have begun amid the probes
		}
		c.figures.sample(groupSetup, s.frame, c.who(from), s.at-run.first.at)
		if run.count < c.probesDue() {
			c.find(Warning, ruleProbeCount, s, "few", fmt.Sprintf("%d probes before a new call", c.probesDue()), "%d", run.count)
		}
	}
	return started
}
