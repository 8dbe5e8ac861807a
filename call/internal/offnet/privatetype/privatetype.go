// Package privatetype is the call type control state machine of an off-network
// private call (TS 24.379 11.2.3): normal or emergency.
package privatetype

import (
	"talkaround/call/internal/core"
	"talkaround/profile"
)

// Clauses of TS 24.379.
const (
	ClauseOutgoing        = "24.379 11.2.3.4.2"
	clauseEstablished     = "24.379 11.2.3.4.4"
	clauseUpgrade         = "24.379 11.2.3.4.5.1"
	clauseUpgradeRepeat   = "24.379 11.2.3.4.5.2"
	ClauseUpgradeAccepted = "24.379 11.2.3.4.5.3"
	clauseUpgradeRejected = "24.379 11.2.3.4.5.4"
	clauseUpgradeFailed   = "24.379 11.2.3.4.5.5"
	ClausePeerUpgrades    = "24.379 11.2.3.4.5.6"
	clauseDowngrade       = "24.379 11.2.3.4.6.1"
	clauseDowngradeRepeat = "24.379 11.2.3.4.6.2"
	clauseDowngradeAcked  = "24.379 11.2.3.4.6.3"
	clauseDowngradeFailed = "24.379 11.2.3.4.6.4"
	ClausePeerDowngrades  = "24.379 11.2.3.4.6.5"
	clauseLapse           = "24.379 11.2.3.4.6A"
	clauseRelease         = "24.379 11.2.3.4.7"
)

// Call is what the machine needs of private call control.
type Call interface {
	// OfferAnew makes the SDP of an upgrade.
	OfferAnew()
	// SendUpgrade and SendCancel send one SETUP REQUEST or EMERGENCY CANCEL.
	SendUpgrade(clause string)
	SendCancel(clause string)
	// RestoreMedia returns to the SDP of the set-up, as an emergency ends.
	RestoreMedia()
	// Abandon ends a call whose peer no longer answers.
	Abandon(core.Why)
}

// Machine holds one private call's type.
type Machine struct {
	core.Scope
	call  Call
	State core.State
	// Emergency is the stored type.
	Emergency bool
	// Outgoing is true while we are the caller. Whoever upgrades becomes it, so
	// after crossed upgrades both are.
	Outgoing bool
	// Wanted is true if the user answered by asking for an emergency call.
	Wanted bool

	tfp1, tfp6 *core.Repeat
	tfp8       *core.Timer
	late
}

// New makes a machine in Q0.
func New(s core.Scope, call Call) *Machine {
	m := &Machine{Scope: s, call: call, State: core.Q0}
	m.tfp1 = s.Repeat(profile.TFP1, profile.CFP1, func() {
		call.Abandon(core.Because(clauseUpgradeFailed, "%s did not answer the upgrade, so the call is over", core.Name(s.Peer)))
	})
	m.tfp6 = s.Repeat(profile.TFP6, profile.CFP6, func() {
		call.Abandon(core.Because(clauseDowngradeFailed, "%s did not answer the cancel, so the call is over", core.Name(s.Peer)))
	})
	m.tfp8 = s.Timer(profile.TFP8, func() {
		m.lower(core.Because(clauseLapse, "the emergency lapsed: TFP8 ran out"))
		call.RestoreMedia()
	})
	m.Straggle, m.insist = straggle(s.Profile), s.Alarm(m.askAgain)
	m.insist.Value = m.Straggle / 6 // with the default timers, as long as TFP1
	return m
}

// Timers lists the machine's timers.
func (m *Machine) Timers() []*core.Timer { return []*core.Timer{m.tfp8, m.tfp1.Timer, m.tfp6.Timer} }

func (m *Machine) enter(to core.State, why core.Why) {
	core.Stop(append(m.Timers(), m.insist)...)
	if m.State == core.Q2 && to == core.Q1 {
		m.cancelsSettled = m.afterStraggle()
	}
	m.Emergency = to == core.Q2
	m.Enter(core.MachinePrivateType, &m.State, to, why)
}

func (m *Machine) lower(why core.Why) { m.enter(core.Q1, why) }

func (m *Machine) raise(why core.Why) { m.enter(core.Q2, why.With(core.CueEmergency)) }

// MayRaise reports whether the user may ask for an emergency, and refuses if not.
func MayRaise(s core.Scope, clause string) bool {
	return s.Allowed(s.Profile.User.Allow.PrivateEmergency, "private_emergency", "make an emergency private call", clause)
}

// MayCancel reports whether the user may end the emergency, and refuses if not.
func MayCancel(s core.Scope, ours bool, clause string) bool {
	action := "cancel " + core.Name(s.Peer).String() + "'s emergency"
	return ours || s.Allowed(s.Profile.User.Allow.CancelPrivateEmergency, "cancel_private_emergency", action, clause)
}

