package call

import (
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	"talkaround/profile"
)

// State is a machine's state by the standard's name: "S1" to "S7", "T0" to
// "T3", or a floor state such as "O: has permission".
type State string

// Meaning is the state in plain words.
func (s State) Meaning() string { return core.State(s).Meaning() }

// Status is a snapshot that shares nothing with the handset.
type Status struct {
	User    string     `json:"user"`
	Address netip.Addr `json:"address"`
	// PTT is true while the button counts as down. Losing or being refused the
	// floor lets it up, so that talking again takes a fresh press.
	PTT bool `json:"ptt"`
	// GroupStatus is the selected group.
	GroupStatus
	// Groups is every group, the selected one too, in the profile's order.
	Groups []GroupStatus `json:"groups"`
	// Heard lists other users, the most recently heard first.
	Heard []Peer `json:"heard,omitempty"`
}

// GroupStatus is the state of one group's machines. The call's details are set
// while a call is known: joined (S3), ringing (S4, S5) or left (S6).
type GroupStatus struct {
	Name      string `json:"group_name"`
	Group     string `json:"group"`
	CallState State  `json:"call_state"`
	TypeState State  `json:"type_state"`
	// CallType is "basic", "peril" or "emergency"; empty with no call.
	CallType       string  `json:"call_type,omitempty"`
	CallID         *uint16 `json:"call_id,omitempty"`
	Originator     string  `json:"originator,omitempty"`
	StartTime      int64   `json:"start_time,omitempty"`
	LastChangeUser string  `json:"last_change_user,omitempty"`
	LastChangeTime int64   `json:"last_change_time,omitempty"`
	// Priority is the ProSe per-packet priority, 1 highest.
	Priority uint8 `json:"priority,omitempty"`
	FloorStatus
	Timers Timers `json:"timers"`
}

// InCall reports whether the handset takes part in the group's call (S3).
func (g GroupStatus) InCall() bool { return g.CallState == State(core.S3) }

// Ringing reports whether a call awaits accept or reject (S4, S5).
func (g GroupStatus) Ringing() bool {
	return g.CallState == State(core.S4) || g.CallState == State(core.S5)
}

// FloorStatus is the state of one call's floor.
type FloorStatus struct {
	FloorState State `json:"floor_state"`
	// Talker is a user ID, our own included, or a description of a talker who
	// has not named itself. It is empty while nobody talks.
	Talker string `json:"talker,omitempty"`
	// Queue is who waits for the floor, next first, as far as we have heard.
	Queue []string `json:"queue,omitempty"`
	// QueuePosition is our place, from 1; 0 when not queued or not told.
	QueuePosition int `json:"queue_position,omitempty"`
	// Granted is true while our turn has come and awaits a press of PTT.
	Granted bool `json:"granted,omitempty"`
}

// Timer is a running timer.
type Timer struct {
	Name profile.Timer
	// Left counts down from Length.
	Left, Length time.Duration
}

// Timers are running timers in a fixed order. In JSON they are an object of
// seconds left.
type Timers []Timer

// Peer is a user who has been heard on the air.
type Peer struct {
	User string `json:"user"`
	// Address is zero for a user whom only others have named.
	Address netip.Addr `json:"address,omitzero"`
	Last    time.Time  `json:"last"`
}
