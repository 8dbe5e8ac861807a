package grouptype

import (
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire"
)

// The standard times a lapse from another handset's clock, and the first member
// to lapse ends the type for all. Clocks in the field are wrong, so we also use
// what we have heard for ourselves (decisions 17 to 19).

const (
	// maxRaises is how many changes to a raised type are remembered.
	maxRaises = 16
	// grace covers times in whole seconds, and a frame that crossed a lapse.
	grace = 2 * time.Second
)

// raise is one change to a raised type, with its times on our monotonic clock.
type raise struct {
	kind wire.CallType
	change
	// ends is when it lapses. latest is its limit after we first heard of it,
	// which no clock can put off.
	ends, latest time.Duration
	// ageUnknown is true if its time is impossible and we did not hear it begin.
	ageUnknown bool
}

// ownLapse is zero unless the stored change is a lapse of our own.
type ownLapse struct {
	held bool
	// dueBy is when it was due at the latest.
	dueBy, doubtUntil time.Duration
	// contestedUntil is how long a member who is a moment behind us is waited for.
	contestedUntil time.Duration
}

// raiseOf finds or adds the record of a change. unheard is the longest that it
// can have gone unheard.
func (m *Machine) raiseOf(kind wire.CallType, c change, unheard time.Duration) *raise {
	if i := slices.IndexFunc(m.raises, func(r *raise) bool { return r.kind == kind && r.change == c }); i >= 0 {
		return m.raises[i]
	}
	limit := m.level(kind).limit
	r := &raise{kind: kind, change: change{c.time, strings.Clone(c.user)}, latest: m.Mono + limit}
	age := m.Age(c.time, limit)
	if r.ends = r.latest - min(max(age, 0), limit); age < -grace || age-grace > min(unheard, limit) {
		r.ends, r.ageUnknown = r.latest, unheard > limit
	}
	m.raises = append(m.raises[max(len(m.raises)-maxRaises+1, 0):], r)
	return r
}

// held is the record of the stored type, which must be a raised one.
func (m *Machine) held() *raise { return m.raiseOf(m.Type, change{m.ChangeTime, m.ChangeUser}, 0) }

// stillRaised notes an announcement of a raised type, and reports whether that
// has time left. If it outlives our estimate, our clock is ahead.
func (m *Machine) stillRaised(a *wire.Message) bool {
	r := m.raiseOf(a.CallType, change{a.LastChangeTime, a.LastChangeUser}, m.call.Unheard())
	if r.ends+grace < m.Mono && m.Mono < r.latest {
		r.ends, r.ageUnknown = r.latest, true
	}
	m.lapsed.contestedUntil = max(m.lapsed.contestedUntil, min(r.ends+grace, r.latest))
	return m.Mono < r.ends
}

// runLapse leaves TFG13 running for an emergency, TFG14 for an imminent peril
// and neither for a basic call (10.2.3.4.1.1; decisions 3 and 7).
func (m *Machine) runLapse() {
	core.Stop(m.emergency.lapse, m.peril.lapse)
	if l := m.level(m.Type); l != nil {
		l.lapse.Resume(max(m.held().ends-m.Mono, 0), l.limit)
	}
}

// lapseTime is the time of the stored type's lapse by the clock that raised it.
func (m *Machine) lapseTime() int64 {
	return min(m.ChangeTime+max(int64(m.level(m.Type).limit/time.Second), 1), latestTime)
}

// lapse is the expiry of TFG13 or TFG14. Each member does this by itself, so
// nothing is sent. Our own clock stays out of the stamp: a fast one would make
// the next upgrade look older than the lapse.
func (m *Machine) lapse() {
	l := m.level(m.Type)
	why := core.Because(l.lapseClause, "the %s lapsed: %s ran out", Words(m.Type), l.lapse.Name)
	_, originator := m.call.Identity()
	due := m.held().latest
	m.set(wire.BasicGroupCall, change{m.lapseTime(), originator})
	// After the limit, even an emergency that began unheard just now is over.
	m.lapsed = ownLapse{held: true, dueBy: due, doubtUntil: max(due, m.Mono+m.emergency.limit)}
	m.lowered(why)
}

// Doubt is what may be wrong with a lapse of ours that no member has confirmed.
// To announce a wrong one would end an emergency that the others still have.
type Doubt uint8

// The doubts, from none to the gravest.
const (
	NoDoubt Doubt = iota
	// MayBeOvertaken is a lapse that was due, unless we missed a later change.
	MayBeOvertaken
	// MayBeEarly is a lapse that only our clock says was due.
	MayBeEarly
	// Contested is a lapse that a member is about to have too, but has not yet.
	Contested
)

// Doubt tells how sure the stored type is.
func (m *Machine) Doubt() Doubt {
	switch l := m.lapsed; {
	case !l.held || m.Mono >= l.doubtUntil:
		return NoDoubt
	case m.Mono <= l.contestedUntil:
		return Contested
	case m.Mono+grace < l.dueBy:
		return MayBeEarly
	}
	return MayBeOvertaken
}

// lapsedOnTime reports whether an announcement is a member's lapse of the stored
// type, at the right time by the clock that raised it.
func (m *Machine) lapsedOnTime(a *wire.Message) bool {
	_, originator := m.call.Identity()
	off := a.LastChangeTime - m.lapseTime()
	return a.CallType == wire.BasicGroupCall && a.LastChangeUser == originator && max(off, -off) <= int64(grace/time.Second)
}

// cutShort explains an announcement that is about to lower the stored type with
// time left. It is false for what can only be the raiser's own change.
func (m *Machine) cutShort(a *wire.Message, sender string) (core.Why, bool) {
	_, originator := m.call.Identity()
	r, limit := m.held(), m.level(m.Type).limit
	left := (r.ends - m.Mono).Round(time.Second)
	byRaiser := a.LastChangeUser == m.ChangeUser && (a.LastChangeUser != originator || a.CallType != wire.BasicGroupCall)
	if byRaiser || left <= grace || r.ageUnknown && m.lapsedOnTime(a) {
		return core.Why{}, false
	}
	const lead = "%s ended the %s %s early, with no END: "
	why := core.Because(clauseAnnounced, lead+"either it missed the upgrade, or we missed a cancel", sender, Words(m.Type), left)
	// If the sender's lapse was due by its clock, that clock has run further than ours.
	if a.LastChangeUser == originator && a.LastChangeTime >= m.lapseTime()-int64(grace/time.Second) {
		skew := a.LastChangeTime - m.ChangeTime - int64((limit-left)/time.Second)
		why = core.Because(clauseAnnounced, lead+"likely clock skew, with its clock about %d s ahead of %s's",
			sender, Words(m.Type), left, skew, core.Name(m.ChangeUser))
	}
	return why.With(core.CueAttention).About(core.TopicCutShort), true
}
