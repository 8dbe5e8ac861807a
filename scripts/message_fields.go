package scripts

import (
	"maps"
	"slices"
	"strconv"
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
	sdp   *sdp.Session
	floor floor.Message
	sip   sipFacts
}

// entry is the queue entry of a Floor Queue Position Info.
func (m *message) entry() *floor.Entry {
	if len(m.floor.Queue) == 0 {
		m.floor.Queue = make([]floor.Entry, 1)
	}
	return &m.floor.Queue[0]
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
	number("sender_ssrc", plain, 1<<32-1, nil, func(m *message) *uint32 { return &m.floor.SSRC }),

	number("dscp", plain, 63, nil, func(m *message) *uint8 { return &m.packet.DSCP }),
	number("ttl", plain, 255, nil, func(m *message) *uint8 { return &m.packet.TTL }),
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

// given is "key=value" in a scenario.
type given struct {
	field
	value string
	// A number is offset, added to base if that is "now" or "current".
	base   string
	offset int64
}

// given reads one pair. "current", the value in the handsets' latest frame
// that has the field, is for frames that a scenario sends.
func (p *parser) given(w *words, known []field, more []string, sending bool) given {
	keys := slices.Clone(more)
	for _, f := range known {
		keys = append(keys, f.key)
	}
	i, value := w.pair("a field of this message", keys)
	if i < len(more) {
		return given{field: field{key: more[i]}, value: value}
	}
	g := given{field: known[i-len(more)], value: value}
	lower := strings.ToLower(value)
	for base, allowed := range map[string]bool{"current": sending, "now": sending && g.kind == clock} {
		if rest, ok := strings.CutPrefix(lower, base); ok && allowed && (rest == "" || g.text == nil) {
			g.base, lower = base, rest
		}
	}
	switch {
	case g.base != "" && lower == "":
	case g.text == nil:
		g.offset = w.numberFor(g, lower)
	case g.kind == user && !strings.Contains(value, ":"):
		named := &words{rest: []string{value}}
		g.offset = int64(p.role(named))
		g.base = "role"
		if named.err != nil {
			w.fail("%w", named.err)
		}
	case g.kind == group && !strings.Contains(value, ":"):
		g.base, g.offset = "group", int64(slices.Index(groupNames(), lower))
		if g.offset < 0 {
			w.unknown("a group", value, groupNames())
		}
	}
	return g
}

func (w *words) numberFor(g given, text string) int64 {
	if v, err := strconv.ParseInt(text, 0, 48); err == nil && (g.base != "" || v >= 0 && v <= g.largest) {
		return v
	}
	if g.names == nil {
		w.fail("%s takes a number from 0 to %d, not %.40q", g.key, g.largest, g.value)
	}
	var v int64
	for name := range strings.SplitSeq(text, "+") {
		n, ok := g.names[name]
		if !ok || name != text && g.kind != bits {
			w.unknown("a value of "+g.key, text, slices.Sorted(maps.Keys(g.names)))
		}
		v |= n
	}
	return v
}

// wording is the text that a pair stands for in this play.
func (g given) wording(p *Play) string {
	switch g.base {
	case "role":
		return p.ids[g.offset]
	case "group":
		return p.stage.groups[min(int(g.offset), len(p.stage.groups)-1)].ID
	}
	return g.value
}

// differs gives what the message has instead of the value, or "".
func (g given) differs(p *Play, m *message) string {
	if g.text != nil {
		have, want := *g.text(m), g.wording(p)
		if have == want || g.kind == passage && strings.Contains(have, want) {
			return ""
		}
		return g.key + "=" + strconv.Quote(have)
	}
	have := g.get(m)
	if have == g.offset || g.kind == bits && have&g.offset == g.offset {
		return ""
	}
	var names []string
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(g.names))) {
		if v := g.names[name]; g.kind == bits && have&v != 0 || v == have && names == nil {
			names = append(names, name)
		}
	}
	if names == nil {
		names = []string{strconv.FormatInt(have, 10)}
	}
	return g.key + "=" + strings.Join(names, "+")
}
