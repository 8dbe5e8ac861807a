package call

import (
	"time"

	"talkaround/call/check"
	"talkaround/call/internal/core"
	"talkaround/profile"
)

// EventKind is the "event" key of a JSON line.
type EventKind string

// The kinds of event. Voice packets cause none of their own: the start and
// end of a talk burst do.
const (
	EventReady    EventKind = "ready"    // sockets are open; raised by the driver
	EventSent     EventKind = "sent"     // a frame went out
	EventReceived EventKind = "received" // a frame was decoded; a dropped event follows if it was then ignored
	EventDropped  EventKind = "dropped"  // a frame was undecodable or ignored
	EventRefused  EventKind = "refused"  // a command was not carried out
	EventState    EventKind = "state"    // a machine changed state
	EventNotice   EventKind = "notice"   // something happened within a state
	EventFinding  EventKind = "finding"  // a peer departs from the standard
	EventStatus   EventKind = "status"   // the answer to the status command
	EventAttempt  EventKind = "attempt"  // the result of the attempt command
)

// Cue marks an event that the user should hear as well as see.
type Cue string

// The cues.
const (
	CueIncoming  Cue = "incoming"  // a call arrived
	CueEmergency Cue = "emergency" // an emergency, imminent peril or alert began
	CueTalk      Cue = "talk"      // the floor is ours
	CueDeny      Cue = "deny"      // the floor was refused or taken away
	CueAttention Cue = "attention" // talk time is nearly over, or a grant awaits PTT

	// The results of an attempt.
	CueGood   Cue = "good"
	CuePoor   Cue = "poor"
	CueSilent Cue = "silent"
)

// Topic marks an event that a screen may treat apart from others of its kind.
type Topic string

// The topics.
const (
	TopicMerge    = Topic(core.TopicMerge)    // two calls of a group met, and one won
	TopicJoined   = Topic(core.TopicJoined)   // another user joined the call
	TopicCutShort = Topic(core.TopicCutShort) // another handset ended an emergency or imminent peril early

	// The steps of getting in to a server. A refusal has the one that failed, and
	// a notice the one that succeeded, but for affiliation, where it tells of trouble.
	TopicRegistration = Topic(core.TopicRegistration)
	TopicPassword     = Topic(core.TopicPassword)
	TopicToken        = Topic(core.TopicToken)
	TopicAffiliation  = Topic(core.TopicAffiliation)
)

// The values of an event's Machine.
const (
	MachineCall        = core.MachineCall
	MachineType        = core.MachineType
	MachineFloor       = core.MachineFloor
	MachinePrivate     = core.MachinePrivate
	MachinePrivateType = core.MachinePrivateType
	MachineBroadcast   = core.MachineBroadcast
	MachineAlert       = core.MachineAlert
	MachineServer      = core.MachineServer
)

// Event is one thing that happened, and why. Text and Reason are safe to print
// on a terminal; identities are as the peer sent them (see wire.Printable).
type Event struct {
	Time time.Time
	Kind EventKind
	// Group is the ID of the group concerned, if there is one.
	Group string
	// Peer is the other user, for a private call.
	Peer string
	// Mode is OnNetwork for the standing with the server and calls through it.
	Mode Mode
	// Text says what happened in plain words.
	Text string
	// Reason says why a frame was dropped or a command refused.
	Reason string
	// Clause is the procedure that caused the event, as "24.379 10.2.2.4.6.1".
	Clause string
	Cue    Cue
	Topic  Topic
	// Timer is the timer whose expiry caused a state or notice event, if one did.
	Timer profile.Timer

	// Machine, From and To are set on state events.
	Machine  string
	From, To State

	// Frame is set on sent, received and dropped events.
	Frame *Frame
	// Finding is set on finding events.
	Finding *check.Finding
	// Status is set on status and ready events.
	Status *Status
	// Attempt is set on attempt events.
	Attempt *Attempt
}
