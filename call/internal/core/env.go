// Package core is what the state machines share: the clock and timers, the
// random source, the users heard, and the way out for reports.
package core

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"

	"talkaround/call/internal/secure"
	"talkaround/profile"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// Env is one handset's surroundings.
type Env struct {
	Clock
	SSRC    uint32
	Profile *profile.Profile
	Address netip.Addr
	Rand    *rand.Rand
	// Location is the user's, from the profile or a command.
	Location profile.Location
	// Alerts lists the groups on which the user's own alert is up.
	Alerts []string
	Out    Outlet
	// Quiet skips reports, and the cost of wording them.
	Quiet bool
	Heard Directory
	SDP   *RecentSDP
	// Secrets gives key material, and the SSRCs of protected calls.
	Secrets io.Reader
	// GroupKeys holds the GMKs by group ID.
	GroupKeys map[string]*secure.Key
	// ClientKey is the CSK, or nil while floor control with a server is in clear.
	ClientKey *secure.Key
	Jobs      Jobs
}

// Outlet takes what the machines yield.
type Outlet interface {
	Report(Report)
	SendMONP(Route, *wire.Message)
	SendFloor(Route, *floor.Message)
	SendRTP(Route, []byte)
	// EndpointsChanged says that a media session opened, moved or closed.
	EndpointsChanged()
}

// Route says where a frame goes and why.
type Route struct {
	Subject
	To       netip.AddrPort
	FromPort uint16
	// Priority is the ProSe per-packet priority.
	Priority  uint8
	Clause    string
	Transport wire.Transport
	// Key protects voice and floor control, unless it is nil.
	Key *secure.Key
}

// Subject is the call that a report or frame is about.
type Subject struct {
	Group, Peer string
	OnNetwork   bool
}

// Me is the handset's own user ID.
func (e *Env) Me() string { return e.Profile.User.ID }

// Alerting reports whether the user is in the emergency state on a group.
func (e *Env) Alerting(group string) bool { return slices.Contains(e.Alerts, group) }

// Timer makes a stopped timer with the profile's length.
func (e *Env) Timer(name profile.Timer, expire func()) *Timer {
	t := e.Alarm(expire)
	t.Name, t.Value = name, e.Profile.Timer(name)
	return t
}

// Alarm makes a timer that is not one of the standard's.
func (e *Env) Alarm(expire func()) *Timer { return &Timer{clock: &e.Clock, expire: expire} }

// Repeat makes a timer that resends until its counter's limit. If exhausted is
// not nil the timer runs once more, for an answer, and then calls it.
func (e *Env) Repeat(name profile.Timer, counter profile.Counter, exhausted func()) *Repeat {
	r := &Repeat{Limit: max(e.Profile.Counter(counter), 1), exhausted: exhausted}
	r.Timer = e.Timer(name, r.again)
	return r
}

// Kind is the kind of a report, by its name in an event.
type Kind string

// The kinds of report.
const (
	Changed Kind = "state"
	Noticed Kind = "notice"
	Dropped Kind = "dropped"
	Refused Kind = "refused"
)

// Cue is a sound that goes with a report, by its name in an event.
type Cue string

// The cues.
const (
	CueIncoming  Cue = "incoming"
	CueEmergency Cue = "emergency"
	CueTalk      Cue = "talk"
	CueDeny      Cue = "deny"
	CueAttention Cue = "attention"
)

// Topic marks a report that screens treat apart, by its name in an event.
type Topic string

// The topics.
const (
	TopicMerge    Topic = "merge"
	TopicJoined   Topic = "joined"
	TopicCutShort Topic = "cut_short"

	TopicRegistration Topic = "registration"
	TopicPassword     Topic = "password"
	TopicToken        Topic = "token"
	TopicAffiliation  Topic = "affiliation"
)

// Why is the clause behind an action and its cause in plain words. The words
// are put together after the step, so its arguments must not change.
type Why struct {
	Clause string
	Cue    Cue
	Topic  Topic
	format string
	args   []any
}

// Because makes a Why.
func Because(clause, format string, args ...any) Why {
	return Why{Clause: clause, format: format, args: args}
}

// With adds a cue.
func (w Why) With(cue Cue) Why {
	w.Cue = cue
	return w
}

// About adds a topic.
func (w Why) About(t Topic) Why {
	w.Topic = t
	return w
}

// Text is the cause in words that are safe on a terminal.
func (w Why) Text() string { return wire.Printable(fmt.Sprintf(w.format, w.args...)) }

// Report is one thing that a machine did or declined to do.
type Report struct {
	Subject
	Why
	Kind     Kind
	Machine  string
	From, To State
	// Timer is the standard's timer whose expiry caused the report, if one did.
	Timer profile.Timer
}

// Scope is the Env as the machines of one call see it.
type Scope struct {
	*Env
	Subject
}

func (s Scope) report(r Report) {
	if !s.Quiet {
		r.Subject, r.Timer = s.Subject, s.expired
		s.Out.Report(r)
	}
}

// Enter is the one place where a state changes. Staying in a state is
// reported as a notice.
func (s Scope) Enter(machine string, state *State, to State, why Why) {
	from := *state
	if from == to {
		s.Note(why)
		return
	}
	*state = to
	s.report(Report{Kind: Changed, Why: why, Machine: machine, From: from, To: to})
}

// Signal sends a MONP message to a group's or a peer's address (TS 24.379
// 10.2.1.1.1, 11.2.1.1.1).
func (s Scope) Signal(to netip.Addr, priority uint8, m *wire.Message, clause string) {
	port := s.Profile.Network.Port
	s.Out.SendMONP(Route{
		Subject: s.Subject, To: netip.AddrPortFrom(to, port), FromPort: port, Priority: priority, Clause: clause,
	}, m)
}

// Allowed passes on whether the user has a right, and refuses by its key if not.
func (s Scope) Allowed(right bool, key, action, clause string) bool {
	if !right {
		s.Refuse(Because(clause, "no right to %s: user.allow.%s is false", action, key))
	}
	return right
}

// Note reports something that happened within a state.
func (s Scope) Note(why Why) { s.report(Report{Kind: Noticed, Why: why}) }

// Drop reports that the frame being handled was ignored.
func (s Scope) Drop(why Why) { s.report(Report{Kind: Dropped, Why: why}) }

// Refuse reports that the command being handled was not carried out.
func (s Scope) Refuse(why Why) { s.report(Report{Kind: Refused, Why: why}) }
