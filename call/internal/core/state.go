package core

// State is a machine's state by the standard's name.
type State string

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
