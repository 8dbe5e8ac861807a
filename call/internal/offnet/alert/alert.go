// Package alert is the off-network emergency alert of one group (TS 24.379
// 12.2.3): our own alert, and the list of users in emergency. An alert through
// a server goes on the same list, so that one heard both ways is one alert.
package alert

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"talkaround/call/internal/core"
	"talkaround/call/internal/location"
	"talkaround/profile"
	"talkaround/wire"
)

// Clauses of TS 24.379.
const (
	clauseAny       = "24.379 12.2.3"
	clauseRaise     = clauseAny + ".1"
	clauseRepeat    = clauseAny + ".2"
	clauseHeard     = clauseAny + ".3"
	clauseHeardMore = clauseAny + ".4"
	clauseCancel    = clauseAny + ".5"
	clauseCancelled = clauseAny + ".6"
	clauseExpired   = clauseAny + ".7"
)

// Bounds on what peers can make us keep.
const (
	maxAlerts       = 128
	maxAcknowledged = 64
)

// Alert is a user in emergency.
type Alert struct {
	User, Alias, Organization, Location string
	// Since is on the monotonic clock.
	Since        time.Duration
	Acknowledged []string
	// Direct is true while the alert is sent or heard off-network, and Relayed
	// while a server has it.
	Direct, Relayed bool
	// TFE1 never runs for our own alert, nor while a server vouches for another's.
	TFE1 *core.Timer
	from netip.Addr
	// vouched is true while we would hear of the alert's end from a server.
	vouched bool
}

// Machine is one group's alerts.
type Machine struct {
	core.Scope
	Config *profile.Group
	State  core.State
	// List includes our own alert, oldest first.
	List []*Alert
	TFE2 *core.Timer
	// cancelled holds who acknowledged our cancel, until we raise the next alert.
	cancelled *Alert
}

// New makes a machine in E1.
func New(env *core.Env, g *profile.Group) *Machine {
	m := &Machine{Scope: core.Scope{Env: env, Subject: core.Subject{Group: g.ID}}, Config: g, State: core.E1}
	m.TFE2 = env.Timer(profile.TFE2, func() { m.sendAlert(clauseRepeat) })
	return m
}

// Up reports whether our own alert is raised.
func (m *Machine) Up() bool { return m.State == core.E2 }

// Ours is our own alert, or nil.
func (m *Machine) Ours() *Alert { return m.Find(m.Me()) }

// Raise puts the user in the emergency state, and sends the alert off-network.
func (m *Machine) Raise() {
	if m.MayRaise(m.Scope, clauseRaise) {
		m.Begin(m.Scope, core.Because(clauseRaise, "we raised an emergency alert"))
		m.Transmit()
	}
}

// MayRaise refuses, in the mode of the scope, an alert that cannot be raised.
func (m *Machine) MayRaise(s core.Scope, clause string) bool {
	switch {
	case m.Up():
		s.Refuse(core.Because(clause, "our alert is already up on %s", m.Config.Name))
	case !m.Config.AllowAlert:
		s.Refuse(core.Because(clause, "group %s allows no alert: its allow_alert is false", m.Config.Name))
	default:
		return s.Allowed(m.Profile.User.Allow.Alert, "alert", "raise an alert", clause)
	}
	return false
}

// Begin enters E2, and sends nothing.
func (m *Machine) Begin(s core.Scope, why core.Why) {
	m.Alerts, m.cancelled = append(m.Alerts, m.Group), nil
	a := m.add(m.Me())
	a.Organization, a.Location = m.Profile.User.Organization, m.Location.String()
	s.Enter(core.MachineAlert, &m.State, core.E2, why.With(core.CueEmergency))
}

// Transmit starts to send our alert off-network.
func (m *Machine) Transmit() {
	m.Ours().Direct, m.cancelled = true, nil
	m.sendAlert(clauseRaise)
}

