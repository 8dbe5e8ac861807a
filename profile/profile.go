// Package profile reads a handset's configuration: TOML in, one validated
// value out, with the standard's defaults filled in.
package profile

import (
	"net/netip"
	"time"
)

// Profile is everything a handset is told before it starts.
type Profile struct {
	User     User
	Network  Network
	Groups   []Group
	Contacts []Contact
	Private  Private
	Voice    Voice
	Server   Server
	Lab      Lab
	Keys     Keys
	Timers   map[Timer]time.Duration // overrides only; read with Timer
	Counters map[Counter]int         // overrides only; read with Counter
	Compat   Compat
	// Release16 is compat.release: follow Release 16 where it conflicts with Release 13.
	Release16 bool
	Source    string // the file; "" for the built-in profile
}

// User is the person who holds the handset.
type User struct {
	ID           string
	Organization string
	AckRequired  bool // ring instead of joining a group call unasked
	// BroadcastAckRequired is the same for a broadcast.
	BroadcastAckRequired bool
	FloorPriority        uint8
	Location             Location
	Allow                Rights
	// UpgradeEmergency and UpgradePeril are the rights to raise a running group call.
	UpgradeEmergency, UpgradePeril UpgradeRight
}

// UpgradeRight is the right to raise a running group call to a type.
type UpgradeRight uint8

// Unless the profile says otherwise, who may start a call of a type may upgrade to it.
const (
	UpgradeAsStart UpgradeRight = iota
	UpgradeAllowed
	UpgradeDenied
)

// Rights are the user's permissions (TS 24.483). The cancel rights cover
// other users' upgrades.
type Rights struct {
	Emergency       bool
	Peril           bool
	CancelEmergency bool
	CancelPeril     bool

	Private                bool
	PrivateAuto            bool
	PrivateManual          bool
	PrivateEmergency       bool
	CancelPrivateEmergency bool
	Alert                  bool
	CancelAlert            bool // one's own; another's needs a server and CancelEmergency too
}

// Private holds the settings of private calls.
type Private struct {
	MaxCalls     int        // at once; a further caller is told BUSY
	FailRestrict bool       // give FAILED for every rejection, whatever its cause
	MediaPort    uint16     // of the first call; each further one is 4 higher
	Priority     Priorities // Peril is not used
}

// Voice holds the settings of speech and sound.
type Voice struct {
	// Mode is the AMR-WB mode to send, where the call's SDP allows it.
	Mode uint8
	// OctetAlign, ModeSet (bit n for mode n; 0 for all) and FramesPerPacket go
	// into the SDP of the calls that we start.
	OctetAlign      bool
	ModeSet         uint16
	FramesPerPacket uint8
	// Echo plays each talk burst back once the floor is free.
	Echo bool
	// MicrophoneCommand and SpeakerCommand, if set, replace PulseAudio. They
	// write and read 16 kHz mono 16-bit little-endian PCM.
	MicrophoneCommand, SpeakerCommand string
}

// Network says where the handset sends and listens.
type Network struct {
	Interface string     // "" means the one that holds Address, else loopback
	Address   netip.Addr // zero means chosen at start
	Port      uint16     // for MONP
}

// Group is one talk group.
type Group struct {
	Name           string
	ID             string
	Address        netip.Addr // multicast
	MediaPort      uint16
	FloorPort      uint16
	ConfirmMode    bool
	Queueing       bool
	QueueCapacity  int
	AllowAlert     bool
	Refresh        time.Duration // the basis of TFG2
	MaxDuration    time.Duration // of TFG6
	EmergencyLapse time.Duration // of TFG13
	PerilLapse     time.Duration // of TFG14
	Priority       Priorities
	// Members (none means anyone) and MaxParticipants are for the lab server.
	Members         []string
	MaxParticipants int
	// DenyEmergency and DenyPeril bar the call type on this group, whatever the user's rights.
	DenyEmergency, DenyPeril bool
	// Key is nil unless the profile holds it. KeyFile is gmk_file as written, which keys.Load opens.
	Key     *GroupKey
	KeyFile string
	// Chat is session_type: calls through the server are joined, and invite nobody.
	Chat bool
}

// Priorities holds the ProSe per-packet priority of each call type, from 1
// (highest) to 8.
type Priorities struct {
	Basic     uint8
	Peril     uint8
	Emergency uint8
}

// Of is the priority of a call by its rank: 0 basic, 1 imminent peril, 2 emergency.
func (p Priorities) Of(rank int) uint8 {
	return [...]uint8{p.Basic, p.Peril, p.Emergency}[min(max(rank, 0), 2)]
}

// Contact is another user, for private calls.
type Contact struct {
	Name    string
	ID      string
	Address netip.Addr // zero when the profile gives none
}

// Secret is text that does not print. Convert it to a string to use it.
type Secret string

func (s Secret) String() string { return "(hidden)" }

// Compat holds the identifiers sent for the optional MONP elements, on which
// implementations disagree.
type Compat struct {
	ConfirmModeIEI   uint8
	ProbeResponseIEI uint8
	UserLocationIEI  uint8
}

// Builtin returns the profile of a handset that has no file: two groups and a
// server on the loopback interface, and every right, so that any terminal can be the operator.
func Builtin(userID string) *Profile {
	p := defaults()
	p.User.ID = userID
	p.Server.Address, p.Server.URI = "127.0.0.1:5060", "sip:mcptt@example.org"
	p.User.Allow.CancelEmergency, p.User.Allow.CancelPeril, p.User.Allow.CancelPrivateEmergency = true, true, true
	for i, name := range []string{"fire-north", "fire-south"} {
		g := p.defaultGroup()
		g.Name, g.ID = name, "sip:"+name+"@example.org"
		g.Address = netip.AddrFrom4([4]byte{239, 255, 0, byte(1 + i)})
		g.MediaPort += uint16(4 * i)
		g.FloorPort = g.MediaPort + floorPortOffset
		p.Groups = append(p.Groups, g)
	}
	return p
}

// floorPortOffset leaves the odd port above the media port to RTCP.
const floorPortOffset = 2

func defaults() *Profile {
	return &Profile{
		User: User{FloorPriority: 5, Allow: Rights{
			Emergency: true, Peril: true, Alert: true, CancelAlert: true,
			Private: true, PrivateAuto: true, PrivateManual: true, PrivateEmergency: true,
		}},
		Private:  Private{MaxCalls: 1, MediaPort: 20000, Priority: Priorities{Basic: 5, Emergency: 2}},
		Server:   Server{LocalPort: 5070, Timeout: 4 * time.Second, Keepalive: 3 * time.Second},
		Voice:    Voice{Mode: 2, FramesPerPacket: 1},
		Network:  Network{Port: 8809},
		Timers:   map[Timer]time.Duration{},
		Counters: map[Counter]int{},
		Compat:   Compat{ConfirmModeIEI: 0x80, ProbeResponseIEI: 0x81, UserLocationIEI: 0x78},
	}
}

func (p *Profile) defaultGroup() Group {
	return Group{
		MediaPort:       16384,
		ConfirmMode:     true,
		Queueing:        true,
		QueueCapacity:   16,
		AllowAlert:      true,
		MaxParticipants: 64,
		Refresh:         p.Timer(TFG2),
		MaxDuration:     p.Timer(TFG6),
		EmergencyLapse:  p.Timer(TFG13),
		PerilLapse:      p.Timer(TFG14),
		Priority:        Priorities{Basic: 5, Peril: 3, Emergency: 2},
	}
}