// Establish enters the state of the stored type.
func (m *Machine) Establish() {
	// The set-up's ACCEPT looks like an upgrade's, and an emergency's request too.
	if m.Outgoing || m.Emergency {
		m.settled = m.afterStraggle()
	}
	if !m.Emergency {
		m.lower(core.Because(clauseEstablished, "a normal private call"))
		if m.Wanted {
			m.Upgrade()
		}
		return
	}
	if m.Outgoing {
		m.raisesSettled = m.settled
	}
	m.raise(core.Because(clauseEstablished, "an emergency private call with %s", core.Name(m.Peer)))
	m.tfp8.Start()
}

// Release returns to Q0 as the call ends.
func (m *Machine) Release() {
	m.Emergency, m.Wanted = false, false
	if m.State != core.Q0 {
		m.enter(core.Q0, core.Because(clauseRelease, "out of the call"))
	}
}

// Upgrade asks the peer to make the call an emergency call.
func (m *Machine) Upgrade() {
	switch {
	case m.State == core.Q0:
		m.Refuse(core.Because(clauseUpgrade, "the private call is not connected yet"))
	case m.State == core.Q2:
		m.Refuse(core.Because(clauseUpgrade, "the call is already an emergency call"))
	case MayRaise(m.Scope, clauseUpgrade):
		m.Outgoing = true
		m.raise(core.Because(clauseUpgrade, "we upgraded the private call to emergency"))
		m.call.OfferAnew()
		m.ask(m.tfp1)
	}
}

// Upgrading reports whether our upgrade awaits the peer's answer.
func (m *Machine) Upgrading() bool { return m.State == core.Q2 && m.asking() }

// UpgradeAccepted handles an ACCEPT while Upgrading.
func (m *Machine) UpgradeAccepted() {
	if !m.answered() {
		return
	}
	if !m.tfp8.Running() {
		m.tfp8.Start()
	}
	m.Note(core.Because(ClauseUpgradeAccepted, "%s accepted the emergency", core.Name(m.Peer)))
}

// UpgradeRejected goes on with the call as it was.
func (m *Machine) UpgradeRejected(reason string) {
	if m.contested && !m.answered() {
		m.Drop(core.Because(clauseUpgradeRejected, "it may be a late answer to our last upgrade, so we ask again"))
		return
	}
	m.lower(core.Because(clauseUpgradeRejected, "%s rejected the upgrade: %s", core.Name(m.Peer), reason).With(core.CueDeny))
	m.call.RestoreMedia()
}

// PeerUpgrades handles a usable emergency SETUP REQUEST within the call. A
// repeat leaves TFP8 alone. A new request restarts it: the peer's last emergency
// may have lapsed before ours, and this one must not end with that.
func (m *Machine) PeerUpgrades(repeat bool) {
	m.settled = m.afterStraggle()
	switch {
	case m.State == core.Q1:
		// If we asked too a moment ago, the emergency may as well be ours.
		m.Outgoing = m.Mono < m.raisesSettled
		m.raise(core.Because(ClausePeerUpgrades, "%s upgraded the private call to emergency", core.Name(m.Peer)))
		m.tfp8.Start()
	case m.Upgrading():
		m.keepAsking()
	case !repeat:
		m.tfp8.Start()
	}
}

// Cancel returns the call to normal at the user's request.
func (m *Machine) Cancel() {
	if m.State != core.Q2 {
		m.Refuse(core.Because(clauseDowngrade, "the private call has no emergency to cancel"))
		return
	}
	if MayCancel(m.Scope, m.Outgoing, clauseDowngrade) {
		m.lower(core.Because(clauseDowngrade, "we cancelled the private call's emergency"))
		m.ask(m.tfp6)
	}
}

// CancelAcknowledged handles an EMERGENCY CANCEL ACK.
func (m *Machine) CancelAcknowledged() {
	if m.State != core.Q1 || !m.asking() {
		m.Drop(core.Because(clauseDowngradeAcked, "no cancel of ours awaits it"))
		return
	}
	m.call.RestoreMedia()
	if m.answered() {
		m.Note(core.Because(clauseDowngradeAcked, "%s confirmed the cancel", core.Name(m.Peer)))
	}
}

// PeerCancels handles an EMERGENCY CANCEL, and reports whether to acknowledge it.
// theirs is true if it names the peer as the emergency's caller.
func (m *Machine) PeerCancels(theirs bool) bool {
	m.cancelsSettled = m.afterStraggle()
	switch {
	case m.Upgrading() && (m.contested || theirs && !m.heard):
		m.trusted, m.contested = m.afterStraggle(), true
		m.Drop(core.Because(ClausePeerDowngrades, "it may be meant for an earlier emergency, so ours stands"))
		return false
	case m.State == core.Q2:
		m.lower(core.Because(ClausePeerDowngrades, "%s cancelled the private call's emergency", core.Name(m.Peer)))
		// A request of ours that is still on its way would raise it again there.
		if m.Mono < m.raisesSettled {
			m.trusted = m.raisesSettled
			m.keepAsking()
		}
	}
	m.call.RestoreMedia()
	return true
}
