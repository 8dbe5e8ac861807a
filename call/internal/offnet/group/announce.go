package group

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/offnet/grouptype"
	"talkaround/wire"
)

const (
	// answerTime is how soon members answer a probe.
	answerTime = time.Second / 12
	// roundGap is the pause between rounds of probes, which makes each a run of its own.
	roundGap = 300 * time.Millisecond
)

// rounds is how often we ask the members before we announce a lapse.
var rounds = [...]int{grouptype.MayBeOvertaken: 1, grouptype.MayBeEarly: 3}

func (m *Machine) probed() {
	m.probedAt = m.Mono
	switch {
	case m.State != core.S3 && m.Known():
		m.Drop(core.Because(clauseError, "only members of the call answer, and we are not in it"))
	case m.State == core.S3 && !m.owed:
		// The first member to answer silences the others.
		m.owed = true
		wait := time.Duration(m.Rand.Int64N(int64(answerTime)))
		if m.Type.Doubt() != grouptype.NoDoubt {
			wait = answerTime + answerTime/8 + wait/2 // after any member who knows better, and within TFG1
		}
		m.tfg2.StartFor(wait)
	}
}

func (m *Machine) announcement() *wire.Message {
	return &wire.Message{
		Type: wire.GroupCallAnnouncement, Group: m.Config.ID,
		CallID: m.Call.ID, Originator: m.Call.Originator, StartTime: m.Call.Start,
		Refresh: m.Call.Refresh, SDP: m.Call.SDP,
		CallType: m.CallType(), LastChangeTime: m.Type.ChangeTime, LastChangeUser: m.Type.ChangeUser,
	}
}

// announcePeriodically is the expiry of TFG2.
func (m *Machine) announcePeriodically() {
	if m.askFirst() {
		return
	}
	a := m.announcement()
	a.ProbeResponse = m.owed
	m.Send(a, clausePeriodic)
	m.scheduleAnnouncement()
}

// askFirst probes in place of an announcement while our lapse is in doubt, as a
// caller would. Any member's answer ends the doubt (decision 18).
func (m *Machine) askFirst() bool {
	doubt := m.Type.Doubt()
	switch {
	case doubt == grouptype.MayBeOvertaken && m.owed:
		return false // the other's probe has asked for us
	case doubt == grouptype.Contested:
		m.owed, m.asked = false, 0
		m.tfg2.StartFor(roundGap)
		return true
	}
	gap := max(m.tfg3.Value, core.Shortest)
	round := max(int((m.tfg1.Value+gap-1)/gap), 1)
	if m.asked >= rounds[doubt]*round {
		return false
	}
	if m.asked++; m.asked == 1 {
		m.Note(core.Because(clausePeriodic, "asking the members before we announce the lapse, in case the others still have the raised type"))
	}
	if m.asked%round == 0 && m.asked < rounds[doubt]*round {
		gap = roundGap
	}
	m.Probe()
	m.tfg2.StartFor(gap)
	return true
}

// scheduleAnnouncement starts TFG2 at 2/3 to 4/3 of the refresh interval.
func (m *Machine) scheduleAnnouncement() {
	m.owed, m.asked = false, 0
	spread := m.shortestGap()
	m.tfg2.StartFor(spread + time.Duration(m.Rand.Int64N(int64(spread))))
}

// shortestGap is the least of TFG2. A peer's interval of zero must not start a
// storm (decision 10).
func (m *Machine) shortestGap() time.Duration { return max(m.Call.Refresh, time.Second) * 2 / 3 }
