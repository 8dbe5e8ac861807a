package scripts

import (
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/wire"
	"talkaround/wire/floor"
	"talkaround/wire/sdp"
)

// message is a frame of any protocol, decoded or being made.
type message struct {
	packet call.Packet
	monp   wire.Message
	// sdp is that of a MONP frame that was decoded, if it can be read.
	sdp *sdp.Session
	// floor also holds the SSRC of voice.
	floor floor.Message
	sip   sipFacts
	// protected is true of voice or floor control that was encrypted.
	protected bool
}

// entry is the queue entry of a Floor Queue Position Info.
func (m *message) entry() *floor.Entry {
	if len(m.floor.Queue) == 0 {
		m.floor.Queue = make([]floor.Entry, 1)
	}
	return &m.floor.Queue[0]
}

// ssrc is that of whoever gets the floor, or in other messages the sender's.
func (m *message) ssrc() *uint32 {
	if m.floor.Type == floor.Granted || m.floor.Type == floor.Taken {
		return &m.floor.Party
	}
	return &m.floor.SSRC
}

// field is something that a scenario can check in a frame, or put in one.
type field struct {
	key  string
	kind fieldKind
	// A field is a number, with names for some values and a largest one, or text.
	names   map[string]int64
	largest int64
	get     func(*message) int64
	set     func(*message, int64)
	text    func(*message) *string
}

type fieldKind uint8

const (
	plain   fieldKind = iota
	clock             // Unix seconds; "now" stands for the sender's
	source            // an SSRC; a role's name stands for its own
	bits              // matches if the named bits are set
	user              // a role's name stands for its ID
	group             // a group's name stands for its ID
	passage           // matches if it contains the text
)

func number[N ~uint8 | ~uint16 | ~uint32 | ~int64](key string, kind fieldKind, largest int64, names map[string]int64, at func(*message) *N) field {
	return field{
		key: key, kind: kind, names: names, largest: largest,
		get: func(m *message) int64 { return int64(*at(m)) },
		set: func(m *message, v int64) { *at(m) = N(v) },
	}
}

func flag(key string, at func(*message) *bool) field {
	return field{
		key: key, largest: 1, names: map[string]int64{"yes": 1, "true": 1, "no": 0, "false": 0},
		get: func(m *message) int64 { return map[bool]int64{true: 1}[*at(m)] },
		set: func(m *message, v int64) { *at(m) = v == 1 },
	}
}

func text(key string, kind fieldKind, at func(*message) *string) field {
	return field{key: key, kind: kind, text: at}
}

var (
	callTypes  = map[string]int64{"basic": 1, "broadcast": 2, "emergency": 3, "peril": 4, "private": 5, "emergency-private": 6}
	modes      = map[string]int64{"auto": 0, "manual": 1}
	reasons    = map[string]int64{"reject": 0, "media-failure": 1, "busy": 2, "security": 3, "failed": 4}
	indicators = map[string]int64{
		"normal": int64(floor.Normal), "broadcast": int64(floor.Broadcast), "emergency": int64(floor.Emergency),
		"peril": int64(floor.ImminentPeril), "queueing": int64(floor.Queueing),
	}
)

// fields has the keys of the JSON output wherever that has the field too.
var fields = []field{
	number("call_id", plain, 1<<16-1, nil, func(m *message) *uint16 { return &m.monp.CallID }),
	number("call_type", plain, 6, callTypes, func(m *message) *wire.CallType { return &m.monp.CallType }),
	number("commencement", plain, 1, modes, func(m *message) *wire.Commencement { return &m.monp.Commencement }),
	number("reason", plain, 4, reasons, func(m *message) *wire.Reason { return &m.monp.Reason }),
	number("start_time", clock, 1<<40-1, nil, func(m *message) *int64 { return &m.monp.StartTime }),
	number("last_change_time", clock, 1<<40-1, nil, func(m *message) *int64 { return &m.monp.LastChangeTime }),
	{
		key: "refresh_interval", largest: 1<<16 - 1,
		get: func(m *message) int64 { return m.monp.Refresh.Milliseconds() },
		set: func(m *message, v int64) { m.monp.Refresh = time.Duration(v) * time.Millisecond },
	},
	flag("confirm_mode", func(m *message) *bool { return &m.monp.ConfirmMode }),
	flag("probe_response", func(m *message) *bool { return &m.monp.ProbeResponse }),
	text("group", group, func(m *message) *string { return &m.monp.Group }),
	text("originator", user, func(m *message) *string { return &m.monp.Originator }),
	text("last_change_user", user, func(m *message) *string { return &m.monp.LastChangeUser }),
	text("sender", user, func(m *message) *string { return &m.monp.Sender }),
	text("caller", user, func(m *message) *string { return &m.monp.Caller }),
	text("callee", user, func(m *message) *string { return &m.monp.Callee }),
	text("organization", plain, func(m *message) *string { return &m.monp.Organization }),
	text("sdp", passage, func(m *message) *string { return &m.monp.SDP }),
	text("location", passage, func(m *message) *string { return &m.monp.Location }),

	text("user_id", user, func(m *message) *string { return &m.floor.User }),
	text("alias", plain, func(m *message) *string { return &m.floor.Alias }),
	text("queued_user_id", user, func(m *message) *string { return &m.entry().User }),
	number("position", plain, 255, nil, func(m *message) *uint8 { return &m.entry().Position }),
	number("priority", plain, 255, nil, func(m *message) *uint8 { return &m.floor.Priority }),
	number("cause", plain, 1<<16-1, nil, func(m *message) *floor.Cause { return &m.floor.Cause }),
	number("indicator", bits, 1<<16-1, indicators, func(m *message) *floor.Indicator { return &m.floor.Indicator }),
	number("sender_ssrc", source, 1<<32-1, nil, func(m *message) *uint32 { return &m.floor.SSRC }),
	number("ssrc", source, 1<<32-1, nil, (*message).ssrc),

	flag("protected", func(m *message) *bool { return &m.protected }),
	number("dscp", plain, 63, nil, func(m *message) *uint8 { return &m.packet.DSCP }),
	number("ttl", plain, 255, nil, func(m *message) *uint8 { return &m.packet.TTL }),
}

func fieldNamed(key string) field {
	return fields[slices.IndexFunc(fields, func(f field) bool { return f.key == key })]
}

// fieldsOf lists what the named message has, by laying out a sample of it.
func fieldsOf(name string) []field {
	if isSIP(name) {
		return sipFields
	}
	keys := []string{"dscp", "ttl"}
	if name == floor.Taken.String() || name == floor.Request.String() {
		keys = append(keys, "alias") // on-network only, so no sample has it
	}
	if protocolOf(name) != call.MONP {
		keys = append(keys, "ssrc", "sender_ssrc", "protected")
	}
	if name != anything {
		m := sample(name)
		data, _ := m.encode(name) // a sample is complete
		laid, _ := (&call.Frame{Protocol: protocolOf(name), Packet: call.Packet{Data: data}}).Fields()
		for _, f := range laid {
			keys = append(keys, strings.Replace(f.Key, "user_location_hex", "location", 1))
		}
	}
	return slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return !slices.Contains(keys, f.key) })
}
