package floor

import "fmt"

// The RTCP APP header (8.1.2):
//
//	0     version 2, padding bit, acknowledgement bit, 4 bits of type
//	1     204
//	2-3   size in octets / 4 - 1
//	4-7   sender's SSRC
//	8-11  "MCPT"
const (
	headerSize = 12
	version    = 2
	paddingBit = 0x20
	ackBit     = 0x10
	typeMask   = 0x0F
	packetAPP  = 204
	appName    = "MCPT"
)

// fieldID opens a field: identifier, length, value, zeros up to a multiple of 4.
type fieldID uint8

const (
	fieldPriority     fieldID = 0
	fieldDuration     fieldID = 1
	fieldCause        fieldID = 2
	fieldQueueInfo    fieldID = 3
	fieldGrantedParty fieldID = 4
	fieldPermission   fieldID = 5
	fieldUser         fieldID = 6
	fieldQueueSize    fieldID = 7
	fieldSequence     fieldID = 8
	fieldQueuedUser   fieldID = 9
	fieldSource       fieldID = 10
	fieldAcked        fieldID = 12
	fieldIndicator    fieldID = 13
	fieldSSRC         fieldID = 14
	fieldAlias        fieldID = 17
	fieldLocation     fieldID = 19

	firstLongField fieldID = 192 // from here on the length has two octets
)

// coding says how a field is named and how many octets of number open its value.
type coding struct {
	key, name string
	size      int
}

var codings = [...]coding{
	fieldPriority:     {"priority", "Floor Priority", 1},
	fieldDuration:     {"duration", "Duration", 2},
	fieldCause:        {"cause", "Reject Cause", 2},
	fieldQueueInfo:    {"position", "Queue Info", 2},
	fieldGrantedParty: {"granted_party", "Granted Party's Identity", 0},
	fieldPermission:   {"permission", "Permission to Request the Floor", 2},
	fieldUser:         {"user_id", "User ID", 0},
	fieldQueueSize:    {"queue_size", "Queue Size", 2},
	fieldSequence:     {"sequence", "Message Sequence Number", 2},
	fieldQueuedUser:   {"queued_user_id", "Queued User ID", 0},
	fieldSource:       {"source", "Source", 2},
	fieldAcked:        {"acked", "Message Type", 1},
	fieldAlias:        {"functional_alias", "Functional Alias", 0},
	fieldIndicator:    {"indicator", "Floor Indicator", 2},
	fieldSSRC:         {"ssrc", "SSRC", 4},
}

// coding is the zero value for an unknown field.
func (id fieldID) coding() coding {
	if int(id) < len(codings) {
		return codings[id]
	}
	return coding{}
}

// fixedLength is the length of a field that holds only a number, or else 0.
func (id fieldID) fixedLength() int {
	if size := id.coding().size; size > 0 && id != fieldCause {
		return padded(2+size) - 2
	}
	return 0
}

func (id fieldID) String() string {
	if name := id.coding().name; name != "" {
		return name
	}
	return fmt.Sprintf("Field %d", uint8(id))
}

// layout names a message and lists the fields we send in it, in order.
type layout struct {
	name   string
	fields []fieldID
}

// entryFields follow Queue Size once for each queued user.
var entryFields = []fieldID{fieldSSRC, fieldQueuedUser, fieldQueueInfo}

var layouts = [...]layout{
	Request:              {"Floor Request", []fieldID{fieldPriority, fieldUser, fieldIndicator}},
	Granted:              {"Floor Granted", []fieldID{fieldDuration, fieldSSRC, fieldPriority, fieldUser, fieldQueueSize, fieldIndicator}},
	Taken:                {"Floor Taken", []fieldID{fieldSSRC, fieldUser, fieldIndicator}},
	Deny:                 {"Floor Deny", []fieldID{fieldCause, fieldUser, fieldIndicator}},
	Release:              {"Floor Release", []fieldID{fieldUser, fieldIndicator}},
	Idle:                 {name: "Floor Idle"},
	Revoke:               {name: "Floor Revoke"},
	QueuePositionRequest: {"Floor Queue Position Request", []fieldID{fieldUser}},
	QueuePositionInfo:    {"Floor Queue Position Info", []fieldID{fieldUser, fieldSSRC, fieldQueuedUser, fieldQueueInfo, fieldIndicator}},
	Acknowledge:          {name: "Floor Ack"},
	14:                   {name: "Queued Floor Requests"},
	15:                   {name: "Floor Release Multi Talker"},
}

// onNetworkFields are sent in place of a layout's between a client and a server.
var onNetworkFields = map[Type][]fieldID{
	Request:     {fieldPriority, fieldUser, fieldIndicator, fieldAlias, fieldLocation},
	Granted:     {fieldDuration, fieldPriority, fieldSSRC, fieldIndicator},
	Taken:       {fieldGrantedParty, fieldPermission, fieldSequence, fieldIndicator, fieldSSRC, fieldAlias},
	Deny:        {fieldCause, fieldUser, fieldIndicator},
	Release:     {fieldUser, fieldIndicator},
	Idle:        {fieldSequence, fieldIndicator},
	Revoke:      {fieldCause, fieldIndicator},
	Acknowledge: {fieldSource, fieldAcked},

	QueuePositionRequest: {fieldUser},
	QueuePositionInfo:    {fieldQueueInfo, fieldIndicator},
}

// Values of the Source field.
const (
	sourceParticipant = 0
	sourceControlling = 2
)

func (t Type) layout() layout {
	if int(t) < len(layouts) {
		return layouts[t]
	}
	return layout{}
}

// padded rounds a size up to a whole number of 32-bit words.
func padded(size int) int { return (size + 3) &^ 3 }
