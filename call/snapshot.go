package call

import (
	"fmt"
	"slices"

	"talkaround/call/internal/basic"
	"talkaround/call/internal/core"
	"talkaround/call/internal/floorctl"
	"talkaround/wire"
)

// Status takes a snapshot. It makes no step: a timer that is overdue shows
// no time left.
func (h *Handset) Status(now Instant) Status {
	s := Status{User: h.env.Me(), Address: h.env.Address, PTT: h.selected.Media.Floor.PTT}
	for _, g := range h.groups {
		gs := groupStatus(g, now)
		s.Groups = append(s.Groups, gs)
		if g == h.selected {
			s.GroupStatus = gs
		}
	}
	var talkers []string
	for _, m := range h.sessions {
		talkers = append(talkers, m.Floor.Talker())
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

func groupStatus(g *basic.Machine, now Instant) GroupStatus {
	s := GroupStatus{
		Name: g.Config.Name, Group: g.Config.ID,
		CallState: State(g.State), TypeState: State(g.Type.State),
		FloorStatus: floorStatus(g.Media.Floor), Timers: running(g.Timers(), now),
	}
	if g.Known() {
		s.CallID, s.Originator, s.StartTime = new(g.Call.ID), g.Call.Originator, g.Call.Start
		s.CallType, s.Priority = g.CallType().Word(), g.Priority()
		s.LastChangeUser, s.LastChangeTime = g.Type.ChangeUser, g.Type.ChangeTime
	}
	return s
}

func floorStatus(f *floorctl.Machine) FloorStatus {
	s := FloorStatus{FloorState: State(f.State), Talker: f.Talker(), Granted: f.Offered()}
	s.Queue, s.QueuePosition = f.Waiting()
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
