// Package alert is what a group's members tell each other through a server
// outside its call (TS 24.379 12.1): emergency alerts, and the group's state of
// emergency or imminent peril. The list of alerts is the off-network machine's,
// which also takes our alert over when the server fails it.
package alert

import (
	"cmp"
	"slices"

	"talkaround/call/internal/core"
	"talkaround/call/internal/location"
	offalert "talkaround/call/internal/offnet/alert"
	"talkaround/call/internal/onnet/client"
	"talkaround/call/internal/onnet/group"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// Clauses of TS 24.379.
const (
	clauseRaise   = "24.379 12.1.1.1"
	clauseCancel  = "24.379 12.1.1.2"
	clauseReceive = "24.379 12.1.1.3"
	clauseGroup   = "24.379 12.1.1.5"
)

// Machine is one group's alerts and state, as the server has them.
type Machine struct {
	core.Scope
	client *client.Client
	call   *group.Call
	list   *offalert.Machine
	own
	standing
	// dismissal is our cancel of the alert of the user dismissed.
	dismissal request
	dismissed string
	// usable is what the client was at the last Follow.
	usable bool
}

// New makes the machine of the group that has this call and list.
func New(c *client.Client, call *group.Call, list *offalert.Machine) *Machine {
	m := &Machine{Scope: call.Scope, client: c, call: call, list: list}
	m.patience = c.Alarm(func() { m.fallBack("the server has not taken it yet") })
	return m
}

// Follow keeps up with the server's coming and going, and with the call.
func (m *Machine) Follow() {
	if usable := m.client.Usable(); usable != m.usable {
		if m.usable, m.stalled = usable, false; !usable {
			m.lose()
			m.serverGone()
		}
	}
	m.followCall()
	m.pursue()
}

// Quit keeps an alert that stands at the server from going out off-network
// just as the program stops.
func (m *Machine) Quit() {
	m.usable = false
	m.lose()
}

// lose gives up what only the server could have finished or kept true.
func (m *Machine) lose() {
	m.sent.stop()
	m.patience.Stop()
	m.dismissal.fail("the server is gone")
	m.ending.fail("the server is gone")
	m.list.ServerGone()
	m.Kind, m.By, m.current = 0, "", false
}

// Deliver takes a MESSAGE for whichever group it concerns, and reports whether
// there is one.
func Deliver(machines []*Machine, in *sipua.Incoming, info mcxml.Info) bool {
	receipt := sipua.IsTrue(info.AlertReceived) || sipua.IsTrue(info.EmergencyReceived)
	i := slices.IndexFunc(machines, func(m *Machine) bool { return m.Group == cmp.Or(info.CallingGroup, info.RequestURI) })
	if i < 0 && receipt && info.CallingGroup == "" {
		// A receipt need not name its group.
		i = slices.IndexFunc(machines, (*Machine).awaitsReceipt)
	}
	switch {
	case i >= 0 && receipt:
		return (info.ClientID == "" || info.ClientID == machines[i].client.ID) && machines[i].receipt(info)
	case i >= 0:
		alert, state := machines[i].Hear(in.Message, info), machines[i].Learn(info)
		return alert || state
	case sipua.IsTrue(info.Alert) && !receipt:
		machines[0].client.Note(core.Because(clauseReceive, "EMERGENCY ALERT from %.255s through the server, on %.255q, which is no group of the profile",
			sender(in.Message, info), info.CallingGroup).With(core.CueEmergency))
		return true
	}
	return false
}

func sender(msg *sipmsg.Message, info mcxml.Info) string {
	return core.Shorten(cmp.Or(info.CallingUser, info.OriginatedBy, sipmsg.URI(msg.Get("P-Asserted-Identity")), sipmsg.URI(msg.Get("From"))), core.MaxID)
}

// Hear takes the alert or its cancel from a MESSAGE, or from a request of the
// call, and reports whether there was one.
func (m *Machine) Hear(msg *sipmsg.Message, info mcxml.Info) bool {
	by := sender(msg, info)
	switch {
	case sipua.IsTrue(info.Alert) && by == m.Me():
		m.adopt()
	case sipua.IsTrue(info.Alert):
		where, err := location.In(msg)
		m.list.Relay(m.Scope, offalert.Alert{User: by, Alias: info.Alias, Organization: info.Organization, Location: where.String()}, clauseReceive)
		if err != nil {
			m.Note(core.Because(clauseReceive, "the location in %s's alert cannot be read: %v", core.Name(by), err))
		}
	case sipua.CancelsAlert(msg, info):
		user := cmp.Or(info.OriginatedBy, by)
		return (msg.Method == "MESSAGE" || m.list.Find(user) != nil) && m.unlist(user, by)
	default:
		return false
	}
	return true
}

func (m *Machine) unlist(user, by string) bool {
	switch a := m.list.Find(user); {
	case user == m.Me():
		return m.cancelledBy(by)
	case a == nil:
		m.Note(core.Because(clauseReceive, "%s's alert, which we do not list, was cancelled", core.Name(user)))
	case by == user:
		m.list.Remove(a)
		m.Note(core.Because(clauseReceive, "%s's alert was cancelled through the server", core.Name(user)))
	default:
		m.list.Remove(a)
		m.Note(core.Because(clauseReceive, "%s's alert was cancelled by %s through the server", core.Name(user), core.Name(by)))
	}
	return true
}

// Dismiss asks the server to cancel another user's alert.
func (m *Machine) Dismiss(user string) {
	switch a := m.list.Find(user); {
	case a == nil || !a.Relayed:
		m.Refuse(core.Because(clauseCancel, "the server has told of no alert by %s", core.Name(user)))
	case !m.list.MayCancel(m.Scope, clauseCancel) ||
		!m.Allowed(m.Profile.User.Allow.CancelEmergency, "cancel_emergency", "cancel another's alert", clauseCancel):
	case m.mayAsk(&m.dismissal, clauseCancel):
		m.dismissed = user
		m.send(&m.dismissal, mcxml.Info{Alert: new(false), OriginatedBy: user}, nil, func(cause string) {
			m.Refuse(core.Because(clauseCancel, "%s's alert may still stand: %s", core.Name(user), cause).With(core.CueDeny))
		})
	}
}

func (m *Machine) awaitsReceipt() bool {
	return m.sent.open() || m.receiptDue || m.dismissal.open() || m.ending.open() || m.cancelling
}

// receipt takes the server's word on a request of ours.
func (m *Machine) receipt(info mcxml.Info) bool {
	switch another := info.OriginatedBy != "" && info.OriginatedBy != m.Me(); {
	case m.ending.open() && info.Emergency != nil, sipua.IsTrue(info.EmergencyReceived):
		m.ended(info)
	case info.Alert == nil:
		return false
	case !another && (!m.dismissal.open() || m.sent.open()):
		m.confirmed(*info.Alert)
	case *info.Alert:
		m.dismissal.fail("the server keeps it")
	default:
		m.dismissal.stop()
		m.unlist(cmp.Or(info.OriginatedBy, m.dismissed), m.Me())
	}
	return true
}
