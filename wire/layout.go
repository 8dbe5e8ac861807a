package wire

import (
	"slices"
	"time"
)

// element is one information element of a message.
type element uint8

const (
	messageType element = iota
	callID
	callType
	commencement
	reason
	refresh
	startTime
	lastChangeTime
	group
	sessionDescription
	originator
	lastChangeUser
	sender
	caller
	callee
	organization
	carried
	confirmMode
	probeResponse
	userLocation
	unknown
)

// coding says how an element is named and written.
type coding struct {
	key, name          string
	size               int      // octets of a number; 0 for the others
	values             []string // names of an enumeration; other values are reserved
	hexIEI, decimalIEI uint8    // the two readings of an optional element's identifier
}

var elements = [...]coding{
	messageType:        {key: "type", name: "Message type", size: 1},
	callID:             {key: "call_id", name: "Call identifier", size: 2},
	callType:           {key: "call_type", name: "Call type", size: 1, values: callTypeNames},
	commencement:       {key: "commencement", name: "Commencement mode", size: 1, values: commencementNames},
	reason:             {key: "reason", name: "Reason", size: 1, values: reasonNames},
	refresh:            {key: "refresh_interval", name: "Refresh interval", size: 2},
	startTime:          {key: "start_time", name: "Call start time", size: 5},
	lastChangeTime:     {key: "last_change_time", name: "Last call type change time", size: 5},
	group:              {key: "group", name: "MCPTT group ID"},
	sessionDescription: {key: "sdp", name: "SDP"},
	originator:         {key: "originator", name: "Originating MCPTT user ID"},
	lastChangeUser:     {key: "last_change_user", name: "Last user to change call type"},
	sender:             {key: "sender", name: "Sending MCPTT user ID"},
	caller:             {key: "caller", name: "MCPTT user ID of the caller"},
	callee:             {key: "callee", name: "MCPTT user ID of the callee"},
	organization:       {key: "organization", name: "Organization name"},
	carried:            {key: "carried_hex", name: "Carried message"},
	confirmMode:        {key: "confirm_mode", name: "Confirm mode indication", hexIEI: 0x80, decimalIEI: 80},
	probeResponse:      {key: "probe_response", name: "Probe response", hexIEI: 0x81, decimalIEI: 81},
	userLocation:       {key: "user_location_hex", name: "User location", hexIEI: 0x78, decimalIEI: 78},
	unknown:            {key: "unknown_hex", name: "Skipped element"},
}

// layout lists a message's elements after its type octet, in wire order.
type layout struct {
	name                string
	mandatory, optional []element
}

func (l *layout) has(e element) bool { return slices.Contains(l.mandatory, e) }

var (
	typeEnd     = []element{callID, lastChangeTime, lastChangeUser, group, originator}
	privateCall = []element{callID, caller, callee}
	alertReply  = []element{group, originator, sender}
)

