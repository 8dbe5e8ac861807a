package call

import (
	"net/netip"
	"slices"
	"time"

	"talkaround/profile"
)

// Status is a snapshot that shares nothing with the handset.
type Status struct {
	User    string     `json:"user"`
	Address netip.Addr `json:"address"`
	// SSRC marks the handset's floor messages and off-network voice, in the call that PTT goes to.
	SSRC uint32 `json:"-"`
	// Deaf says why the handset cannot hear. Only a driver knows, and sets it.
	Deaf string `json:"deaf,omitempty"`
	// PTT is true while the button counts as down. Losing or being refused the
	// floor lets it up, so that talking again takes a fresh press.
	PTT bool `json:"ptt"`
	// Target is the kind of call that PTT and leave go to: the selected group's
	// call, or the private call or broadcast that is marked Selected.
	Target Target `json:"ptt_target"`
	// Location is our own, as "latitude, longitude".
	Location string `json:"location,omitempty"`
	// Echo is true in echo mode. Playing names the clip that is being sent or
	// awaits the floor, and PlayingLeft is the seconds left of it.
	Echo        bool    `json:"echo,omitempty"`
	Playing     string  `json:"playing,omitempty"`
	PlayingLeft float64 `json:"playing_left,omitempty"`
	// LastAttempt is nil until an attempt command has had its result.
	LastAttempt *Attempt `json:"last_attempt,omitempty"`
	// Server is nil until the online command, and again after offline.
	Server *ServerStatus `json:"server,omitempty"`
	// GroupStatus is the selected group, in the mode that PTT uses.
	GroupStatus
	// Groups is every group, the selected one too, in the profile's order.
	Groups []GroupStatus `json:"groups"`
	// OtherMode lists the group calls that run, ring or can be rejoined in the
	// mode that PTT does not use.
	OtherMode []GroupStatus `json:"other_mode,omitempty"`
	// PrivateCalls, Broadcasts and Alerts are those of all groups and peers.
	PrivateCalls []PrivateStatus   `json:"private_calls,omitempty"`
	Broadcasts   []BroadcastStatus `json:"broadcasts,omitempty"`
	Alerts       []AlertStatus     `json:"alerts,omitempty"`
	// Withheld counts the replies that the rate limit kept back.
	Withheld uint64 `json:"withheld,omitempty"`
	// Heard lists other users, the most recently heard first.
	Heard []Peer `json:"heard,omitempty"`
}

// AllTimers lists the running timers of the selected group, and of every
// private call, broadcast and alert.
func (s *Status) AllTimers() Timers {
	all := slices.Clone(s.Timers)
	for _, c := range s.PrivateCalls {
		all = append(all, c.Timers...)
	}
	for _, b := range s.Broadcasts {
		all = append(all, b.Timers...)
	}
	for _, a := range s.Alerts {
		all = append(all, a.Timers...)
	}
	return all
}

// GroupStatus is the state of one group's machines. The call's details are set
// while a call is known: joined (S3), ringing (S4, S5) or left (S6).
type GroupStatus struct {
	Name  string `json:"group_name"`
	Group string `json:"group"`
	// Mode tells whether the rest describes the group's off-network call or the
	// one through the server. The standard names no states for the latter, so it
	// has the nearest: S1 idle, S2 inviting, S3 in the call, S4 ringing, S6 out
	// of a call that can be rejoined, and T0 to T3.
	Mode      Mode  `json:"mode"`
	CallState State `json:"call_state"`
	TypeState State `json:"type_state"`
	// AlertState is E2 while our own emergency alert is up on the group.
	AlertState State `json:"alert_state"`
	// CallType is TypeBasic, TypePeril or TypeEmergency; empty with no call.
	CallType       string  `json:"call_type,omitempty"`
	CallID         *uint16 `json:"call_id,omitempty"`
	Originator     string  `json:"originator,omitempty"`
	StartTime      int64   `json:"start_time,omitempty"`
	LastChangeUser string  `json:"last_change_user,omitempty"`
	LastChangeTime int64   `json:"last_change_time,omitempty"`
	// Priority is the ProSe per-packet priority, 1 highest.
	Priority uint8 `json:"priority,omitempty"`
	// GroupState is the type that the server has for the group's call, whether or
	// not we are in it: an emergency outlives its call. It is empty if untold.
	GroupState   string `json:"group_state,omitempty"`
	GroupStateBy string `json:"group_state_by,omitempty"`
	// EndingEmergency is true while a cancel from outside the call awaits the server.
	EndingEmergency bool  `json:"ending_emergency,omitempty"`
	Probe           Probe `json:"probe,omitempty"`
	// Participants is who is in the server's call, if the server tells.
	Participants []Participant `json:"participants,omitempty"`
	FloorStatus
	Timers Timers `json:"timers"`
}

// The values of a GroupStatus's CallType.
const (
	TypeBasic     = "basic"
	TypePeril     = "peril"
	TypeEmergency = "emergency"
)

// InCall reports whether the handset takes part in the group's call (S3).
func (g GroupStatus) InCall() bool { return g.CallState == S3 }

// Ringing reports whether a call awaits accept or reject (S4, S5).
func (g GroupStatus) Ringing() bool {
	return g.CallState == S4 || g.CallState == S5
}

