package check

import (
	"fmt"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/profile"
	"talkaround/wire"
)

// skewAllowed covers whole-second times and the stamps of quick changes.
const skewAllowed = 5 * time.Second

// stamp is a call type with who set it and when.
type stamp struct {
	kind wire.CallType
	time int64
	user string
}

type stampRecord struct {
	first sighting
	// spreading is true from an upgrade until another member shows that it has it.
	spreading bool
	// disputed is true of a return to basic that only Release 16 follows (step 2d).
	disputed bool
	// lowered is true once a member has announced less, which others may follow.
	lowered bool
}

func stampOf(m *wire.Message, kind wire.CallType) stamp {
	return stamp{kind, m.LastChangeTime, strings.Clone(m.LastChangeUser)}
}

// group gives the profile's limits for a group, or else the timers' own.
func (c *Checker) group(id string) profile.Group {
	for _, g := range c.profile.Groups {
		if g.ID == id {
			return g
		}
	}
	return profile.Group{EmergencyLapse: c.profile.Timer(profile.TFG13), PerilLapse: c.profile.Timer(profile.TFG14), MaxDuration: c.profile.Timer(profile.TFG6)}
}

// limit is how long a raised type may last in a group, and the timer for it.
func (c *Checker) limit(group string, kind wire.CallType) (time.Duration, profile.Timer) {
	if kind == wire.EmergencyGroupCall {
		return c.group(group).EmergencyLapse, profile.TFG13
	}
	return c.group(group).PerilLapse, profile.TFG14
}

func age(s sighting, seconds int64) time.Duration { return s.wall.Sub(time.Unix(seconds, 0)) }

// checkClock looks for times that cannot be right. Who has just started the
// call must give the present time.
func (c *Checker) checkClock(s sighting, m *wire.Message, started bool) {
	oldest := c.profile.Timer(profile.TFG6)
	switch {
	case started:
		oldest = 0
	case m.Type != wire.GroupCallAnnouncement:
		oldest = 30 * time.Second // ENDs are repeated for a few seconds only
	}
	const expected = "times within 5 s of the observer's clock"
	if d := age(s, max(m.LastChangeTime, m.StartTime)); d < -skewAllowed {
		c.find(odd, ruleSkew, s, "", expected, "clock skew: a time %s ahead of our clock", d.Abs().Round(time.Second))
	} else if d > oldest+skewAllowed {
		c.find(odd, ruleSkew, s, "", expected, "clock skew: a time %s behind our clock", d.Round(time.Second))
	}
}

// restamp follows the type in an announcement, whose sender has had it since a frame.
func (c *Checker) restamp(s sighting, k *call, st stamp, since sighting) {
	c.lapse(k)
	held := k.stamp
	heldRecord := k.stamps.byKey[held]
	record, unseen := k.stamps.at(st)
	if unseen {
		record.first = s
	}
	higher := st.kind.Rank() > held.kind.Rank()
	if st.kind.Rank() < k.kind.Rank() && (st.time != held.time || st.user != held.user) {
		c.checkLowered(s, k, st.time > held.time, "an announcement of it as "+grouptype.Words(st.kind), true)
	}
	switch {
	case heldRecord == nil:
	case st == held:
		c.spread(s, k)
	case st.kind == wire.BasicGroupCall && held.kind.Rank() > 0 && (st.user != held.user || st.time == held.time):
		// Step 2d keeps the time and user of the type that it lowers.
		record.disputed = record.disputed || unseen && k.kind.Rank() > 0
	case higher && heldRecord.disputed:
	case unseen && st.kind != held.kind && st.user == held.user &&
		(st.time == held.time || st.time < held.time && heldRecord.first.from == s.from):
		g := proof
		if held.time != k.key.start && heldRecord.first.from != s.from {
			g = doubt // the other frame may be the one that step 2d lowered
		}
		c.timeStood(g, s, k, st, heldRecord.first)
	case higher && st.time < held.time || higher && !unseen:
		c.find(absence, ruleStale, s, k.name, fmt.Sprintf("the call to stay %s, as since frame %d", grouptype.Words(held.kind), heldRecord.first.frame),
			"%s's older %s again: the sender missed every END, or a clock is behind", core.Name(st.user), grouptype.Words(st.kind))
	case higher && st.time == held.time:
		c.timeStood(hint, s, k, st, heldRecord.first)
	case higher:
		record.spreading = true
	}
	if heldRecord == nil || higher || st.time > held.time {
		k.stamp = st
	}
	k.highest = max(k.highest, st.kind.Rank())
	if k.stamp == st {
		c.setKind(k, st.kind, s.at)
	}
	if st.kind.Rank() > 0 {
		c.checkLapse(s, k, st, record, since)
	}
}