func (m *Machine) sendAlert(clause string) {
	m.Ours().Location = m.Location.String()
	m.send(wire.Message{
		Type: wire.GroupEmergencyAlert, Originator: m.Me(),
		Organization: m.Profile.User.Organization, Location: location.Encode(m.Location, m.Wall),
	}, clause)
	m.TFE2.Start()
}

// Cancel ends our own alert off-network.
func (m *Machine) Cancel() {
	if !m.Up() {
		m.Refuse(core.Because(clauseCancel, "we have no alert up, and only its user can cancel another's"))
	} else if m.MayCancel(m.Scope, clauseCancel) {
		m.End(m.Scope, core.Because(clauseCancel, "we cancelled our alert"))
	}
}

// MayCancel refuses a user who has no right to cancel an alert.
func (m *Machine) MayCancel(s core.Scope, clause string) bool {
	return s.Allowed(m.Profile.User.Allow.CancelAlert, "cancel_alert", "cancel the alert", clause)
}

// End enters E1, and withdraws our alert.
func (m *Machine) End(s core.Scope, why core.Why) {
	m.Alerts = slices.DeleteFunc(m.Alerts, func(g string) bool { return g == m.Group })
	s.Enter(core.MachineAlert, &m.State, core.E1, why)
	m.Withdraw()
	m.Remove(m.Ours())
}

// Withdraw cancels our alert off-network, if it went out there. The CANCEL is
// sent once; who misses it unlists us when TFE1 runs out.
func (m *Machine) Withdraw() {
	if a := m.Ours(); a.Direct {
		m.TFE2.Stop()
		a.Direct, m.cancelled = false, &Alert{}
		m.send(wire.Message{Type: wire.GroupEmergencyAlertCancel, Originator: m.Me()}, clauseCancel)
	}
}

func (m *Machine) send(msg wire.Message, clause string) {
	msg.Group, msg.Sender = m.Config.ID, m.Me()
	m.Signal(m.Config.Address, m.Config.Priority.Emergency, &msg, clause)
}

// Receive handles one of the four alert messages.
func (m *Machine) Receive(msg *wire.Message, from netip.Addr) {
	a, ours := m.Find(msg.Originator), msg.Originator == m.Me()
	switch {
	case len(msg.Originator) > core.MaxID || len(msg.Sender) > core.MaxID:
		m.Drop(core.Because(clauseAny, "a user ID is longer than %d octets", core.MaxID))
	case msg.Type == wire.GroupEmergencyAlertCancelAck:
		if ours && m.cancelled != nil && m.cancelled.acknowledge(msg.Sender) {
			m.Note(core.Because(clauseAny, "%s acknowledged our cancel", core.Name(msg.Sender)))
		}
	case ours && msg.Type != wire.GroupEmergencyAlertAck:
		m.Drop(core.Because(clauseAny, "it is in our name, but we did not send it"))
	case msg.Type == wire.GroupEmergencyAlert:
		m.alerted(msg, from)
	case a == nil:
		m.Drop(core.Because(clauseAny, "we know of no alert by %s", core.Name(msg.Originator)))
	case msg.Type == wire.GroupEmergencyAlertCancel:
		m.Remove(a)
		m.Note(core.Because(clauseCancelled, "%s's alert was cancelled", core.Name(a.User)))
		m.send(wire.Message{Type: wire.GroupEmergencyAlertCancelAck, Originator: a.User}, clauseCancelled)
	case a.acknowledge(msg.Sender) && ours:
		m.Note(core.Because(clauseAny, "%s acknowledged our alert", core.Name(msg.Sender)))
	}
}

func (m *Machine) alerted(msg *wire.Message, from netip.Addr) {
	a := m.hear(m.Scope, Alert{User: msg.Originator, Organization: msg.Organization, Location: location.Describe(msg.Location)}, clauseHeard, clauseHeardMore)
	a.TFE1.Start()
	if !a.Direct {
		a.Direct, a.from = true, from
		a.acknowledge(m.Me())
		m.send(wire.Message{Type: wire.GroupEmergencyAlertAck, Originator: a.User}, clauseHeard)
	}
}

