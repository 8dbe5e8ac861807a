package call

import (
	"fmt"
	"slices"

	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
	"talkaround/call/internal/offnet/alert"
	"talkaround/call/internal/offnet/broadcast"
	"talkaround/call/internal/offnet/private"
	onprivate "talkaround/call/internal/onnet/private"
	"talkaround/wire"
)

// Status takes a snapshot. It makes no step: a timer that is overdue shows
// no time left.
func (h *Handset) Status(now Instant) Status {
	s := Status{
		User: h.env.Me(), Address: h.env.Address, SSRC: h.env.SSRC, Location: h.env.Location.String(),
		PTT: h.pttDown(), Target: TargetGroup, Echo: h.echo.on, Withheld: h.throttle.withheld,
	}
	if m := h.target.Session(); !m.Relayed() {
		s.SSRC = m.Floor.SSRC
	}
	if a := h.survey.last; a != nil {
		s.LastAttempt = new(*a)
	}
	if p := h.playback; p != nil {
		s.Playing, s.PlayingLeft = p.name, length(len(p.Frames)-p.Sent).Seconds()
	}
	for _, g := range h.groups {
		gs := groupStatus(g, now)
		s.Groups = append(s.Groups, gs)
		if g == h.selected {
			s.GroupStatus = gs
		}
		s.Alerts = append(s.Alerts, alertStatus(g.alert, now)...)
	}
	for _, p := range h.privates {
		s.PrivateCalls = append(s.PrivateCalls, privateStatus(p, p == h.target, now))
		if p == h.target {
			s.Target = TargetPrivate
		}
	}
	for _, p := range h.relayed.List {
		s.PrivateCalls = append(s.PrivateCalls, relayedStatus(p, p == h.target, now))
		if p == h.target {
			s.Target = TargetPrivate
		}
	}
	for _, b := range h.broadcasts {
		s.Broadcasts = append(s.Broadcasts, broadcastStatus(b, b == h.target, now))
		if b == h.target {
			s.Target = TargetBroadcast
		}
	}
	h.addOnline(&s, now)
	var talkers []string
	for _, m := range h.sessions {
		talkers = append(talkers, m.Control.Talker())
	}
	for _, p := range h.env.Heard.Peers() {
		// Voice packets are too many to look their sender up each time.
		if slices.Contains(talkers, p.User) {
			p.Last = now.Wall
		}
		s.Heard = append(s.Heard, Peer{User: p.User, Address: p.Address, Last: p.Last})
	}
	slices.SortStableFunc(s.Heard, func(a, b Peer) int { return b.Last.Compare(a.Last) })
	return s
}

func groupStatus(g *talkgroup, now Instant) GroupStatus {
	s := GroupStatus{
		Name: g.Config.Name, Group: g.Config.ID, Mode: OffNetwork,
		CallState: State(g.State), TypeState: State(g.Type.State), AlertState: State(g.alert.State),
		FloorStatus: floorStatus(g.Media), Timers: running(append(g.Timers(), g.alert.TFE2), now),
	}
	if g.Known() {
		s.CallID, s.Originator, s.StartTime = new(g.Call.ID), g.Call.Originator, g.Call.Start
		s.CallType, s.Priority = g.CallType().Word(), g.Priority()
		s.LastChangeUser, s.LastChangeTime = g.Type.ChangeUser, g.Type.ChangeTime
	}
	return s
}

func privateStatus(p *private.Machine, selected bool, now Instant) PrivateStatus {
	floor := floorStatus(p.Session())
	floor.Protected = p.Key.Protected() // also while the key is being sealed or opened
	return PrivateStatus{
		Peer: p.Peer, Mode: OffNetwork, CallState: State(p.State), TypeState: State(p.Type.State), CallID: p.ID, Caller: p.Caller(),
		Emergency: p.Type.Emergency, Manual: p.Mode == wire.Manual, Ringing: p.Ringing(), PeerRinging: p.PeerRinging,
		Selected: selected, Priority: p.Priority(),
		FloorStatus: floor, Timers: running(p.Timers(), now),
	}
}

func relayedStatus(p *onprivate.Call, selected bool, now Instant) PrivateStatus {
	floor := floorStatus(p.Session())
	floor.Protected = p.Key.Protected()
	return PrivateStatus{
		Peer: p.Peer, Mode: OnNetwork, CallState: State(p.State), TypeState: State(p.TypeState), Caller: p.Caller,
		Emergency: p.Emergency, Manual: p.Mode == wire.Manual, Ringing: p.Ringing(), PeerRinging: p.PeerRinging,
		Selected: selected, Priority: p.Priority(),
		FloorStatus: floor, Timers: running(p.Timers(), now),
	}
}

func broadcastStatus(b *broadcast.Machine, selected bool, now Instant) BroadcastStatus {
	return BroadcastStatus{
		Name: b.Config.Name, Group: b.Config.ID, CallState: State(b.State), CallID: b.ID, Originator: b.Originator,
		Selected: selected, Faded: b.Faded(), FloorStatus: floorStatus(b.Session()), Timers: running(b.Timers(), now),
	}
}

func alertStatus(m *alert.Machine, now Instant) []AlertStatus {
	var list []AlertStatus
	for _, a := range m.List {
		list = append(list, AlertStatus{
			Name: m.Config.Name, Group: m.Config.ID, User: a.User, Organization: a.Organization, Location: a.Location,
			Since: now.Wall.Add(a.Since - now.Mono), Acknowledged: slices.Clone(a.Acknowledged),
			Timers: running([]*core.Timer{a.TFE1}, now), Modes: alertModes(a), Alias: a.Alias,
		})
	}
	return list
}

func floorStatus(m *media.Session) FloorStatus {
	f := m.Control
	s := FloorStatus{FloorState: State(f.Button().State), Talker: f.Talker(), TalkerAlias: f.Alias(), Granted: f.Offered()}
	s.Protected, s.FloorProtected = m.Key != nil, m.Relayed() && m.ClientKey != nil
	s.Queue, s.QueuePosition = f.Waiting()
	if r := &m.Reception; r.Packets > 0 {
		s.Reception = &Reception{Packets: r.Packets, Lost: r.Lost, JitterMS: float64(r.Jitter.Microseconds()) / 1000}
	}
	return s
}

func running(timers []*core.Timer, now Instant) Timers {
	var list Timers
	for _, t := range timers {
		if t.Running() {
			left, length := t.Progress(now.Mono)
			list = append(list, Timer{Name: t.Name, Left: left, Length: length})
		}
	}
	return list
}

func (s *Status) summary() string {
	return wire.Printable(fmt.Sprintf("%s: %s %s, %s %s, %s", s.Name,
		s.CallState, s.CallState.Meaning(), s.TypeState, s.TypeState.Meaning(), s.FloorState.Meaning()))
}