// checkLowered judges a member that shows a lower type than the call has. It
// has either not followed the upgrade, or dropped it since.
func (c *Checker) checkLowered(s sighting, k *call, dropped bool, seen string, announced bool) {
	raise := k.stamps.byKey[k.stamp]
	if raise == nil || raise.lowered {
		return
	}
	raise.lowered = announced
	limit, timer := c.limit(k.key.group, k.kind)
	words, lasted := grouptype.Words(k.kind), s.at-raise.first.at
	switch {
	case lasted < crossing || max(lasted, age(s, k.stamp.time)) > limit-skewAllowed:
	case dropped:
		c.find(absence, ruleEarlyLapse, s, k.name, fmt.Sprintf("the %s of frame %d to last for %s (%s), or an END", words, raise.first.frame, limit, timer),
			"%s after %s, unless every END was missed or its clock is ahead", seen, brief(lasted))
	default:
		c.find(absence, ruleUpgradeIgnored, s, k.name, fmt.Sprintf("the %s of frame %d to be followed", words, raise.first.frame),
			"%s %s later, unless it did not hear that frame", seen, brief(lasted))
	}
}

// indicated follows the call type in a floor message.
func (c *Checker) indicated(s sighting, k *call, kind wire.CallType) {
	c.lapse(k)
	switch {
	case k.key.group == "":
		c.checkPrivateType(s, k, kind == wire.EmergencyGroupCall)
	case k.kind.Rank() == 0:
	case kind == k.kind:
		c.spread(s, k)
	case kind.Rank() < k.kind.Rank() && !c.rivalled(k):
		member := c.sender(s.from).member
		c.checkLowered(s, k, member.call == k && member.stamp == k.stamp, "a floor indicator that shows it as "+grouptype.Words(kind), false)
	}
}

func (c *Checker) timeStood(g ground, s sighting, k *call, st stamp, held sighting) {
	if g == proof && age(s, st.time) < -skewAllowed {
		g = doubt // a time that has yet to come was counted on from another member's
	}
	c.find(g, ruleChangeTime, s, k.name, fmt.Sprintf("a last change time after %d, that of frame %d", k.stamp.time, held.frame),
		"%d, with the type changed from %s to %s", st.time, grouptype.Words(k.stamp.kind), grouptype.Words(st.kind))
}

// spread measures an upgrade at the first frame in which another member has it.
func (c *Checker) spread(s sighting, k *call) {
	if r := k.stamps.byKey[k.stamp]; r != nil && r.spreading && r.first.from != s.from {
		r.spreading = false
		c.figures.sample(upgradeSpread, s.frame, c.who(s.from), s.at-r.first.at)
	}
}

// checkLapse has proof only if the sender itself was seen to hold the type too
// long. An old time alone may be a clock that is behind.
func (c *Checker) checkLapse(s sighting, k *call, st stamp, record *stampRecord, since sighting) {
	limit, timer := c.limit(k.key.group, st.kind)
	ahead := max(-age(record.first, st.time), 0)
	tooLong := func(g ground, seen string, args ...any) {
		c.find(g, ruleOutlived, s, k.name, fmt.Sprintf("the %s to lapse after %s (%s)", grouptype.Words(st.kind), limit, timer), seen, args...)
	}
	lapseAt := s.at + k.longestGap()
	switch most := limit + skewAllowed; {
	case s.at-since.at-ahead > most:
		tooLong(proof, "it still announced %s after the sender's own frame %d", brief(s.at-since.at), since.frame)
	case s.at-record.first.at-ahead > most:
		tooLong(doubt, "still announced %s after frame %d: that, or clock skew", brief(s.at-record.first.at), record.first.frame)
	case age(s, st.time) > most:
		tooLong(doubt, "a change time %s old: that, or clock skew", age(s, st.time).Round(time.Second))
	default:
		lapseAt = s.at + limit - max(age(s, st.time), 0)
	}
	if k.stamp == st {
		k.lapseAt = max(lapseAt, s.at)
	}
}

// end follows a GROUP CALL EMERGENCY END or IMMINENT PERIL END.
func (c *Checker) end(s sighting, m *wire.Message) {
	c.checkClock(s, m, false)
	ends, of := wire.EmergencyGroupCall, emergencyEnds
	if m.Type == wire.GroupCallImminentPerilEnd {
		ends, of = wire.ImminentPerilGroupCall, perilEnds
	}
	st := stampOf(m, wire.BasicGroupCall)
	r := c.repeat(s, of, sum(endKey{m.CallID, st}))
	k := c.groupCallOf(m)
	if k == nil {
		// The first ENDs may have gone out before the capture began.
		r.answer()
		return
	}
	c.present(s, k)
	c.endCall(s, k, st, ends)
	if r != nil && r.count == 1 {
		// Another change of type, or a merge, stops the ENDs.
		r.excused = func() bool { return k.stamp != st || c.rivalled(k) }
	}
}

type endKey struct {
	id    uint16
	stamp stamp
}

func (c *Checker) endCall(s sighting, k *call, st stamp, ends wire.CallType) {
	c.lapse(k)
	k.last = s
	held := k.stamps.byKey[k.stamp]
	record, unseen := k.stamps.at(st)
	if unseen {
		record.first = s
	}
	if k.stamp.kind != ends || !unseen && k.stamp.time > st.time {
		return
	}
	if held != nil && unseen && st.time <= k.stamp.time {
		g := doubt // two users' clocks may differ
		if st.user == k.stamp.user {
			g = proof
		}
		c.timeStood(g, s, k, st, held.first)
	}
	k.stamp = st
	c.setKind(k, st.kind, s.at)
}
