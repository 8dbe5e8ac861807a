package server

import (
	"cmp"
	"strings"
	"time"

	anyfloor "talkaround/call/internal/floor"

	"talkaround/call"
	"talkaround/call/internal/core"
	"talkaround/wire/floor"
)

const (
	clauseFloor = "24.380 6.3"

	talkLimit  = 30 * time.Second
	endOfMedia = 4 * time.Second
	// Floor Idle goes idleSends times, and Floor Revoke for as long as voice comes.
	repeatGap = time.Second
	idleSends = 3
)

// The causes of a Floor Revoke.
const (
	tooLong      floor.Cause = 2
	noPermission floor.Cause = 3
	preempted    floor.Cause = 4
)

// arbiter is a call's floor control server, without a queue.
type arbiter struct {
	call *groupCall
	// talker is nil while the floor is idle; ssrc and priority are the talker's.
	talker   *leg
	ssrc     uint32
	priority uint8
	sequence uint16
	idles    int

	limit, silence, again *core.Timer
}

func newArbiter(c *groupCall) arbiter {
	f := &c.floor
	return arbiter{
		call:    c,
		again:   c.env.Alarm(f.idle),
		silence: c.env.Alarm(func() { f.free("no voice came from " + f.talker.user.id) }),
		limit: c.env.Alarm(func() {
			f.revoke(f.talker, tooLong)
			f.free(f.talker.user.id + " reached the talk limit")
		}),
	}
}

func (f *arbiter) stop() { core.Stop(f.limit, f.silence, f.again) }

func (s *Server) receiveFloor(p call.Packet) {
	s.hold(p, call.Floor, "a floor message")
	messages, err := floor.Decode(p.Data)
	if err != nil {
		s.drop("24.380 8", "%v", err)
		return
	}
	from := s.source(p.From, func(l *leg) uint16 { return l.format.FloorPort })
	if from == nil || from.format.FloorPort == 0 {
		s.drop(clauseFloor, "%v", errStranger)
		return
	}
	// Each message may be answered to the whole call, so a datagram's share is bounded.
	const maxCompound = 4
	for _, m := range messages[:min(len(messages), maxCompound)] {
		s.frame = &call.Frame{Packet: s.frame.Packet, Protocol: call.Floor, Name: m.Type.String()}
		facts := append([]string{"from " + from.user.id}, m.Notes...)
		s.emitFrame(call.EventReceived, from.call.group.ID, s.frame, strings.Join(facts, ", note: "))
		from.call.floor.receive(from, &m)
	}
}

func (f *arbiter) receive(from *leg, m *floor.Message) {
	if m.Ack {
		f.send(from, floor.Message{Type: floor.Acknowledge, Acked: m.Type})
	}
	switch {
	case m.Type == floor.Request:
		f.request(from, m)
	case m.Type == floor.Release && from == f.talker:
		f.free(from.user.id + " released it")
	case m.Type == floor.Release:
		// It waits for Idle or Taken, and may have missed the first.
		f.tell(from)
	case m.Type != floor.Acknowledge:
		f.call.drop(clauseFloor, "the server has no procedure for it")
	}
}

func (f *arbiter) request(from *leg, m *floor.Message) {
	// TS 24.380 12.1.2: the SDP's mc_priority is the most that may be asked for.
	priority := min(m.Priority, cmp.Or(from.format.Priority, m.Priority))
	switch {
	case f.talker == from:
		// Our Floor Granted was lost. The talk limit runs on.
		f.silence.StartFor(endOfMedia)
		f.grant()
		return
	case f.talker != nil && priority <= f.priority:
		f.call.notice(clauseFloor, "%s is denied the floor: %s has it", from.user.id, f.talker.user.id)
		f.send(from, floor.Message{Type: floor.Deny, Cause: floor.CauseOtherHasPermission, User: from.user.id})
		f.tell(from)
		return
	case f.talker != nil:
		f.call.notice(clauseFloor, "%s, at priority %d, pre-empts %s, at %d", from.user.id, priority, f.talker.user.id, f.priority)
		f.revoke(f.talker, preempted)
	}
	if m.Alias != "" {
		from.useAlias(m.Alias)
	}
	f.talker, f.ssrc, f.priority, from.revoked = from, m.SSRC, priority, 0
	f.again.Stop()
	f.limit.StartFor(talkLimit)
	f.silence.StartFor(endOfMedia)
	f.call.notice(clauseFloor, "%s has the floor", from)
	f.grant()
	f.tellAll()
}

func (f *arbiter) grant() {
	left, _ := f.limit.Progress(f.call.env.Mono)
	f.send(f.talker, floor.Message{
		Type: floor.Granted, User: f.talker.user.id, Duration: max(left.Truncate(time.Second), time.Second),
		Priority: f.priority, Party: f.ssrc, HasParty: true,
	})
}

func (f *arbiter) revoke(l *leg, cause floor.Cause) {
	l.revoked, l.warned = cause, f.call.env.Mono+repeatGap
	f.send(l, floor.Message{Type: floor.Revoke, Cause: cause})
}

// voice reports whether a participant's voice is to be relayed. One who talks
// on without the floor has missed a message, and is told again.
func (f *arbiter) voice(from *leg) bool {
	if from == f.talker {
		f.silence.StartFor(endOfMedia)
		return true
	}
	if f.call.env.Mono >= from.warned {
		f.revoke(from, cmp.Or(from.revoked, noPermission))
	}
	return false
}

func (f *arbiter) free(why string) {
	f.call.notice(clauseFloor, "the floor is free: %s", why)
	// Its last packets may come after its Floor Release.
	f.talker.warned = f.call.env.Mono + repeatGap
	f.stop()
	f.talker, f.idles = nil, 0
	f.idle()
}

func (f *arbiter) idle() {
	f.tellAll()
	if f.idles++; f.idles < idleSends {
		f.again.StartFor(repeatGap)
	}
}

func (f *arbiter) tellAll() {
	for _, l := range f.call.participants() {
		f.tell(l)
	}
}

// tell sends a listener Floor Taken or Floor Idle.
func (f *arbiter) tell(l *leg) {
	if l == f.talker {
		return
	}
	f.sequence++
	m := floor.Message{Type: floor.Idle, Sequence: f.sequence}
	if t := f.talker; t != nil {
		m.Type, m.User, m.Alias, m.Party, m.HasParty = floor.Taken, t.user.id, t.activeAlias(), f.ssrc, true
	}
	f.send(l, m)
}

func (f *arbiter) send(to *leg, m floor.Message) {
	c := f.call
	if to.format.FloorPort == 0 {
		return
	}
	if kind := c.standing.kind; kind.Rank() > max(to.told.kind.Rank(), to.hinted.Rank()) {
		to.hinted = kind
	}
	m.OnNetwork, m.SSRC, m.Indicator = true, c.env.SSRC, anyfloor.IndicatorOf(c.standing.kind)
	data, err := m.Append(nil)
	if err != nil {
		c.notice(clauseFloor, "cannot send to %s: %v", to.user.id, err)
		return
	}
	p := c.send(to.ours(c.config.Floor), to.theirs(to.format.FloorPort), data)
	c.emitFrame(call.EventSent, c.group.ID, &call.Frame{Packet: p, Protocol: call.Floor, Name: m.Type.String()}, m.Summary())
}
