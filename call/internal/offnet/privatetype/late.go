package privatetype

import (
	"time"

	"talkaround/call/internal/core"
	"talkaround/profile"
)

// Every request and answer of a call has the same identifier, so soon after one
// exchange, its late copies look just like the next. An answer that comes then
// shows only that the peer is there. We go on asking until a later one comes,
// which also makes our request the last that the peer hears. The standard lets
// either request be repeated at will, so this needs nothing of the peer.

// late tells the messages of one exchange from those of the last.
type late struct {
	// Straggle is how long a request and its answers may stay on the air.
	Straggle time.Duration
	// settled is when those so far will have left it. raisesSettled is the same
	// for our own emergency requests, and cancelsSettled for anyone's cancels.
	settled, raisesSettled, cancelsSettled time.Duration
	// trusted is when answers to the present request begin to count.
	trusted time.Duration
	// heard is true once the request has had any answer, and contested if it is an
	// upgrade that the cancel of another emergency may follow.
	heard, contested bool
	// insist takes over from TFP1 or TFP6 once the peer has shown itself.
	insist *core.Timer
}

// straggle is twice the time in which the standard wants an answer.
func straggle(p *profile.Profile) time.Duration {
	span := func(t profile.Timer, c profile.Counter) time.Duration {
		return max(p.Timer(t), core.Shortest) * time.Duration(max(p.Counter(c), 1))
	}
	return 2 * max(span(profile.TFP1, profile.CFP1), span(profile.TFP4, profile.CFP4), span(profile.TFP6, profile.CFP6))
}

func (m *Machine) afterStraggle() time.Duration { return m.Mono + m.Straggle }

// ask begins the request for the stored type.
func (m *Machine) ask(r *core.Repeat) {
	m.trusted, m.heard = m.settled, false
	if m.contested = m.Emergency && m.Mono < m.cancelsSettled; m.contested {
		m.trusted = m.afterStraggle()
	}
	r.Begin(func() { m.request(r.Count > 1) })
}

func (m *Machine) request(repeat bool) {
	if m.settled = m.afterStraggle(); m.Emergency {
		m.raisesSettled = m.settled
	}
	switch {
	case m.Emergency && repeat:
		m.call.SendUpgrade(clauseUpgradeRepeat)
	case m.Emergency:
		m.call.SendUpgrade(clauseUpgrade)
	case repeat:
		m.call.SendCancel(clauseDowngradeRepeat)
	default:
		m.call.SendCancel(clauseDowngrade)
	}
}

func (m *Machine) asking() bool { return m.tfp1.Running() || m.tfp6.Running() || m.insist.Running() }

// answered reports whether the answer just heard counts, and ends the request if so.
func (m *Machine) answered() bool {
	m.heard = true
	if m.Mono < m.trusted {
		m.keepAsking()
		return false
	}
	core.Stop(m.tfp1.Timer, m.tfp6.Timer, m.insist)
	return true
}

// keepAsking goes on with the request, but its failure no longer ends the call:
// the peer may well have answered it.
func (m *Machine) keepAsking() {
	core.Stop(m.tfp1.Timer, m.tfp6.Timer)
	if m.Emergency && !m.tfp8.Running() {
		m.tfp8.Start()
	}
	if !m.insist.Running() {
		m.trusted = max(m.trusted, m.Mono)
		m.insist.Start()
	}
}

func (m *Machine) askAgain() {
	if m.Mono < m.trusted+2*m.Straggle {
		m.request(true)
		m.insist.Start()
		return
	}
	change, clause := "cancel", clauseDowngradeFailed
	if m.Emergency {
		change, clause = "emergency", clauseUpgradeFailed
	}
	m.Note(core.Because(clause, "%s may not have heard of the %s: no sure answer came", core.Name(m.Peer), change).With(core.CueDeny))
}
