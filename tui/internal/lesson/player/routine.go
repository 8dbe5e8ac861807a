package player

import (
	"slices"

	"talkaround/call"
	"talkaround/scripts"
	"talkaround/wire"
	"talkaround/wire/sipmsg"
)

// announcement is what the room learns from one.
type announcement struct {
	id     uint16
	kind   wire.CallType
	setBy  string
	answer bool // to a probe
}

// routineFrame is a periodic announcement that says nothing new, or SIP's
// housekeeping.
func (s *story) routineFrame(e *scripts.Entry) bool {
	switch d := e.Frame.Decoded(); {
	case d.Err != nil:
	case d.SIP != nil:
		return e.KeepAlive || housekeeping(d.SIP)
	case d.MONP == nil:
	case d.MONP.Type == wire.GroupCallProbe:
		clear(s.announced)
	case d.MONP.Type == wire.GroupCallAnnouncement:
		what := announcement{d.MONP.CallID, d.MONP.CallType, d.MONP.LastChangeUser, d.MONP.ProbeResponse}
		known := s.announced[what]
		s.announced[what] = true
		return known && !e.Injected
	}
	return false
}

func housekeeping(m *sipmsg.Message) bool {
	if m.Status == 200 {
		_, to := m.CSeq()
		return to != "INVITE" && to != "REGISTER"
	}
	return m.Status == 100 || m.Method == "ACK" || m.Method == "SUBSCRIBE"
}

// routineEvent is one that only repeats a frame, or what the handsets show.
func (s *story) routineEvent(e *call.Event) bool {
	switch e.Kind {
	case call.EventDropped:
		return !s.frame.Injected && (e.Frame == nil || !e.Frame.Protection().Refused())
	case call.EventNotice:
		// Off-network, every handset tells of every other that joins.
		joiner := e.Topic == call.TopicJoined && e.Mode == call.OnNetwork
		return e.Cue == "" && e.Timer == "" && e.Topic != call.TopicMerge && !joiner
	case call.EventState:
		if e.Machine == call.MachineFloor {
			return e.Cue != call.CueDeny && e.Cue != call.CueAttention
		}
		return e.From == call.T0 || e.From == call.Q0 || slices.Contains([]call.State{call.T0, call.Q0, call.P0}, e.To)
	}
	return false
}
