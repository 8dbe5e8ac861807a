package server

import (
	"cmp"
	"net/netip"
	"strings"
	"time"

	anyfloor "talkaround/call/internal/floor"

	"talkaround/call"
	"talkaround/call/internal/core"
	"talkaround/call/internal/media"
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

// receiveOnly is a cause of a Floor Deny.
const receiveOnly floor.Cause = 5

// The causes of a Floor Revoke.
const (
	tooLong      floor.Cause = 2
	noPermission floor.Cause = 3
	preempted    floor.Cause = 4
)

// arbiter is a call's floor control server.
type arbiter struct {
	call *groupCall
	// talker is nil while the floor is idle; ssrc and priority are the talker's.
	talker   *leg
	ssrc     uint32
	priority uint8
	sequence uint16
	idles    int
	// queue is empty while the floor is idle.
	queue []claim
	// unanswered, if set, is sent nothing: it has yet to get our SDP answer.
	unanswered *leg

	// regrant repeats a grant that no repeated request would make up for, until voice comes.
	limit, silence, again, regrant *core.Timer
}

func newArbiter(c *groupCall) arbiter {
	f := &c.floor
	return arbiter{
		call:  c,
		again: c.env.Alarm(f.idle),
		regrant: c.env.Alarm(func() {
			f.grant()
			f.regrant.StartFor(repeatGap)
		}),
		silence: c.env.Alarm(func() { f.free("no voice came from " + f.talker.user.id) }),
		limit: c.env.Alarm(func() {
			f.revoke(f.talker, tooLong)
			f.free(f.talker.user.id + " reached the talk limit")
		}),
	}
}

func (f *arbiter) stop() { core.Stop(f.limit, f.silence, f.again, f.regrant) }

func (s *Server) receiveFloor(p call.Packet) {
	s.hold(p, call.Floor, "a floor message")
	from := s.source(p.From, func(p media.Ports) netip.AddrPort { return p.Floor })
	data, err := p.Data, errStranger
	if from != nil && from.format.FloorPort != 0 {
		data, err = from.user.openFloor(data)
	}
	if err != nil {
		s.drop(clauseFloor, "%v", err)
		return
	}
	messages, err := floor.Decode(data)
	if err != nil {
		s.drop("24.380 8", "%v", err)
		return
	}
	// Each message may be answered to the whole call, so a datagram's share is bounded.
	const maxCompound = 4
	for _, m := range messages[:min(len(messages), maxCompound)] {
		s.frame = &call.Frame{Packet: s.frame.Packet, Protocol: call.Floor, Name: m.Type.String(), Clear: from.user.opened(data)}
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
		f.dequeue(from)
		f.tell(from)
	case m.Type == floor.QueuePositionRequest && from == f.talker:
		f.grant() // it has missed that
	case m.Type == floor.QueuePositionRequest:
		f.tellPosition(from)
	case m.Type != floor.Acknowledge:
		f.call.drop(clauseFloor, "the server has no procedure for it")
	}
}

func (f *arbiter) request(from *leg, m *floor.Message) {
	// TS 24.380 12.1.2: the SDP's mc_priority is the most that may be asked for.
	c := claim{from, m.SSRC, min(m.Priority, cmp.Or(from.format.Priority, m.Priority))}
	if m.Alias != "" {
		from.useAlias(m.Alias)
	}
	switch {
	case f.talker == from:
		// Our Floor Granted was lost. The talk limit runs on.
		f.silence.StartFor(endOfMedia)
		f.grant()
	case from.format.NoSend:
		f.deny(from, receiveOnly)
	case f.talker == nil || c.priority > f.priority:
		f.give(c)
	case f.obstacle(from) != 0:
		f.deny(from, f.obstacle(from))
	default:
		f.enqueue(c)
	}
}

func (f *arbiter) deny(l *leg, cause floor.Cause) {
	why := cause.String()
	if cause == floor.CauseOtherHasPermission {
		why = f.talker.user.id + " has it"
	}
	f.call.notice(clauseFloor, "%s is denied the floor: %s", l.user.id, why)
	f.send(l, floor.Message{Type: floor.Deny, Cause: cause, User: l.user.id})
	f.tell(l)
}

// give grants a claim, and pre-empts any talker.
func (f *arbiter) give(c claim) {
	if f.talker != nil {
		f.call.notice(clauseFloor, "%s, at priority %d, pre-empts %s, at %d", c.leg.user.id, c.priority, f.talker.user.id, f.priority)
		f.revoke(f.talker, preempted)
	}
	f.talker, f.ssrc, f.priority, c.leg.revoked = c.leg, c.ssrc, c.priority, 0
	f.stop()
	f.limit.StartFor(talkLimit)
	f.silence.StartFor(endOfMedia)
	f.call.notice(clauseFloor, "%s has the floor", c.leg)
	f.grant()
	f.tellAll()
	f.dequeue(c.leg)
}

func (f *arbiter) grant() {
	left, _ := f.limit.Progress(f.call.env.Mono)
	f.send(f.talker, floor.Message{
		Type: floor.Granted, User: f.talker.user.id, Duration: max(left.Truncate(time.Second), time.Second),
		Priority: f.priority, Party: f.ssrc, HasParty: f.ssrc != 0,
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
		f.regrant.Stop()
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
	if len(f.queue) == 0 {
		f.idle()
		return
	}
	f.give(f.queue[0])
	f.regrant.StartFor(repeatGap)
}

// leave takes out a participant who has gone.
func (f *arbiter) leave(l *leg) {
	if f.dequeue(l); f.talker == l {
		f.free("its talker has gone")
	}
}

func (f *arbiter) idle() {
	f.tellAll()
	if f.idles++; f.idles < idleSends {
		f.again.StartFor(repeatGap)
	}
}

func (f *arbiter) tellAll() {
	for _, l := range f.call.participants() {
		if l != f.talker {
			f.announce(l)
		}
	}
}

// tell sends a participant all that it should know of the floor.
func (f *arbiter) tell(l *leg) {
	switch {
	case l != f.talker:
		if f.announce(l); f.position(l) > 0 {
			f.tellPosition(l)
		}
	case f.regrant.Running():
		f.grant()
	}
}

// announce sends a listener Floor Taken or Floor Idle.
func (f *arbiter) announce(l *leg) {
	f.sequence++
	m := floor.Message{Type: floor.Idle, Sequence: f.sequence}
	if t := f.talker; t != nil {
		m.Type, m.User, m.Alias, m.Party, m.HasParty = floor.Taken, t.user.id, t.activeAlias(), f.ssrc, f.ssrc != 0
	}
	f.send(l, m)
}

func (f *arbiter) send(to *leg, m floor.Message) {
	c := f.call
	if to.format.FloorPort == 0 || to == f.unanswered {
		return
	}
	if kind := c.standing.kind; kind.Rank() > max(to.told.kind.Rank(), to.hinted.Rank()) {
		to.hinted = kind
	}
	m.OnNetwork, m.SSRC, m.Indicator = true, cmp.Or(to.format.FloorSSRC, to.ourSSRC), anyfloor.IndicatorOf(c.standing.kind)
	if to.format.Queueing {
		m.Indicator |= floor.Queueing
	}
	clear, err := m.Append(nil)
	data := clear
	if err == nil {
		data, err = to.user.sealFloor(clear)
	}
	if err != nil {
		c.notice(clauseFloor, "cannot send to %s: %v", to.user.id, err)
		return
	}
	p := c.send(to.ours(c.config.Floor), to.theirs().Floor, data)
	c.emitFrame(call.EventSent, c.group.ID, &call.Frame{Packet: p, Protocol: call.Floor, Name: m.Type.String(), Clear: to.user.opened(clear)}, m.Summary())
}
