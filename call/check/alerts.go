package check

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"talkaround/call/internal/core"
	"talkaround/call/internal/location"
	"talkaround/profile"
	"talkaround/wire"
)

type alert struct {
	Alert
	first, last sighting
	// heardBy holds each address's latest ALERT ACK.
	heardBy map[netip.Addr]sighting
	// raised is true if the capture holds the first ALERT, the only one that is acknowledged.
	raised, cancelled bool
}

func (c *Checker) alert(s sighting, m *wire.Message) {
	key := [2]string{m.Group, m.Originator}
	about := sum(key)
	a := c.alerts.byKey[key]
	if a != nil && (c.expired(a) || a.cancelled && m.Type == wire.GroupEmergencyAlert) {
		c.alerts.remove(key)
		a = nil
	}
	switch t := m.Type; {
	case t == wire.GroupEmergencyAlert:
		if a == nil {
			a = c.raise(s, m)
		}
		a.last, a.Location = s, location.Describe(m.Location)
		c.repeat(s, alerts, about)
		c.awaitAcks(s, a)
	case a == nil:
	case t == wire.GroupEmergencyAlertAck:
		c.acknowledged(s, a, m.Sender)
	case t == wire.GroupEmergencyAlertCancel && !a.cancelled:
		a.cancelled = true
		c.stop(c.runOf(a.first.from, alerts, about))
		for _, member := range c.senders.keys {
			if _, heard := a.heardBy[member]; heard && c.sender(member).wasOn(m.Group, s.at) {
				c.owe(s, debt{member, toAlertCancel, about}, prompt)
			}
		}
	case t == wire.GroupEmergencyAlertCancelAck:
		c.settle(s.from, about, toAlertCancel)
		if _, heard := a.heardBy[s.from]; !heard && a.raised && len(a.heardBy) < maxMembers {
			c.unpaid(a.first, s.from, toAlert)
		}
	}
}

func (c *Checker) raise(s sighting, m *wire.Message) *alert {
	group := strings.Clone(m.Group)
	key := [2]string{group, strings.Clone(m.Originator)}
	a, _ := c.alerts.at(key)
	*a = alert{
		Alert: Alert{Group: group, User: key[1], Organization: core.Shorten(m.Organization, core.MaxID), First: s.wall},
		first: s, heardBy: map[netip.Addr]sighting{}, raised: c.whole != nil || s.at-c.began > c.profile.Timer(profile.TFE2),
	}
	return a
}

// awaitAcks blames each handset of the group that has yet to acknowledge an alert.
func (c *Checker) awaitAcks(s sighting, a *alert) {
	if !a.raised {
		return
	}
	c.after(prompt, func() {
		for i, member := range c.senders.values {
			at := c.senders.keys[i]
			if _, heard := a.heardBy[at]; !heard && at != s.from && !member.shared && len(a.heardBy) < maxMembers && member.wasOn(a.Group, s.at) {
				c.unpaid(s, at, toAlert)
			}
		}
	})
}

func (c *Checker) acknowledged(s sighting, a *alert, user string) {
	before, heard := a.heardBy[s.from]
	if limit := c.profile.Timer(profile.TFE1); heard && s.at-before.at > prompt && early(s.at-before.at, limit) && !c.sender(s.from).shared {
		c.find(absence, ruleTimeLimit.citing("24.379 12.2.3.7"), s, a.User, fmt.Sprintf("an alert to be remembered for %s (TFE1), and acknowledged once", limit),
			"another ALERT ACK %s after frame %d, unless a CANCEL was missed or it restarted", brief(s.at-before.at), before.frame)
	}
	if heard || len(a.heardBy) < maxMembers {
		a.heardBy[s.from] = s
	}
	if user = keepID(user); len(a.Acknowledged) < core.MaxHeard && !slices.Contains(a.Acknowledged, user) {
		a.Acknowledged = append(a.Acknowledged, strings.Clone(user))
	}
}

func (c *Checker) expired(a *alert) bool { return c.now-a.last.at > c.profile.Timer(profile.TFE1) }
