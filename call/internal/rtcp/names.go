package rtcp

import "talkaround/wire"

// The packet types that are laid out (RFC 3550 12.1).
const (
	senderReport      = 200
	receiverReport    = 201
	sourceDescription = 202
	goodbye           = 203
	application       = 204
)

var packetNames = map[byte]string{
	senderReport: "Sender Report", receiverReport: "Receiver Report", sourceDescription: "Source Description",
	goodbye: "Goodbye", application: "APP", 205: "Transport Feedback", 206: "Payload Feedback", 207: "Extended Report",
}

// family is the messages that share the name of an APP packet.
type family struct {
	protocol wire.Protocol
	// messages are by subtype, without the bit that asks for an acknowledgement.
	messages []string
	// fields are by identifier. Any other is shown in hexadecimal.
	fields []coding
}

// coding is how a field reads: as text, or as a number that values may name.
type coding struct {
	key, name string
	// size is that of the number which opens the value. Any text follows it.
	size   int
	values []string
}

var subchannel = family{protocol: wire.MBMS, messages: []string{
	"Map Group To Bearer", "Unmap Group To Bearer", "Application Paging", "Bearer Announcement",
}}

var families = map[string]family{
	// TS 24.380 tables 8.3.2-1 and 8.3.3.1-2
	"MCPC": {wire.MCPC, []string{"Connect", "Disconnect", "Acknowledgement"}, []coding{
		{key: "media_streams", name: "Media Streams", size: 2},
		{"session", "MCPTT Session Identity", 1, []string{"no type", "private", "", "prearranged", "chat"}},
		{key: "warning", name: "Warning Text"},
		{key: "group_id", name: "MCPTT Group Identity"},
		{"answer_state", "Answer State", 2, []string{"unconfirmed", "confirmed"}},
		{key: "inviting_user_id", name: "Inviting MCPTT User Identity"},
		{"reason", "Reason Code", 2, []string{"accepted", "busy", "not accepted"}},
	}},
	// TS 24.380 table 8.4.2-1, under its present and its first name, and TS 24.581 table 9.3.2-1
	"MCMC": subchannel, "MCCP": subchannel, "MCV3": subchannel,
	// The notifications that go with them
	"MCNC": {protocol: wire.MBMS}, "MCV4": {protocol: wire.MBMS},
	// TS 24.581 tables 9.2.2.1-1 to 9.2.2.1-3
	"MCV0": {protocol: wire.MCVideo, messages: []string{
		0: "Transmission Request", 2: "Transmission Release", "Queue Position Request", "Receive Media Request",
		"Transmission Cancel Request", 7: "Remote Transmission Request", "Remote Transmission Cancel Request",
	}},
	"MCV1": {protocol: wire.MCVideo, messages: []string{
		"Transmission Granted", "Transmission Rejected", "Transmission Arbitration Taken", "Transmission Arbitration Release",
		"Transmission Revoked", "Queue Position Info", "Media Transmission Notification", "Receive Media Response",
		"Media Reception Notification", "Transmission Cancel Response", "Transmission Cancel Request Notify",
		"Remote Transmission Response", "Remote Transmission Cancel Response", "Media Reception Override Notification",
		"Transmission End Notify", "Transmission Idle",
	}},
	"MCV2": {protocol: wire.MCVideo, messages: []string{
		"Transmission End Request", "Transmission End Response", "Media Reception End Request",
		"Media Reception End Response", "Transmission Control Ack",
	}},
}
