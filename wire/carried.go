package wire

import "strings"

// mcdataMessages is TS 24.282 table 15.2.2-1, by the low six bits of the type.
var mcdataMessages = [1 << 6]string{
	1: "SDS SIGNALLING PAYLOAD", "FD SIGNALLING PAYLOAD", "DATA PAYLOAD",
	5: "SDS NOTIFICATION", "FD NOTIFICATION", "SDS OFF-NETWORK MESSAGE", "SDS OFF-NETWORK NOTIFICATION",
	"FD NETWORK NOTIFICATION", "COMMUNICATION RELEASE", "DEFERRED LIST ACCESS REQUEST",
	"DEFERRED LIST ACCESS RESPONSE", "FD HTTP TERMINATION",
	17: "GROUP EMERGENCY ALERT", "GROUP EMERGENCY ALERT ACK", "GROUP EMERGENCY ALERT CANCEL", "GROUP EMERGENCY ALERT CANCEL ACK",
}

// mcdataSecurity is by the top two bits.
var mcdataSecurity = [4]string{"", ", protected", ", authenticated", ", protected and authenticated"}

// mcvideoMessages is TS 24.281 table 17.2.2-1.
var mcvideoMessages = [1 << 8]string{
	129: "GROUP CALL PROBE", "GROUP CALL ANNOUNCEMENT", "GROUP CALL ACCEPT", "GROUP CALL EMERGENCY END",
	"GROUP CALL IMMINENT PERIL END", "GROUP CALL BROADCAST", "GROUP CALL BROADCAST END",
	"PRIVATE CALL SETUP REQUEST", "PRIVATE CALL RINGING", "PRIVATE CALL ACCEPT", "PRIVATE CALL REJECT",
	"PRIVATE CALL RELEASE", "PRIVATE CALL RELEASE ACK", "PRIVATE CALL ACCEPT ACK",
	"GROUP EMERGENCY ALERT", "GROUP EMERGENCY ALERT ACK", "GROUP EMERGENCY ALERT CANCEL", "GROUP EMERGENCY ALERT CANCEL ACK",
	"PRIVATE REMOTE VIDEO PUSH REQUEST", "GROUP REMOTE VIDEO PUSH REQUEST", "VIDEO PUSH TRYING RESPONSE", "NOTIFY VIDEO PUSH",
}

// carriedName names the message in a carrier, or gives "" if it is not known.
func (m *Message) carriedName() string {
	if m.Carried == "" {
		return ""
	}
	t := m.Carried[0]
	if m.Type == MCVideoMessageCarrier {
		return mcvideoMessages[t]
	} else if name := mcdataMessages[t&0x3f]; name != "" {
		return name + mcdataSecurity[t>>6]
	}
	return ""
}

func (m *Message) carriedFact() string {
	return strings.TrimPrefix(m.carriedName()+", "+octets(len(m.Carried))+" for another service", ", ")
}
