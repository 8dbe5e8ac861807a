// Package alert is the off-network emergency alert of one group (TS 24.379
// 12.2.3): our own alert, and the list of users in emergency.
package alert

import (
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
	User, Organization, Location string
	// Since is on the monotonic clock.
	Since        time.Duration
	Acknowledged []string
	// TFE1 never runs for our own alert.
	TFE1 *core.Timer
	from netip.Addr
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

// Raise puts the user in the emergency state.
func (m *Machine) Raise() {
	switch {
	case m.Up():
		m.Refuse(core.Because(clauseRaise, "our alert is already up on %s", m.Config.Name))
	case !m.Config.AllowAlert:
		m.Refuse(core.Because(clauseRaise, "group %s allows no alert: its allow_alert is false", m.Config.Name))
	case m.Allowed(m.Profile.User.Allow.Alert, "alert", "raise an alert", clauseRaise):
		m.Alerts, m.cancelled = append(m.Alerts, m.Group), nil
		m.add(m.Me()).Organization = m.Profile.User.Organization
		m.Enter(core.MachineAlert, &m.State, core.E2, core.Because(clauseRaise, "we raised an emergency alert").With(core.CueEmergency))
		m.sendAlert(clauseRaise)
	}
}

func (m *Machine) sendAlert(clause string) {
	m.find(m.Me()).Location = m.Location.String()
	m.send(wire.Message{
		Type: wire.GroupEmergencyAlert, Originator: m.Me(),
		Organization: m.Profile.User.Organization, Location: location.Encode(m.Location, m.Wall),
	}, clause)
	m.TFE2.Start()
}

// Cancel ends our own alert. The CANCEL is sent once; who misses it unlists us
// when TFE1 runs out.
func (m *Machine) Cancel() {
	switch {
	case !m.Up():
		m.Refuse(core.Because(clauseCancel, "we have no alert up, and only its user can cancel another's"))
	case m.Allowed(m.Profile.User.Allow.CancelAlert, "cancel_alert", "cancel the alert", clauseCancel):
		m.Alerts = slices.DeleteFunc(m.Alerts, func(g string) bool { return g == m.Group })
		m.TFE2.Stop()
		m.remove(m.find(m.Me()))
		m.cancelled = &Alert{}
		m.Enter(core.MachineAlert, &m.State, core.E1, core.Because(clauseCancel, "we cancelled our alert"))
		m.send(wire.Message{Type: wire.GroupEmergencyAlertCancel, Originator: m.Me()}, clauseCancel)
	}
}

func (m *Machine) send(msg wire.Message, clause string) {
	msg.Group, msg.Sender = m.Config.ID, m.Me()
	m.Signal(m.Config.Address, m.Config.Priority.Emergency, &msg, clause)
}

// Receive handles one of the four alert messages.
func (m *Machine) Receive(msg *wire.Message, from netip.Addr) {
	a, ours := m.find(msg.Originator), msg.Originator == m.Me()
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
		m.alerted(a, msg, from)
	case a == nil:
		m.Drop(core.Because(clauseAny, "we know of no alert by %s", core.Name(msg.Originator)))
	case msg.Type == wire.GroupEmergencyAlertCancel:
		m.remove(a)
		m.Note(core.Because(clauseCancelled, "%s's alert was cancelled", core.Name(a.User)))
		m.send(wire.Message{Type: wire.GroupEmergencyAlertCancelAck, Originator: a.User}, clauseCancelled)
	case a.acknowledge(msg.Sender) && ours:
		m.Note(core.Because(clauseAny, "%s acknowledged our alert", core.Name(msg.Sender)))
	}
}

func (m *Machine) alerted(a *Alert, msg *wire.Message, from netip.Addr) {
	where := location.Describe(msg.Location)
	if a != nil {
		if where != "" && where != a.Location {
			a.Location = where
			m.Note(core.Because(clauseHeardMore, "%s is now at %s", core.Name(a.User), where))
		}
		a.TFE1.Start()
		return
	}
	if len(m.List) >= maxAlerts {
		m.makeRoom()
	}
	a = m.add(msg.Originator)
	a.from = from
	a.Organization, a.Location = core.Shorten(msg.Organization, core.MaxID), where
	a.TFE1.Start()
	a.acknowledge(m.Me())
	m.Note(core.Because(clauseHeard, "EMERGENCY ALERT from %s%s%s",
		core.Name(a.User), after(" of ", a.Organization), after(" at ", where)).With(core.CueEmergency))
	m.send(wire.Message{Type: wire.GroupEmergencyAlertAck, Originator: a.User}, clauseHeard)
}

// makeRoom unlists the oldest alert from the address that has raised the most,
// so that one sender's flood cannot push out anyone else's.
func (m *Machine) makeRoom() {
	raised := map[netip.Addr]int{}
	for _, a := range m.List {
		if a.from.IsValid() {
			raised[a.from]++
		}
	}
	m.remove(slices.MaxFunc(m.List, func(a, b *Alert) int { return raised[a.from] - raised[b.from] }))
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

func (m *Machine) find(user string) *Alert {
	if i := slices.IndexFunc(m.List, func(a *Alert) bool { return a.User == user }); i >= 0 {
		return m.List[i]
	}
	return nil
}

func (m *Machine) add(user string) *Alert {
	a := &Alert{User: strings.Clone(user), Since: m.Mono}
	a.TFE1 = m.Timer(profile.TFE1, func() {
		m.remove(a)
		m.Note(core.Because(clauseExpired, "%s's alert is no longer heard, though nobody cancelled it: TFE1 ran out",
			core.Name(a.User)).With(core.CueAttention))
	})
	m.List = append(m.List, a)
	return a
}

func (m *Machine) remove(a *Alert) {
	a.TFE1.Stop()
	m.List = slices.DeleteFunc(m.List, func(o *Alert) bool { return o == a })
}
