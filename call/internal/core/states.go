package core

// State is a machine's state by the standard's name.
type State string

// The machines, by their names in an event.
const (
	MachineCall        = "call"
	MachineType        = "type"
	MachineFloor       = "floor"
	MachinePrivate     = "private"
	MachinePrivateType = "private_type"
	MachineBroadcast   = "broadcast"
	MachineAlert       = "alert"
	MachineServer      = "server"
)

// Basic call control (TS 24.379 10.2.2) and call type control (10.2.3.3).
const (
	S1 State = "S1"
	S2 State = "S2"
	S3 State = "S3"
	S4 State = "S4"
	S5 State = "S5"
	S6 State = "S6"
	S7 State = "S7"

	T0 State = "T0"
	T1 State = "T1"
	T2 State = "T2"
	T3 State = "T3"
)

// Private call control (11.2.2) and its call type control (11.2.3), broadcast
// call control (10.3.2) and the emergency alert (12.2).
const (
	P0 State = "P0"
	P1 State = "P1"
	P2 State = "P2"
	P3 State = "P3"
	P4 State = "P4"
	P5 State = "P5"

	Q0 State = "Q0"
	Q1 State = "Q1"
	Q2 State = "Q2"

	B1 State = "B1"
	B2 State = "B2"
	B3 State = "B3"
	B4 State = "B4"

	E1 State = "E1"
	E2 State = "E2"
)

// Floor control (TS 24.380 7.2.3).
const (
	StartStop      State = "Start-stop"
	Silence        State = "O: silence"
	NoPermission   State = "O: has no permission"
	HasPermission  State = "O: has permission"
	PendingRequest State = "O: pending request"
	PendingGranted State = "O: pending granted"
	Queued         State = "O: queued"
)

// The on-network floor participant (TS 24.380 6.2.4).
const (
	UNoPermission   State = "U: has no permission"
	UPendingRequest State = "U: pending Request"
	UHasPermission  State = "U: has permission"
	UPendingRelease State = "U: pending Release"
	UQueued         State = "U: queued"
)

// The standing with the server. These names are ours.
const (
	Offline       State = "offline"
	Registering   State = "registering"
	Online        State = "online"
	OutOfCoverage State = "out of coverage"
)

var meanings = map[State]string{
	S1: "idle",
	S2: "probing",
	S3: "in the call",
	S4: "ringing",
	S5: "ringing, to confirm",
	S6: "ignoring the call",
	S7: "left while probing",

	T0: "waiting",
	T1: "emergency",
	T2: "basic",
	T3: "imminent peril",

	P0: "idle",
	P1: "ended",
	P2: "calling",
	P3: "hanging up",
	P4: "in the call",
	P5: "being called",

	Q0: "waiting",
	Q1: "private",
	Q2: "emergency",

	B1: "idle",
	B2: "broadcast running",
	B3: "ringing",
	B4: "ignoring it",

	E1: "no alert",
	E2: "alert raised",

	UNoPermission:   "listening",
	UPendingRequest: "asking",
	UHasPermission:  "talking",
	UPendingRelease: "releasing",
	UQueued:         "queued",

	Offline:       "no server",
	Registering:   "registering with the server",
	Online:        "registered",
	OutOfCoverage: "the server does not answer",

	StartStop:      "no floor",
	Silence:        "floor free",
	NoPermission:   "listening",
	HasPermission:  "talking",
	PendingRequest: "asking",
	PendingGranted: "handing over",
	Queued:         "waiting in the queue",
}

// Meaning is the state in plain words.
func (s State) Meaning() string { return meanings[s] }