var layouts = [...]layout{
	GroupCallProbe: {"GROUP CALL PROBE", []element{group}, nil},
	GroupCallAnnouncement: {"GROUP CALL ANNOUNCEMENT",
		[]element{callID, callType, refresh, startTime, lastChangeTime, group, sessionDescription, originator, lastChangeUser},
		[]element{confirmMode, probeResponse}},
	GroupCallAccept:           {"GROUP CALL ACCEPT", []element{callID, callType, group, sender}, nil},
	GroupCallEmergencyEnd:     {"GROUP CALL EMERGENCY END", typeEnd, nil},
	GroupCallImminentPerilEnd: {"GROUP CALL IMMINENT PERIL END", typeEnd, nil},
	GroupCallBroadcast:        {"GROUP CALL BROADCAST", []element{callID, callType, originator, group, sessionDescription}, nil},
	GroupCallBroadcastEnd:     {"GROUP CALL BROADCAST END", []element{callID, group, originator}, nil},
	PrivateCallSetupRequest: {"PRIVATE CALL SETUP REQUEST",
		[]element{callID, commencement, callType, caller, callee, sessionDescription},
		[]element{userLocation}},
	PrivateCallRinging:            {"PRIVATE CALL RINGING", privateCall, nil},
	PrivateCallAccept:             {"PRIVATE CALL ACCEPT", []element{callID, caller, callee, sessionDescription}, nil},
	PrivateCallReject:             {"PRIVATE CALL REJECT", []element{callID, reason, caller, callee}, nil},
	PrivateCallRelease:            {"PRIVATE CALL RELEASE", privateCall, nil},
	PrivateCallReleaseAck:         {"PRIVATE CALL RELEASE ACK", privateCall, nil},
	PrivateCallAcceptAck:          {"PRIVATE CALL ACCEPT ACK", privateCall, nil},
	PrivateEmergencyCallCancel:    {"PRIVATE EMERGENCY CALL CANCEL", privateCall, nil},
	PrivateEmergencyCallCancelAck: {"PRIVATE EMERGENCY CALL CANCEL ACK", privateCall, nil},
	GroupEmergencyAlert:           {"GROUP EMERGENCY ALERT", []element{group, originator, organization}, []element{userLocation}},
	GroupEmergencyAlertAck:        {"GROUP EMERGENCY ALERT ACK", alertReply, nil},
	GroupEmergencyAlertCancel:     {"GROUP EMERGENCY ALERT CANCEL", alertReply, nil},
	GroupEmergencyAlertCancelAck:  {"GROUP EMERGENCY ALERT CANCEL ACK", alertReply, nil},
	MCDataMessageCarrier:          {"MCDATA MESSAGE CARRIER", []element{carried}, nil},
	MCVideoMessageCarrier:         {"MCVIDEO MESSAGE CARRIER", []element{carried}, nil},
}

// reserved reports whether the standard gives n no meaning in this element.
func (e element) reserved(n uint64) bool {
	if e == messageType {
		return !Type(n).defined()
	}
	return elements[e].values != nil && !named(elements[e].values, n)
}

// mayBeEmpty is true only of the organization: a call for help must not be
// lost for want of a station's name.
func (e element) mayBeEmpty() bool { return e == organization }

// The accessors below are switches, not functions in the table, so that a
// Message stays on its caller's stack.

func (m *Message) number(e element) int64 {
	switch e {
	case callID:
		return int64(m.CallID)
	case callType:
		return int64(m.CallType)
	case commencement:
		return int64(m.Commencement)
	case reason:
		return int64(m.Reason)
	case refresh:
		return m.Refresh.Milliseconds()
	case startTime:
		return m.StartTime
	case lastChangeTime:
		return m.LastChangeTime
	}
	return int64(m.Type)
}

func (m *Message) setNumber(e element, n uint64) {
	switch e {
	case messageType:
		m.Type = Type(n)
	case callID:
		m.CallID = uint16(n)
	case callType:
		m.CallType = CallType(n)
	case commencement:
		m.Commencement = Commencement(n)
	case reason:
		m.Reason = Reason(n)
	case refresh:
		m.Refresh = time.Duration(n) * time.Millisecond
	case startTime:
		m.StartTime = int64(n)
	case lastChangeTime:
		m.LastChangeTime = int64(n)
	}
}

func (m *Message) text(e element) *string {
	switch e {
	case group:
		return &m.Group
	case sessionDescription:
		return &m.SDP
	case originator:
		return &m.Originator
	case lastChangeUser:
		return &m.LastChangeUser
	case sender:
		return &m.Sender
	case caller:
		return &m.Caller
	case callee:
		return &m.Callee
	case organization:
		return &m.Organization
	}
	return &m.Location
}

func (m *Message) iei(e element) *uint8 {
	switch e {
	case confirmMode:
		return &m.IEIs.ConfirmMode
	case probeResponse:
		return &m.IEIs.ProbeResponse
	}
	return &m.IEIs.UserLocation
}

func (m *Message) present(e element) bool {
	switch e {
	case confirmMode:
		return m.ConfirmMode
	case probeResponse:
		return m.ProbeResponse
	}
	return m.Location != ""
}
