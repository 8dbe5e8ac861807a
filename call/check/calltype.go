package check

import (
	"fmt"
	"net/netip"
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
}

func stampOf(m *wire.Message, kind wire.CallType) stamp {
	return stamp{kind, m.LastChangeTime, strings.Clone(m.LastChangeUser)}
}

// limit is how long a raised type may last in a group.
func (c *Checker) limit(group string, kind wire.CallType) time.Duration {
	emergency, peril := c.profile.Timer(profile.TFG13), c.profile.Timer(profile.TFG14)
	for _, g := range c.profile.Groups {
		if g.ID == group {
			emergency, peril = g.EmergencyLapse, g.PerilLapse
		}
	}
	if kind == wire.EmergencyGroupCall {
		return emergency
	}
	return peril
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
		c.find(Warning, ruleSkew, s, "", expected, "clock skew: a time %s ahead of our clock", d.Abs().Round(time.Second))
	} else if d > oldest+skewAllowed {
		c.find(Warning, ruleSkew, s, "", expected, "clock skew: a time %s behind our clock", d.Round(time.Second))
	}
}

// restamp follows the type in an announcement.
func (c *Checker) restamp(s sighting, k *call, m *wire.Message) stamp {
	c.lapse(k)
	st, held := stampOf(m, m.CallType), k.stamp
	heldRecord := k.stamps.byKey[held]
	record, unseen := k.stamps.at(st)
	if unseen {
		record.first = s
	}
	higher := st.kind.Rank() > held.kind.Rank()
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
		severity := c.proven(s.from)
		if held.time != k.key.start && heldRecord.first.from != s.from {
			severity = Warning // the other frame may be the one that step 2d lowered
		}
		c.timeStood(severity, s, k, st, heldRecord.first)
	case higher && st.time < held.time || higher && !unseen:
		c.find(Warning, ruleStale, s, k.name, fmt.Sprintf("the call to stay %s, as since frame %d", grouptype.Words(held.kind), heldRecord.first.frame),
			"%s's older %s again: the sender missed every END, or a clock is behind", core.Name(st.user), grouptype.Words(st.kind))
	case higher && st.time == held.time:
		c.timeStood(Warning, s, k, st, heldRecord.first)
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
		c.checkLapse(s, k, st, record)
	}
	return st
}

func (c *Checker) timeStood(severity Severity, s sighting, k *call, st stamp, held sighting) {
	c.find(severity, ruleChangeTime, s, k.name, fmt.Sprintf("a last change time after %d, that of frame %d", k.stamp.time, held.frame),
		"%d, with the type changed from %s to %s", st.time, grouptype.Words(k.stamp.kind), grouptype.Words(st.kind))
}

// spread measures an upgrade at the first frame in which another member has it.
func (c *Checker) spread(s sighting, k *call) {
	if r := k.stamps.byKey[k.stamp]; r != nil && r.spreading && r.first.from != s.from {
		r.spreading = false
		c.figures.sample(upgradeSpread, s.frame, c.who(s.from), s.at-r.first.at)
	}
}

// checkLapse gives an error only if the observer itself has seen the type last
// too long. An old time alone may be a clock that is behind.
func (c *Checker) checkLapse(s sighting, k *call, st stamp, record *stampRecord) {
	limit, words := c.limit(k.key.group, st.kind), grouptype.Words(st.kind)
	ahead := max(-age(record.first, st.time), 0)
	expected := fmt.Sprintf("the %s to lapse after %s", words, limit)
	lapseAt := s.at + limit - max(age(s, st.time), 0)
	switch lasted := s.at - record.first.at; {
	case lasted-ahead > limit+skewAllowed:
		c.find(Error, ruleOutlived, s, k.name, expected, "still announced %s after frame %d", brief(lasted), record.first.frame)
		lapseAt = s.at + k.longestGap()
	case age(s, st.time) > limit+skewAllowed:
		c.find(Warning, ruleOutlived, s, k.name, expected, "a change time %s old: that, or clock skew", age(s, st.time).Round(time.Second))
		lapseAt = s.at + k.longestGap()
	}
	if k.stamp == st {
		k.lapseAt = max(lapseAt, s.at)
	}
}

// end follows a GROUP CALL EMERGENCY END or IMMINENT PERIL END.
func (c *Checker) end(s sighting, m *wire.Message) {
	c.checkClock(s, m, false)
	ends, timer, counter, clause := wire.EmergencyGroupCall, profile.TFG11, profile.CFG11, grouptype.ClauseCancelEmergency
	if m.Type == wire.GroupCallImminentPerilEnd {
		ends, timer, counter, clause = wire.ImminentPerilGroupCall, profile.TFG12, profile.CFG12, grouptype.ClauseCancelPeril
	}
	st := stampOf(m, wire.BasicGroupCall)
	run, fresh := c.ends.at(endKey{s.from, m.CallID, m.Type, st})
	k := c.groupCallOf(m)
	if k != nil {
		c.endCall(s, k, st, ends)
	}
	gap, every, limit := s.at-run.last.at, c.profile.Timer(timer), c.profile.Counter(counter)
	if fresh {
		run.first = s
	} else if early(gap, every) || late(gap, every) {
		severity := Warning // a long gap may be frames that the capture missed
		if gap < every {
			severity = c.proven(s.from)
		}
		c.find(severity, ruleEndSpacing.citing(clause), s, callName(m.CallID), fmt.Sprintf("%s between ENDs (%s)", every, timer),
			"%s after frame %d", brief(gap), run.last.frame)
	}
	run.last = s
	run.count++
	expected := fmt.Sprintf("%d ENDs (%s)", limit, counter)
	if run.count > limit {
		c.find(c.proven(s.from), ruleEndCount.citing(clause), s, callName(m.CallID), expected, "%d since frame %d", run.count, run.first.frame)
	}
	// The first ENDs may have gone out before the capture began.
	if whole := run.first.at-c.began > every || k != nil; whole && run.count < limit {
		subject := callName(m.CallID)
		c.after(every*time.Duration(limit-run.count+1), func() {
			if run.last.frame == s.frame && (k == nil || k.stamp == st && k.ended == "") {
				c.find(Warning, ruleEndCount.citing(clause), s, subject, expected, "%d, unless some were missed or the sender left", run.count)
			}
		})
	}
}

type endKey struct {
	from    netip.Addr
	call    uint16
	message wire.Type
	stamp   stamp
}

// endRun is the repeats of one END.
type endRun struct {
	first, last sighting
	count       int
}

func (c *Checker) endCall(s sighting, k *call, st stamp, ends wire.CallType) {
	c.lapse(k)
	k.last = s
	k.join(s.from)
	held := k.stamps.byKey[k.stamp]
	record, unseen := k.stamps.at(st)
	if unseen {
		record.first = s
	}
	if k.stamp.kind != ends || !unseen && k.stamp.time > st.time {
		return
	}
	if held != nil && unseen && st.time <= k.stamp.time {
		severity := Warning // two users' clocks may differ
		if st.user == k.stamp.user {
			severity = c.proven(s.from)
		}
		c.timeStood(severity, s, k, st, held.first)
	}
	k.stamp = st
	c.setKind(k, st.kind, s.at)
}