// Relay lists another user's alert that a server tells of.
func (m *Machine) Relay(s core.Scope, told Alert, clause string) {
	a := m.hear(s, told, clause, clause)
	if a.Relayed, a.vouched = true, true; !a.Direct {
		a.TFE1.Stop()
	}
}

// ServerGone lets the alerts that only a server told of lapse like any that is
// no longer heard: their cancel would not reach us.
func (m *Machine) ServerGone() {
	for _, a := range m.List {
		if a.vouched && !a.TFE1.Running() {
			a.TFE1.Start()
		}
		a.vouched = false
	}
}

// hear sounds the alarm for a new alert, and follows the moves of a listed one.
func (m *Machine) hear(s core.Scope, told Alert, clauseNew, clauseMore string) *Alert {
	a, organization := m.Find(told.User), core.Shorten(told.Organization, core.MaxID)
	if a != nil {
		if a.Organization = cmp.Or(a.Organization, organization); told.Location != "" && !location.Same(told.Location, a.Location) {
			a.Location = told.Location
			s.Note(core.Because(clauseMore, "%s is now at %s", core.Name(a.User), a.Location))
		}
		return a
	}
	if len(m.List) >= maxAlerts {
		m.makeRoom()
	}
	a = m.add(told.User)
	a.Organization, a.Location, a.Alias = organization, told.Location, core.Shorten(told.Alias, core.MaxID)
	way := ""
	if s.OnNetwork {
		way = ", through the server"
	}
	s.Note(core.Because(clauseNew, "EMERGENCY ALERT from %s%s%s%s%s",
		core.Name(a.User), after(" as ", a.Alias), after(" of ", a.Organization), after(" at ", a.Location), way).With(core.CueEmergency))
	return a
}

// makeRoom unlists the oldest alert from the address that has raised the most,
// so that one sender's flood cannot push out anyone else's. A server counts as
// one sender.
func (m *Machine) makeRoom() {
	raised := map[netip.Addr]int{}
	others := slices.DeleteFunc(slices.Clone(m.List), func(a *Alert) bool { return a.User == m.Me() })
	for _, a := range others {
		raised[a.from]++
	}
	m.Remove(slices.MaxFunc(others, func(a, b *Alert) int { return raised[a.from] - raised[b.from] }))
}

func after(word, text string) string {
	if text == "" {
		return ""
	}
	return word + text
}

func (a *Alert) acknowledge(user string) bool {
	fresh := len(a.Acknowledged) < maxAcknowledged && !slices.Contains(a.Acknowledged, user)
	if fresh {
		a.Acknowledged = append(a.Acknowledged, strings.Clone(user))
	}
	return fresh
}

// Find gives a user's alert, or nil.
func (m *Machine) Find(user string) *Alert {
	if i := slices.IndexFunc(m.List, func(a *Alert) bool { return a.User == user }); i >= 0 {
		return m.List[i]
	}
	return nil
}

func (m *Machine) add(user string) *Alert {
	a := &Alert{User: strings.Clone(user), Since: m.Mono}
	a.TFE1 = m.Timer(profile.TFE1, func() {
		if a.Direct = false; a.vouched {
			return
		}
		m.Remove(a)
		m.Note(core.Because(clauseExpired, "%s's alert is no longer heard, though nobody cancelled it: TFE1 ran out",
			core.Name(a.User)).With(core.CueAttention))
	})
	m.List = append(m.List, a)
	return a
}

// Remove unlists an alert.
func (m *Machine) Remove(a *Alert) {
	a.TFE1.Stop()
	m.List = slices.DeleteFunc(m.List, func(o *Alert) bool { return o == a })
}
