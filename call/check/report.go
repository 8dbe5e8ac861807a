// Package check judges the frames of a capture, or of the air as they come,
// against TS 24.379 and TS 24.380, and keeps track of the calls in them. Like a
// handset it is pure: frames and time go in.
//
// A capture may begin mid-call or miss frames, and a sender may not have heard
// what the capture did. So only what a sender's own frames prove is an error;
// what rests on an absence is a warning, unless the capture is known to be whole.
package check

import (
	"net/netip"
	"time"

	"talkaround/call/internal/traffic"
	"talkaround/wire"
)

// Frame is one datagram as it was seen.
type Frame struct {
	Number int
	// At is on a clock that never goes back, from any origin. Wall is the time
	// of day; a frame with none is judged only by its bytes.
	At       time.Duration
	Wall     time.Time
	From, To netip.AddrPort
	// TTL is 0 if unknown.
	TTL      uint8
	Protocol wire.Protocol
	Data     []byte
	// Reading is a call.Frame's, and spares decoding the frame again. It may be zero.
	Reading traffic.Handle
	// Cut is true if Data is only the start of the datagram.
	Cut bool
}

// Severity tells how sure a finding is.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
)

// Finding is one departure from the standard. Its texts are safe on a terminal.
type Finding struct {
	Severity Severity `json:"severity"`
	// Rule is one of the names in Rules.
	Rule string `json:"rule"`
	// Sender is who departed, and User its ID if the frames have told.
	Sender netip.Addr `json:"sender,omitzero"`
	User   string     `json:"sender_user,omitempty"`
	// Frame is the number of the frame that shows it, seen at Wall.
	Frame    int       `json:"frame"`
	Wall     time.Time `json:"-"`
	Clause   string    `json:"clause"`
	Expected string    `json:"expected"`
	Seen     string    `json:"seen"`
}

// Rule is one thing that is checked.
type Rule struct {
	Name, Clause string
	// Checks says in plain words what must hold.
	Checks string
}

// View is what is going on. Identities are as sent (see wire.Printable).
type View struct {
	// Calls are in order of first appearance, ended ones too.
	Calls  []Call
	Alerts []Alert
}

// Call is a group call, private call or broadcast.
type Call struct {
	// Group is empty for a private call.
	Group      string
	ID         uint16
	Type       wire.CallType
	Originator string
	// SetBy is the last user to change a group call's type.
	SetBy       string
	First, Last time.Time
	// Members are user IDs, or addresses where no frame names the user.
	Members []string
	Talker  string
	// Ended says why the call is over, or is empty.
	Ended string
}

// Alert is a user in emergency.
type Alert struct {
	Group, User, Organization, Location string
	First                               time.Time
	Acknowledged                        []string
}

// Report is the figures of a whole capture.
type Report struct {
	Start, End time.Time
	Frames     int
	// OnNetwork counts those of Frames that are SIP, or the floor control and voice
	// of calls through a server. Passed tells which of them were not judged.
	OnNetwork int
	Passed    Passed
	// Encrypted counts the voice and floor frames that could not be read, and so not judged.
	Encrypted int
	// Refused counts those of Encrypted whose Protection gives the cause.
	Refused int
	// Measures are call set-up, PTT access and the spread of upgrades and merges.
	Measures []Measure
	// KPIs is nil unless there is MCPTT through a server.
	KPIs    []KPI
	Talkers []Talker
	// Timeline is the calls' types and the talk bursts, by start.
	Timeline []Span
	// Partial is true if a list was cut at its bound of 10,000.
	Partial bool
	// Copies counts the frames that were there twice. Lag is how much later the
	// copies came, if over 5 ms: then no error rests on the frames' times or order.
	Copies int
	Lag    time.Duration
}

// Passed counts the on-network frames that were not judged, or only in part.
type Passed struct {
	// OtherSIP shows no sign of MCPTT, or belongs to a request that was not seen.
	// BadSIP cannot be parsed.
	OtherSIP, BadSIP int
	// Media cannot be decoded, or tied to one client's call.
	Media int
	// XML counts the messages that were judged but for an encrypted or unreadable body.
	XML int
}

// Measure is one kind of delay, with every time that it was seen.
type Measure struct {
	// Key is for programs, Name and Method for people.
	Key, Name, Method string
	// Target is what the delay is compared with, or 0. Off-network it is only a
	// reference: the standard sets no limit there.
	Target  time.Duration
	Samples []Sample
}

// Sample is one delay, which ended at a frame.
type Sample struct {
	Frame int
	Who   string
	Delay time.Duration
}

// Talker is the voice of one source, over all its talk bursts.
type Talker struct {
	// Who is a user ID, or an address.
	Who                   string
	SSRC                  uint32
	Bursts, Packets, Lost int
	// Jitter is the highest interarrival jitter (RFC 3550 6.4.1) reached.
	Talked, Jitter time.Duration
}

// Span is a stretch of one call's type, or one talk burst in it.
type Span struct {
	// Call names the call in words, the same in all its spans.
	Call string
	// Talker is set for a talk burst, and Type otherwise.
	Type       wire.CallType
	Talker     string
	Start, End time.Time
}
