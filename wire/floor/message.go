// Package floor encodes and decodes MCPTT floor control messages (3GPP TS
// 24.380 clause 8). Each is one RTCP APP packet named "MCPT".
package floor

import (
	"fmt"
	"strings"
	"time"

	"talkaround/wire"
)

// Type is the RTCP subtype without its acknowledgement bit.
type Type uint8

// The messages. Idle, Revoke and Acknowledge (Floor Ack) are sent on-network
// only. Other subtypes decode, but cannot be encoded.
const (
	Request              Type = 0
	Granted              Type = 1
	Taken                Type = 2
	Deny                 Type = 3
	Release              Type = 4
	Idle                 Type = 5
	Revoke               Type = 6
	QueuePositionRequest Type = 8
	QueuePositionInfo    Type = 9
	Acknowledge          Type = 10
)

// String returns the standard's name, such as "Floor Request".
func (t Type) String() string {
	if name := t.layout().name; name != "" {
		return name
	}
	return fmt.Sprintf("Floor message subtype %d", uint8(t))
}

// Indicator is the Floor Indicator's bit mask.
type Indicator uint16

// The bits used off-network: one for the type of call, and Queueing.
const (
	Normal        Indicator = 0x8000
	Broadcast     Indicator = 0x4000
	Emergency     Indicator = 0x1000
	ImminentPeril Indicator = 0x0800
	Queueing      Indicator = 0x0400
)

// indicatorNames starts at the top bit.
var indicatorNames = []string{"normal", "broadcast", "system", "emergency", "imminent peril",
	"queueing", "dual floor", "temporary group", "multi-talker"}

// String names the bits that are set: "emergency, queueing".
func (i Indicator) String() string {
	var names []string
	for n, name := range indicatorNames {
		if bit := Normal >> n; i&bit != 0 {
			names = append(names, name)
			i &^= bit
		}
	}
	if i != 0 || names == nil {
		names = append(names, fmt.Sprintf("indicator 0x%04X", uint16(i)))
	}
	return strings.Join(names, ", ")
}

// Cause says why the floor was denied or revoked.
type Cause uint16

// The causes sent off-network.
const (
	CauseOtherHasPermission Cause = 1
	CauseQueueFull          Cause = 7
)

var causeNames = map[Cause]string{
	CauseOtherHasPermission: "someone else has the floor",
	2:                       "internal server error",
	3:                       "only one participant",
	4:                       "too soon to ask again",
	5:                       "receive only",
	6:                       "no resources",
	CauseQueueFull:          "the queue is full",
	255:                     "other reason",
}

// String gives the cause of a Floor Deny in plain words.
func (c Cause) String() string {
	if name, ok := causeNames[c]; ok {
		return name
	}
	return fmt.Sprintf("cause %d", uint16(c))
}

var revokeNames = map[Cause]string{
	1:   "nobody else is in the call",
	2:   "talked too long",
	3:   "no permission to talk",
	4:   "pre-empted by a higher priority",
	6:   "no resources",
	255: "other reason",
}

// Revoked gives the cause of a Floor Revoke in plain words.
func (c Cause) Revoked() string {
	if name, ok := revokeNames[c]; ok {
		return name
	}
	return fmt.Sprintf("cause %d", uint16(c))
}

// Queue positions with a meaning of their own. Otherwise 1 is next.
const (
	NotQueued   = 254
	Undisclosed = 255
)

// Entry is one user's place in the queue.
type Entry struct {
	SSRC               uint32
	User               string
	Position, Priority uint8
}

// Message is any floor control message. Strings hold a peer's octets
// unchecked: show them through wire.Printable.
type Message struct {
	Type Type
	Ack  bool   // the sender asks for a Floor Ack
	SSRC uint32 // the sender's, from the header

	// User is the User ID, else the Granted Party's Identity, else empty. It
	// names the grantee in Granted, the refused user in Deny, and otherwise the sender.
	User string

	// Party is the SSRC of the grantee (Granted) or the talker (Taken). When
	// the field is missing HasParty is false and Party is the sender's SSRC.
	// Append always sends it: as the sender's if both of these are zero.
	Party    uint32
	HasParty bool

	Priority  uint8
	Duration  time.Duration // whole seconds
	Cause     Cause
	Phrase    string
	Indicator Indicator // Normal when missing from a message that should have one

	// Queue is the queue that a Granted hands on, head first; HasQueue tells an
	// empty one from none. A QueuePositionInfo has exactly one entry, its addressee.
	HasQueue bool
	Queue    []Entry

	// OnNetwork makes Append send the fields used with a server. User is then
	// optional, and Party is sent only if HasParty. Decode never sets it: the
	// octets do not tell.
	OnNetwork bool
	Alias     string // the functional alias of the talker (Taken) or of who asks (Request)
	Sequence  uint16 // counts a server's Taken and Idle messages
	Acked     Type   // what an Acknowledge answers
	// HasLocation is true of a Request with a Location field. Append's says "not provided".
	HasLocation bool

	// Notes says, in printable words, what Decode found odd in or around the
	// message and read past. Append ignores it.
	Notes []string
}

// Summary gives the key facts in one printable line, without the message's name.
func (m *Message) Summary() string {
	who := m.User
	if who == "" {
		who = "an unnamed user"
	}
	var facts []string
	switch m.Type {
	case Request:
		facts = append(m.named("from "), fmt.Sprintf("priority %d", m.Priority))
	case Granted:
		if facts = m.named("to "); facts == nil {
			facts = append(facts, fmt.Sprintf("for %.0f s", m.Duration.Seconds()))
		}
		if len(m.Queue) > 0 {
			facts = append(facts, fmt.Sprintf("%d waiting", len(m.Queue)))
		}
	case Taken:
		facts = append(facts, "by "+who)
	case Deny:
		facts = append(m.named("to "), m.Cause.String())
	case Revoke:
		facts = append(facts, m.Cause.Revoked())
	case Idle:
		facts = append(facts, "nobody is talking")
	case Acknowledge:
		facts = append(facts, "of "+m.Acked.String())
	case QueuePositionInfo:
		for _, e := range m.Queue {
			if e.User != "" {
				facts = append(facts, "to "+e.User)
			}
			facts = append(facts, describePosition(e.Position))
		}
	default:
		facts = append(facts, "from "+who)
	}
	if m.Phrase != "" {
		facts = append(facts, `"`+m.Phrase+`"`)
	}
	if m.Alias != "" {
		facts = append(facts, "alias "+m.Alias)
	}
	if notable := m.Indicator &^ (Normal | Queueing); notable != 0 {
		facts = append(facts, notable.String())
	}
	for _, n := range m.Notes {
		facts = append(facts, "note: "+n)
	}
	return wire.Printable(strings.Join(facts, ", "))
}

// named is the fact of the user, whom on-network messages may leave out.
func (m *Message) named(label string) []string {
	if m.User == "" {
		return nil
	}
	return []string{label + m.User}
}

func describePosition(position uint8) string {
	switch position {
	case NotQueued:
		return "not queued"
	case Undisclosed:
		return "position undisclosed"
	}
	return fmt.Sprintf("position %d", position)
}
