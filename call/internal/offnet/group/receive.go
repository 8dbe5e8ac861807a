package group

import (
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	offfloor "talkaround/call/internal/offnet/floor"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/wire"
)

// Receive handles a group call message that names this group.
func (m *Machine) Receive(msg *wire.Message, from netip.Addr) {
	switch msg.Type {
	case wire.GroupCallProbe:
		m.probed()
	case wire.GroupCallAnnouncement:
		m.unheard = m.unheardFor(msg)
		m.announced(msg, from)
	case wire.GroupCallAccept:
		if m.State != core.S3 || msg.CallID != m.Call.ID {
			m.Drop(core.Because(clauseError, "we are not in call %d", msg.CallID))
			return
		}
		m.Note(core.Because(clauseSetup, "%s joined the call", core.Name(msg.Sender)).About(core.TopicJoined))
	case wire.GroupCallEmergencyEnd, wire.GroupCallImminentPerilEnd:
		m.ended(msg)
	}
}

func (m *Machine) ended(end *wire.Message) {
	switch {
	case !m.Known():
		m.Drop(core.Because(clauseError, "we know of no call"))
	case end.CallID != m.Call.ID:
		// Decision 8.
		m.Drop(core.Because(grouptype.ClauseDowngrade, "it is for call %d, and ours is %d", end.CallID, m.Call.ID))
	default:
		m.Type.Ended(end)
	}
}

// unheardFor is the longest that an announcement's type can have held unknown to us.
func (m *Machine) unheardFor(a *wire.Message) time.Duration {
	switch {
	case m.Known() && m.sameCall(a):
		// The member heard last may have missed the change, too.
		return max(m.Mono-m.heardAt, 2*m.shortestGap())
	case m.Mono-m.probedAt < time.Second && !a.ProbeResponse && a.LastChangeTime <= a.StartTime:
		return time.Second // nobody answered a probe, and its sender has started a call
	}
	return never
}

func (m *Machine) announced(a *wire.Message, from netip.Addr) {
	switch a.CallType {
	case wire.BasicGroupCall, wire.EmergencyGroupCall, wire.ImminentPerilGroupCall:
	default:
		m.Drop(core.Because(clauseError, "%s is not a type of group call", a.CallType))
		return
	}
	who := core.Name(a.Originator)
	switch m.State {
	case core.S1:
		m.store(callOf(a))
		if m.Profile.User.AckRequired {
			m.ring(a)
			return
		}
		m.Type.Store(a)
		m.wanted = wire.BasicGroupCall
		why := core.Because(clauseSetup, "joined %s's call %d", who, a.CallID).With(core.CueIncoming)
		m.join(why, grouptype.ClauseJoined, a.ConfirmMode)
	case core.S2:
		m.store(callOf(a))
		m.Type.Store(a)
		why := core.Because(clauseSetup, "the probe found %s's call %d: joined", who, a.CallID)
		m.join(why, grouptype.ClauseProbeAnswered, false)
	case core.S3:
		m.announcedInCall(a, from)
	case core.S4, core.S5:
		if wins, why := m.judge(a); !m.sameCall(a) && !wins {
			m.Drop(why)
			return
		}
		m.follow(a)
		m.Type.Ring(a)
	case core.S6:
		m.follow(a)
		m.Type.Store(a)
		m.tfg5.Start()
	case core.S7:
		m.store(callOf(a))
		m.Type.Store(a)
		m.ignore(core.Because(clauseRelease, "found %s's call %d after leaving: staying out", who, a.CallID))
	}
}

func (m *Machine) ring(a *wire.Message) {
	to, cue := core.S4, core.CueIncoming
	if a.ConfirmMode {
		to = core.S5
	}
	if a.CallType.Rank() > 0 {
		cue = core.CueEmergency
	}
	m.wanted = wire.BasicGroupCall
	m.enter(to, core.Because(clauseSetup, "%s's %s call %d is ringing",
		core.Name(a.Originator), grouptype.Words(a.CallType), a.CallID).With(cue))
	m.Type.Ring(a)
	m.tfg4.Start()
}

// follow keeps up with a call that we are not in, so that accepting or
// rejoining finds it as it is now (decision 9).
func (m *Machine) follow(a *wire.Message) {
	m.store(callOf(a))
	if a.CallType == m.CallType() {
		return
	}
	why := core.Because(grouptype.ClauseRinging, "the call, which we are not in, is now %s, set by %s",
		grouptype.Words(a.CallType), core.Name(a.LastChangeUser))
	if a.CallType.Rank() > m.CallType().Rank() {
		why = why.With(core.CueEmergency)
	}
	m.Note(why)
}

func (m *Machine) sameCall(a *wire.Message) bool {
	return a.CallID == m.Call.ID && a.Originator == m.Call.Originator
}

func (m *Machine) announcedInCall(a *wire.Message, from netip.Addr) {
	if !m.sameCall(a) {
		m.merge(a)
		return
	}
	// Another member has said all that we would, so our turn is put off.
	if a.StartTime == m.Call.Start && a.CallType == m.CallType() &&
		a.LastChangeTime == m.Type.ChangeTime && a.LastChangeUser == m.Type.ChangeUser &&
		(!m.owed || a.ProbeResponse) {
		m.scheduleAnnouncement()
	}
	m.heardAt = m.Mono
	m.Type.Announced(a, from)
}

// merge moves to another call of the group if that one wins (10.2.2.4.6.1).
// One verdict, on the values held before, serves both machines (decision 1).
func (m *Machine) merge(a *wire.Message) {
	wins, why := m.judge(a)
	if !wins {
		m.Drop(why)
		return
	}
	m.store(callOf(a))
	m.enterCall(why)
	m.Type.Merge(a)
	m.Media.Close()
	m.Media.OpenGroup(m.Config, m.Call.SDP, offfloor.Terminating)
}

// judge tells whether another call beats the stored one, and why.
func (m *Machine) judge(a *wire.Message) (bool, core.Why) {
	verdict := func(wins bool, reason string, args ...any) (bool, core.Why) {
		format := "kept our call over %s's call %d: ours "
		if wins {
			format = "merged into %s's call %d: it "
		}
		args = append([]any{core.Name(a.Originator), a.CallID}, args...)
		return wins, core.Because(clauseMerge, format+reason, args...).About(core.TopicMerge)
	}
	ours, theirs := m.CallType(), a.CallType
	switch gap := m.Call.Start - a.StartTime; {
	case theirs.Rank() > ours.Rank():
		return verdict(true, "is an %s call", grouptype.Words(theirs))
	case theirs.Rank() < ours.Rank():
		return verdict(false, "is an %s call", grouptype.Words(ours))
	case gap != 0:
		return verdict(gap > 0, "started %d s earlier", max(gap, -gap))
	case a.CallID != m.Call.ID:
		return verdict(a.CallID < m.Call.ID, "started in the same second with the lower call identifier")
	}
	return verdict(false, "ties with it in type, start and call identifier")
}
