package grouptype

import (
	"fmt"
	"net/netip"

	"talkaround/call/internal/core"
	"talkaround/wire"
)

// Upgrade raises the type at the user's request (10.2.3.4.7.1). If it returns
// true the caller announces the call.
func (m *Machine) Upgrade(t wire.CallType) bool {
	if t.Rank() <= m.Type.Rank() {
		m.Refuse(core.Because(ClauseUpgrade, "the call is already an %s call", Words(m.Type)))
		return false
	}
	if !MayUpgrade(m.Scope, m.group, t, ClauseUpgrade) {
		return false
	}
	m.stamp(t)
	m.settle(core.Because(ClauseUpgrade, "we upgraded the call to %s", Words(t)))
	return true
}

// Announced handles an announcement of the call that we are in (10.2.3.4.7.2).
func (m *Machine) Announced(a *wire.Message, from netip.Addr) {
	sameUser := a.LastChangeUser == m.ChangeUser
	later := a.LastChangeTime > m.ChangeTime
	who, words := core.Name(a.LastChangeUser), Words(a.CallType)
	switch {
	case a.CallType.Rank() > 0 && !m.stillRaised(a):
		m.Drop(core.Because(clauseAnnounced, "kept %s: the time of %s's %s is up", Words(m.Type), who, words))
	case a.CallType.Rank() > 0 && m.lapsed.held:
		// Nobody made the change that we hold, so it outranks none (decision 18).
		m.Store(a)
		m.settle(core.Because(clauseAnnounced, "%s, set by %s, goes on after our lapse: we missed an upgrade, or our clock is ahead", words, who))
	case a.CallType == m.Type:
		m.lapsed.doubtUntil = 0
		if !later {
			return
		}
		// Steps 1a and 2a. The lapse counts from the new time (decision 12).
		m.Store(a)
		m.settle(core.Because(clauseAnnounced, "still %s, last set by %s", words, who))
	case sameUser && later:
		// Steps 1b to 1d: the same user may move the type either way.
		m.follow(a, from, change{a.LastChangeTime, a.LastChangeUser}, core.Because(clauseAnnounced, "%s changed the call to %s", who, words))
	case sameUser:
		m.Drop(core.Because(clauseAnnounced, "kept %s: %s's change to %s is not later than the one we hold",
			Words(m.Type), who, words))
	case a.CallType.Rank() > m.Type.Rank():
		// Steps 2b and 2c take a higher type whatever its time (decision 11).
		why := core.Because(clauseAnnounced, "%s upgraded the call to %s", who, words)
		if a.LastChangeTime < m.ChangeTime {
			why = core.Because(clauseAnnounced,
				"%s again, set by %s %d s before our last change: a member missed the END, or a clock is behind",
				words, who, m.ChangeTime-a.LastChangeTime)
		}
		m.Store(a)
		m.settle(why)
	case m.held().ageUnknown && m.lapsedOnTime(a):
		why := core.Because(clauseAnnounced, "the %s has lapsed at a member, and our clock cannot time it", Words(m.Type))
		m.Store(a)
		m.settle(why)
	case a.CallType == wire.BasicGroupCall && m.Profile.Release16:
		// Step 2d stores neither the time nor the user.
		m.follow(a, from, change{m.ChangeTime, m.ChangeUser},
			core.Because(clauseAnnounced, "a member announces the call as basic, set by %s, which Release 16 follows (step 2d)", who))
	default:
		m.Drop(core.Because(clauseAnnounced, "kept %s: only an END, or %s, who set it, can lower it to %s",
			Words(m.Type), core.Name(m.ChangeUser), words))
	}
}

// follow takes an announcement's type, and warns if that cuts ours short.
func (m *Machine) follow(a *wire.Message, from netip.Addr, c change, why core.Why) {
	var warning core.Why
	early := a.CallType.Rank() < m.Type.Rank()
	if early {
		sender := from.String()
		if user := m.Heard.At(from); user != "" {
			sender = fmt.Sprintf("%s (%s)", core.Name(user), from)
		}
		warning, early = m.cutShort(a, sender)
	}
	m.set(a.CallType, c)
	m.settle(why)
	if early {
		m.Note(warning)
	}
}

// Cancel returns the call to basic at the user's request (10.2.3.4.8.1 and
// 10.2.3.4.8.4).
func (m *Machine) Cancel(t wire.CallType) {
	l := m.level(t)
	if !MayCancel(m.Scope, t, m.Type, m.ChangeUser, l.cancelClause) {
		return
	}
	m.stamp(wire.BasicGroupCall)
	m.ended = change{m.ChangeTime, m.ChangeUser}
	id, originator := m.call.Identity()
	end := &wire.Message{
		Type: l.end, CallID: id, Originator: originator, Group: m.group.ID,
		LastChangeTime: m.ChangeTime, LastChangeUser: m.ChangeUser,
	}
	m.settle(core.Because(l.cancelClause, "we cancelled the %s", Words(t)))
	l.repeat.Begin(func() { m.call.Send(end, l.cancelClause) })
}

// Ended handles an END for the stored call (10.2.3.4.8).
func (m *Machine) Ended(end *wire.Message) {
	this := change{end.LastChangeTime, end.LastChangeUser}
	switch l := m.level(m.Type); {
	case l == nil:
		m.Drop(core.Because(ClauseDowngrade, "the call is already basic"))
	case l.end != end.Type:
		m.Drop(core.Because(ClauseDowngrade, "the call is an %s call, which this END does not end", Words(m.Type)))
	case this == m.ended && m.ChangeTime > this.time:
		// Decision 13.
		m.Drop(core.Because(ClauseDowngrade, "a repeat of an END from before %s raised this %s",
			core.Name(m.ChangeUser), Words(m.Type)))
	default:
		why := core.Because(l.endedClause, "%s cancelled the %s", core.Name(this.user), Words(m.Type))
		m.ended = this
		m.set(wire.BasicGroupCall, this)
		m.lowered(why)
	}
}

// lowered follows a return to basic, in the call or beside it (decision 9).
func (m *Machine) lowered(why core.Why) {
	if m.State == core.T0 {
		m.runLapse()
		m.Note(why)
		return
	}
	m.settle(why)
}
