package wire

import "strconv"

// Type is the first octet of a MONP message.
type Type uint8

// The message types.
const (
	GroupCallProbe Type = iota + 1
	GroupCallAnnouncement
	GroupCallAccept
	GroupCallEmergencyEnd
	GroupCallImminentPerilEnd
	GroupCallBroadcast
	GroupCallBroadcastEnd
	PrivateCallSetupRequest
	PrivateCallRinging
	PrivateCallAccept
	PrivateCallReject
	PrivateCallRelease
	PrivateCallReleaseAck
	PrivateCallAcceptAck
	PrivateEmergencyCallCancel
	PrivateEmergencyCallCancelAck
	GroupEmergencyAlert
	GroupEmergencyAlertAck
	GroupEmergencyAlertCancel
	GroupEmergencyAlertCancelAck
	MCDataMessageCarrier
	MCVideoMessageCarrier
)

func (t Type) defined() bool { return t != 0 && int(t) < len(layouts) }

// String returns the standard's name, such as "GROUP CALL PROBE".
func (t Type) String() string {
	if !t.defined() {
		return "MONP message type " + strconv.Itoa(int(t))
	}
	return layouts[t].name
}

// CallType is the kind of a call. Its numbers are not its rank: see Rank.
type CallType uint8

// The call types.
const (
	BasicGroupCall CallType = iota + 1
	BroadcastGroupCall
	EmergencyGroupCall
	ImminentPerilGroupCall
	PrivateCall
	EmergencyPrivateCall
)

var (
	callTypeNames = []string{"", "BASIC GROUP CALL", "BROADCAST GROUP CALL", "EMERGENCY GROUP CALL",
		"IMMINENT PERIL GROUP CALL", "PRIVATE CALL", "EMERGENCY PRIVATE CALL"}
	callTypeWords     = []string{"", "basic", "broadcast", "emergency", "peril", "private", "emergency-private"}
	commencementNames = []string{"AUTOMATIC COMMENCEMENT MODE", "MANUAL COMMENCEMENT MODE"}
	reasonNames       = []string{"REJECT", "MEDIA FAILURE", "BUSY", "E2E SECURITY CONTEXT FAILURE", "FAILED"}
)

// String returns the standard's name, such as "BASIC GROUP CALL".
func (c CallType) String() string { return nameOf(callTypeNames, uint64(c)) }

// Word returns basic, broadcast, emergency, peril, private or
// emergency-private, and "" for the zero value, which is no call at all.
func (c CallType) Word() string {
	if c == 0 {
		return ""
	}
	return nameOf(callTypeWords, uint64(c))
}

// Rank orders call types by urgency: 2 for an emergency, 1 for imminent peril, else 0.
func (c CallType) Rank() int {
	switch c {
	case EmergencyGroupCall, EmergencyPrivateCall:
		return 2
	case ImminentPerilGroupCall:
		return 1
	}
	return 0
}

// Commencement says whether the callee of a private call is asked first.
type Commencement uint8

// The commencement modes.
const (
	Automatic Commencement = iota
	Manual
)

// String returns the standard's name, such as "MANUAL COMMENCEMENT MODE".
func (c Commencement) String() string { return nameOf(commencementNames, uint64(c)) }

// Reason says why a private call was rejected.
type Reason uint8

// The reasons.
const (
	ReasonReject Reason = iota
	ReasonMediaFailure
	ReasonBusy
	ReasonSecurityFailure
	ReasonFailed
)

// String returns the standard's name, such as "MEDIA FAILURE".
func (r Reason) String() string { return nameOf(reasonNames, uint64(r)) }

func named(names []string, n uint64) bool { return n < uint64(len(names)) && names[n] != "" }

func nameOf(names []string, n uint64) string {
	if named(names, n) {
		return names[n]
	}
	return "reserved value " + strconv.FormatUint(n, 10)
}
