package call

import "talkaround/call/internal/core"

// State is a machine's state by the standard's name: "S3", "T1", "P4", "Q2",
// "B2", "E1", or a floor state such as "O: has permission".
type State string

// Meaning is the state in plain words.
func (s State) Meaning() string { return core.State(s).Meaning() }

// The states of a group call (TS 24.379 10.2.2) and its type (10.2.3).
const (
	S1 = State(core.S1)
	S2 = State(core.S2)
	S3 = State(core.S3)
	S4 = State(core.S4)
	S5 = State(core.S5)
	S6 = State(core.S6)
	S7 = State(core.S7)
	T0 = State(core.T0)
	T1 = State(core.T1)
	T2 = State(core.T2)
	T3 = State(core.T3)
)

// The states of a private call (11.2.2) and its type (11.2.3).
const (
	P0 = State(core.P0)
	P1 = State(core.P1)
	P2 = State(core.P2)
	P3 = State(core.P3)
	P4 = State(core.P4)
	P5 = State(core.P5)
	Q0 = State(core.Q0)
	Q1 = State(core.Q1)
	Q2 = State(core.Q2)
)

// The states of a broadcast (10.3.2) and an emergency alert (12.2).
const (
	B1 = State(core.B1)
	B2 = State(core.B2)
	B3 = State(core.B3)
	B4 = State(core.B4)
	E1 = State(core.E1)
	E2 = State(core.E2)
)

// The states of the floor: O off-network (TS 24.380 7.2.3), U through a server (6.2.4).
const (
	StartStop       = State(core.StartStop)
	OSilence        = State(core.Silence)
	ONoPermission   = State(core.NoPermission)
	OHasPermission  = State(core.HasPermission)
	OPendingRequest = State(core.PendingRequest)
	OPendingGranted = State(core.PendingGranted)
	OQueued         = State(core.Queued)
	UNoPermission   = State(core.UNoPermission)
	UPendingRequest = State(core.UPendingRequest)
	UHasPermission  = State(core.UHasPermission)
	UPendingRelease = State(core.UPendingRelease)
	UQueued         = State(core.UQueued)
)

// The states of ServerStatus.
const (
	Registering   = State(core.Registering)
	Online        = State(core.Online)
	OutOfCoverage = State(core.OutOfCoverage)
)
