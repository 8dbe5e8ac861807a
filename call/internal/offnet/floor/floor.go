// Package floor is the off-network floor participant (TS 24.380 7.2.3).
// There is no server: whoever talks is the arbitrator and answers the others.
// docs/reference/standard-floor.md lists where it departs from its source.
package floor

import (
	"fmt"
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	anyfloor "talkaround/call/internal/floor"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// Role is how the handset came into the call.
type Role uint8

// The roles.
const (
	Originating Role = iota
	// Terminating joins a group call.
	Terminating
	// Called answers a private call.
	Called
	// Listening joins a broadcast.
	Listening
)

// Options are what the call's SDP and configuration settle.
type Options struct {
	Priority uint8
	// Capacity is the longest queue; 0 turns queueing off.
	Capacity int
}

// source is an SSRC that may be unset, since 0 is a valid one.
type source struct {
	ssrc uint32
	set  bool
}

func some(ssrc uint32) source { return source{ssrc, true} }

// Machine is the floor of one call. What each voice packet touches comes first.
type Machine struct {
	State core.State
	// active is true while there is a call, even after T230 led to Start-stop.
	active bool
	// PTT is true while the button counts as down.
	PTT bool
	// TimeUp is true from the talk limit until the next press or release.
	TimeUp bool
	// handover is true from a grant to another user until the next voice, and
	// abandoned once the arbitrator has let go of the floor while we are queued.
	handover, abandoned bool
	// current is the arbitrator; candidate is a grantee not yet heard.
	current, candidate source
	// talker is who is shown as having the floor, if not ourselves.
	talker source
	// released names a talker whose late voice packets are dropped for a
	// moment: they travel on another socket than its Floor Release.
	released      source
	releasedUntil time.Duration
	talkerAddress netip.Addr
	// voiceUntil is a pause after the latest voice that we played.
	voiceUntil time.Duration
	t203       *core.Timer
	core.Scope

	t206, t207, t230, t233 *core.Timer
	t201, t204, t205       *core.Repeat

	// SSRC is ours in this call. It hides the handset's, which a protected call does not use.
	SSRC uint32

	link    anyfloor.Link
	options Options
	queue   queue
	// rival took the floor while we held another to have it, and asker made the
	// latest request. Neither is heard before voiceUntil.
	rival, asker source
	// strayUntil is a pause after the latest voice that we did not play.
	strayUntil time.Duration
	// grantee is who we hand over to. If grantWaits, it has until T233 to accept.
	grantee    floor.Entry
	grantWaits bool
	// Before retractedUntil, a grant may answer a request that we took back.
	retractedUntil time.Duration
	// explained is the rank of the call type that explainWait last spoke of.
	explained int
}

// New makes a machine in Start-stop.
func New(s core.Scope, link anyfloor.Link) *Machine {
	m := &Machine{Scope: s, link: link, SSRC: s.SSRC, State: core.StartStop}
	m.t201 = s.Repeat(profile.T201, profile.C201, m.requestUnanswered)
	m.t203 = s.Timer(profile.T203, m.voiceEnded)
	m.t204 = s.Repeat(profile.T204, profile.C204, func() {
		m.lose(core.Because(clauseUnanswered, "nobody answered for the queue: T204 ran out"))
	})
	m.t205 = s.Repeat(profile.T205, profile.C205, m.grantUnanswered)
	m.t206 = s.Timer(profile.T206, func() {
		m.t207.Start()
		m.Note(core.Because(clauseWarning, "%s of talk time left", m.t207.Value).With(core.CueAttention))
	})
	m.t207 = s.Timer(profile.T207, func() {
		m.TimeUp = true
		m.yield(core.Because(onT207.with(m.queue), "talk time is over: T207 ran out").With(core.CueDeny))
	})
	m.t230 = s.Timer(profile.T230, func() {
		m.enter(core.StartStop, core.Because(clauseInactive, "nobody has talked for %s: the call seems to be over (T230)", m.t230.Value))
	})
	m.t233 = s.Timer(profile.T233, m.grantExpired)
	return m
}

// Timers lists the machine's timers.
func (m *Machine) Timers() []*core.Timer {
	return []*core.Timer{m.t201.Timer, m.t203, m.t204.Timer, m.t205.Timer, m.t206, m.t207, m.t230, m.t233}
}

// Start begins floor control for a call.
func (m *Machine) Start(role Role, o Options) {
	m.active, m.options = true, o
	switch role {
	case Originating:
		m.send(m.granted(m.self()), clauseOriginating)
		m.talk(core.Because(clauseOriginating, "the originator starts with the floor"))
		return
	case Terminating:
		m.idle(core.Because(clauseTerminating, "joined the floor as a listener"))
	case Called:
		m.listen(core.Because(clauseCalled, "the caller starts with the floor"))
	case Listening:
		m.listen(core.Because(ClauseListening, "only the broadcaster talks"))
	}
	if m.PTT {
		m.request(core.Because(onPress.in(m.State), "PTT is down"))
	}
}

// Stop ends floor control. Nothing is sent.
func (m *Machine) Stop() {
	m.reset()
	m.active, m.PTT, m.TimeUp = false, false, false
	if m.State != core.StartStop {
		m.enter(core.StartStop, core.Because(clauseReleased, "floor control stopped"))
	}
}

// Talker is the user who has the floor, or "".
func (m *Machine) Talker() string {
	switch {
	case m.State == core.HasPermission:
		return m.Me()
	case !m.talker.set:
		return ""
	}
	if user := m.Heard.Identify(m.talker.ssrc, m.talkerAddress); user != "" {
		return user
	}
	if m.talkerAddress.IsValid() {
		return "unknown at " + m.talkerAddress.String()
	}
	return fmt.Sprintf("unknown with SSRC %08x", m.talker.ssrc)
}

// Button is the state as it bears on PTT.
func (m *Machine) Button() anyfloor.Button {
	return anyfloor.Button{
		State: m.State, Down: m.PTT, TimeUp: m.TimeUp, Free: m.active && m.free(), Busy: m.State == core.PendingGranted,
	}
}

// Alias is always "": off-network there are no functional aliases.
func (m *Machine) Alias() string { return "" }

// Hears reports whether a source still has the floor that we listen to.
func (m *Machine) Hears(ssrc uint32) bool { return m.talker == some(ssrc) }

// Waiting lists the queue as far as we know it, with our own place or 0.
func (m *Machine) Waiting() (users []string, position int) {
	for _, e := range m.queue {
		users = append(users, e.User)
	}
	if m.State == core.Queued {
		position = int(m.queue.position(m.Me()))
	}
	return users, position
}

// Offered reports whether our turn has come and awaits a press of PTT.
func (m *Machine) Offered() bool { return m.State == core.Queued && m.t233.Running() }

func (m *Machine) enter(to core.State, why core.Why) { m.Enter(core.MachineFloor, &m.State, to, why) }

func (m *Machine) reset() {
	m.halt()
	m.forget()
}

// forget drops all that we know of who has the floor and who wants it.
func (m *Machine) forget() {
	m.current, m.candidate, m.rival, m.asker, m.talker, m.queue = source{}, source{}, source{}, source{}, source{}, nil
	m.handover, m.abandoned = false, false
}

// halt stops voice and timers, and shows nobody as talking.
func (m *Machine) halt() {
	m.link.StopVoice()
	core.Stop(m.Timers()...)
	m.talker = source{}
}

func (m *Machine) idle(why core.Why) {
	m.reset()
	m.t230.Start()
	m.enter(core.Silence, why)
}

func (m *Machine) broadcast() bool { return m.link.CallType() == wire.BroadcastGroupCall }

func (m *Machine) self() floor.Entry {
	return floor.Entry{SSRC: m.SSRC, User: m.Me(), Priority: m.options.Priority}
}

// send fills in what every message carries. The indicator follows the call's
// type of the moment.
func (m *Machine) send(msg floor.Message, clause string) {
	msg.SSRC = m.SSRC
	msg.Indicator = anyfloor.IndicatorOf(m.link.CallType())
	if m.options.Capacity > 0 {
		msg.Indicator |= floor.Queueing
	}
	m.link.SendFloor(&msg, clause)
}

// repeat sends a message until its counter's limit. The standard has one clause
// for the first and another for the rest.
func (m *Machine) repeat(r *core.Repeat, first, rest string, message func() floor.Message) {
	clause := first
	r.Begin(func() {
		m.send(message(), clause)
		clause = rest
	})
}

func (m *Machine) sendRelease(clause string) {
	m.send(floor.Message{Type: floor.Release, User: m.Me()}, clause)
}
