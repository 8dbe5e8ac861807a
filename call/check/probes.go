package check

import (
	"fmt"
	"strings"
	"time"

	"talkaround/profile"
	"talkaround/wire"
)

// probeRun is one sender's latest probes in a row.
type probeRun struct {
	group string
	beat
	// answer is the announcement that ended it.
	answer sighting
	judged bool
}

func (r *probeRun) count() int { return r.gaps + 1 }

// probesDue is how many probes fit in TFG1.
func (c *Checker) probesDue() int {
	wait, repeat := c.profile.Timer(profile.TFG1), c.profile.Timer(profile.TFG3)
	return int((wait + repeat - 1) / repeat)
}

// probing reports whether a run of probes for the group is under way.
func (c *Checker) probing(run *probeRun, group string) bool {
	return run.answer.frame == 0 && run.group == group && !late(c.now-run.last.at, c.profile.Timer(profile.TFG1))
}

func (c *Checker) probe(s sighting, group string) {
	from := c.sender(s.from)
	// A member probes to make sure of a lapse, or for its user.
	k := from.member.call
	inside := k != nil && k.key.group == group && c.announcedLately(k)
	if k != nil && k.key.group == group {
		from.member = membership{call: k, probed: true}
	}
	if run := from.probes; run != nil && c.probing(run, group) {
		if s.at-run.last.at >= echo {
			run.tick(s)
		}
		return
	}
	run := &probeRun{group: strings.Clone(group), beat: beat{first: s, last: s}, judged: inside}
	from.probes = run
	c.after(prompt, func() { c.judgeProbes(run) })
	if !inside {
		c.awaitAnswer(s, run.group)
	}
}

// judgeProbes finds no proof: a user who leaves and calls again starts afresh,
// which the wire does not show.
func (c *Checker) judgeProbes(run *probeRun) {
	if run.judged || !run.steady() {
		return
	}
	run.judged = true
	if repeat := c.profile.Timer(profile.TFG3); run.hasty(repeat) || late(run.shortest, repeat) {
		c.find(absence, ruleProbeSpacing, run.last, "", fmt.Sprintf("%s between probes (TFG3)", repeat),
			"%s between those from frame %d on", brief(run.mean()), run.first.frame)
	} else if run.count() > c.probesDue() && run.last.at-run.first.at > c.profile.Timer(profile.TFG1) {
		c.find(absence, ruleProbeCount, run.last, "many", c.probesExpected(), "%d in a row since frame %d", run.count(), run.first.frame)
	}
}

func (c *Checker) probesExpected() string {
	return fmt.Sprintf("%d probes in %s (TFG1), and then the new call", c.probesDue(), c.profile.Timer(profile.TFG1))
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
		for _, k := range c.calls.values {
			if k.key.group == group && k.announcedBesides(probe.from) >= probe.at {
				return
			}
		}
		who := c.who(probe.from)
		probe.from = member
		c.find(absence, ruleUnanswered, probe, running.name, "an announcement within 1/12 s of the probe",
			"none for %s's probe, though %s was running; its members may have left or be out of range", who, running.name)
	})
}

// probesEnded closes the runs that an announcement answers, and reports whether
// its sender has just probed and so starts the call.
func (c *Checker) probesEnded(s sighting, k *call, m *wire.Message, fresh bool) (started bool) {
	own := c.sender(s.from).probes
	if own != nil && (own.answer.frame != 0 && s.at-own.answer.at > crossing || own.group != m.Group || s.at-own.last.at > 10*prompt) {
		own = nil
	}
	if started = fresh && own != nil && !late(s.at-own.last.at, c.profile.Timer(profile.TFG1)); started || fresh && m.ConfirmMode && c.now > c.began {
		c.checkWait(s, own)
	}
	for i, prober := range c.senders.values {
		run := prober.probes
		if run == nil || !c.probing(run, m.Group) {
			continue
		}
		run.answer = s
		// Right after a lapse the prober is likely a member who makes sure of it.
		if from := c.senders.keys[i]; from != s.from {
			if c.lapse(k); k.kind == k.stamp.kind || fresh {
				c.figures.sample(groupJoin, s.frame, c.who(from), s.at-run.first.at)
			}
		}
	}
	return started
}

// checkWait judges how long the sender of a new call has probed.
func (c *Checker) checkWait(s sighting, run *probeRun) {
	if run == nil {
		c.find(absence, ruleProbeCount, s, "few", c.probesExpected(), "no probe, unless they were missed")
		return
	}
	c.judgeProbes(run)
	waited, silent := s.at-run.first.at, s.at-run.last.at
	// A capture that began amid the probes cannot time them.
	if run.first.at > c.began || run.count() >= c.probesDue() {
		c.figures.sample(groupSetup, s.frame, c.who(s.from), waited)
	} else if c.whole == nil {
		return
	}
	if early(waited, c.profile.Timer(profile.TFG1)) || run.count() < c.probesDue() || late(silent, c.profile.Timer(profile.TFG3)) {
		c.find(absence, ruleProbeCount, s, "few", c.probesExpected(), "%d in %s, unless some were missed", run.count(), brief(waited))
	}
}
