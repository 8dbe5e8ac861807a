package call

import (
	"slices"
	"strings"

	"talkaround/call/internal/core"
	offalert "talkaround/call/internal/offnet/alert"
	"talkaround/call/internal/onnet/alert"
	"talkaround/call/internal/onnet/conference"
	ongroup "talkaround/call/internal/onnet/group"
	"talkaround/call/internal/sipua"
	"talkaround/wire/mcxml"
	"talkaround/wire/sipmsg"
)

// news is what the server tells of each group beside its call, in the profile's
// order. It is empty until there is a client.
type news struct {
	alerts  []*alert.Machine
	rosters []*conference.Roster
}

func (h *Handset) startNews() {
	for i, call := range h.online {
		alerts, roster := alert.New(h.client, call, h.groups[i].alert), conference.New(h.client, call)
		h.alerts, h.rosters = append(h.alerts, alerts), append(h.rosters, roster)
		call.Observe(func(m *sipmsg.Message, info mcxml.Info) bool { return roster.Hear(info) || alerts.Hear(m, info) })
	}
	h.client.OnMessage(func(in *sipua.Incoming, info mcxml.Info) bool { return alert.Deliver(h.alerts, in, info) })
}

func (h *Handset) followNews() {
	for i := range h.alerts {
		h.alerts[i].Follow()
		h.rosters[i].Follow()
	}
}

func (h *Handset) alertsOf(g *talkgroup) *alert.Machine { return h.alerts[slices.Index(h.groups, g)] }

func (h *Handset) raiseAlert() {
	if h.client == nil {
		h.selected.alert.Raise()
	} else {
		h.alertsOf(h.selected).Raise(h.direct)
	}
}

// cancelAlert takes the selected group's alert, or else the first that is up.
func (h *Handset) cancelAlert() {
	g := h.selected
	up := func(g *talkgroup) bool { return g.alert.Up() || h.client != nil && h.alertsOf(g).Cancellable() }
	if i := slices.IndexFunc(h.groups, up); i >= 0 && !up(g) {
		g = h.groups[i]
	}
	if h.client == nil {
		g.alert.Cancel()
	} else {
		h.alertsOf(g).Cancel()
	}
}

// dismiss cancels another user's alert: on the selected group, or else on the first that has it.
func (h *Handset) dismiss(c Command) {
	if !h.needOnline() {
		return
	}
	for _, g := range append([]*talkgroup{h.selected}, h.groups...) {
		var users []string
		for _, a := range g.alert.List {
			if a.User != h.env.Me() && (a.User == c.operand || strings.EqualFold(core.Name(a.User).String(), c.operand)) {
				users = append(users, a.User)
			}
		}
		if len(users) == 1 {
			h.alertsOf(g).Dismiss(users[0])
			return
		} else if len(users) > 1 {
			h.client.Refuse(core.Because("", "%.80q could be %s: give the whole ID", c.operand, strings.Join(users, " or ")))
			return
		}
	}
	h.client.Refuse(core.Because("", "no other user called %.80q has an alert up", c.operand))
}

// probe asks whether the group has a call, in the mode that PTT uses.
func (h *Handset) probe() {
	if g := h.selected; h.onNetwork() && !g.Engaged() {
		h.rosters[slices.Index(h.groups, g)].Probe(h.alertsOf(g).Learn)
	} else {
		g.Probe()
	}
}

// endsEmergency reports whether a cancel that would go to this call is instead
// for the group's emergency, which we can end without being in the call.
func endsEmergency(c groupCall) bool {
	call, online := c.(*ongroup.Call)
	return online && call.State != core.S2 && call.State != core.S3
}

// addNews completes the status of a group's on-network side.
func (h *Handset) addNews(s *GroupStatus, g *talkgroup) {
	alerts, roster := h.alertsOf(g), h.rosters[slices.Index(h.groups, g)]
	if alerts.Kind != 0 {
		s.GroupState, s.GroupStateBy = alerts.Kind.Word(), alerts.By
	}
	s.EndingEmergency, s.Probe = alerts.Ending(), Probe(roster.Finding)
	for _, m := range roster.Members {
		s.Participants = append(s.Participants, Participant{User: m.User, Alias: m.Alias})
	}
}

func alertModes(a *offalert.Alert) []Mode {
	modes := []Mode{}
	if a.Relayed {
		modes = append(modes, OnNetwork)
	}
	if a.Direct {
		modes = append(modes, OffNetwork)
	}
	return modes
}

// Participant is a user in a call through the server.
type Participant struct {
	User string `json:"user"`
	// Alias is the functional alias, if the server tells one.
	Alias string `json:"alias,omitempty"`
}

// Probe is what the server said when the probe command asked for a group's call.
type Probe string

// The outcomes of a probe through the server.
const (
	ProbeAsking = Probe(conference.Asking)
	ProbeCall   = Probe(conference.Running)
	ProbeNoCall = Probe(conference.NoCall)
	ProbeUntold = Probe(conference.Untold) // the server answers neither way
)