// Mode is how a call travels.
type Mode string

// The modes.
const (
	OffNetwork Mode = "off-network"
	OnNetwork  Mode = "on-network"
)

func modeOf(onNetwork bool) Mode {
	if onNetwork {
		return OnNetwork
	}
	return OffNetwork
}

// ServerStatus is the handset's standing with its MCPTT server.
type ServerStatus struct {
	Address netip.AddrPort `json:"address"`
	// State is "registering", "online" or "out of coverage".
	State State `json:"state"`
	// Affiliated lists the IDs of the groups that the server has confirmed.
	Affiliated []string `json:"affiliated,omitempty"`
	// Alias is the functional alias asked for, and AliasActive true once the
	// server has confirmed it.
	Alias       string `json:"alias,omitempty"`
	AliasActive bool   `json:"alias_active,omitempty"`
	// Rejoin is the ID of the group that the rejoin command would go to.
	Rejoin string `json:"rejoin,omitempty"`
}

// Target is a kind of call.
type Target string

// The kinds of call that PTT can go to.
const (
	TargetGroup     Target = "group"
	TargetPrivate   Target = "private"
	TargetBroadcast Target = "broadcast"
)

// PrivateStatus is the private call with one peer. A call that has ended stays
// listed in P1 until TFP7 runs out.
type PrivateStatus struct {
	Peer string `json:"peer"`
	// Mode is OnNetwork for a call through the server, which has no CallID.
	Mode      Mode   `json:"mode"`
	CallState State  `json:"call_state"`
	TypeState State  `json:"type_state"`
	CallID    uint16 `json:"call_id"`
	// Caller placed the call, or was the last to upgrade it.
	Caller    string `json:"caller"`
	Emergency bool   `json:"emergency"`
	// Manual is true for manual commencement.
	Manual bool `json:"manual"`
	// Ringing is true while the call awaits our accept or reject, and
	// PeerRinging while it awaits the peer's.
	Ringing     bool  `json:"ringing,omitempty"`
	PeerRinging bool  `json:"peer_ringing,omitempty"`
	Selected    bool  `json:"selected,omitempty"`
	Priority    uint8 `json:"priority"`
	FloorStatus
	Timers Timers `json:"timers"`
}

// BroadcastStatus is one broadcast: running (B2), awaiting accept or reject
// (B3), or ignored (B4).
type BroadcastStatus struct {
	Name       string `json:"group_name"`
	Group      string `json:"group"`
	CallState  State  `json:"call_state"`
	CallID     uint16 `json:"call_id"`
	Originator string `json:"originator"`
	Selected   bool   `json:"selected,omitempty"`
	// Faded is true of another's broadcast that is no longer announced or heard.
	Faded bool `json:"faded,omitempty"`
	FloorStatus
	Timers Timers `json:"timers"`
}

// AlertStatus is a user in emergency, who may be ourselves.
type AlertStatus struct {
	Name         string `json:"group_name"`
	Group        string `json:"group"`
	User         string `json:"user"`
	Organization string `json:"organization,omitempty"`
	// Location is "latitude, longitude", or else what the peer sent, as text
	// or in hexadecimal.
	Location string `json:"location,omitempty"`
	// Since is when the alert was first heard or raised.
	Since        time.Time `json:"since"`
	Acknowledged []string  `json:"acknowledged,omitempty"`
	// Timers holds TFE1 for another user's alert; our own TFE2 is the group's.
	Timers Timers `json:"timers"`
	// Modes is how the alert was heard or went out. It is empty while our own
	// waits for the server.
	Modes []Mode `json:"modes"`
	// Alias is the user's functional alias, which only a server tells.
	Alias string `json:"alias,omitempty"`
}

// FloorStatus is the state of one call's floor.
type FloorStatus struct {
	FloorState State `json:"floor_state"`
	// Protected is true if voice is encrypted; of an idle group, if it would be.
	// Off-network, floor control is then encrypted too.
	Protected bool `json:"protected"`
	// FloorProtected is true of a call through a server whose floor control is encrypted.
	FloorProtected bool `json:"floor_protected,omitempty"`
	// Talker is a user ID, our own included, or a description of a talker who
	// has not named itself. It is empty while nobody talks.
	Talker string `json:"talker,omitempty"`
	// TalkerAlias is the talker's functional alias, which only a server tells.
	TalkerAlias string `json:"talker_alias,omitempty"`
	// Queue is who waits for the floor, next first, as far as we have heard.
	Queue []string `json:"queue,omitempty"`
	// QueuePosition is our place, from 1; 0 when not queued or not told.
	QueuePosition int `json:"queue_position,omitempty"`
	// Granted is true while our turn has come and awaits a press of PTT.
	Granted bool `json:"granted,omitempty"`
	// Reception is that of the talk burst being heard, or of the last one.
	Reception *Reception `json:"reception,omitempty"`
}

// Reception is how well a talk burst arrives (RFC 3550 6.4.1).
type Reception struct {
	Packets  int     `json:"packets"`
	Lost     int     `json:"lost"`
	JitterMS float64 `json:"jitter_ms"`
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
