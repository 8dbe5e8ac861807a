package wire_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"talkaround/wire"
	"talkaround/wire/internal/codectest"
	"talkaround/wire/sdp"
)

func vectors(t testing.TB) []codectest.Vector[map[string]any] {
	return codectest.Vectors[map[string]any](t, "testdata/monp.json")
}

// announcement has no optional element.
func announcement(t testing.TB) []byte { return codectest.Bytes(t, vectors(t)[1].Hex) }

// described builds the message that a vector's fields describe.
func described(t *testing.T, kind wire.Type, fields map[string]any) wire.Message {
	text := func(key string) string { s, _ := fields[key].(string); return s }
	number := func(key string) int64 { s, _ := fields[key].(json.Number); n, _ := s.Int64(); return n }
	return wire.Message{
		Type: kind, CallID: uint16(number("call_id")), CallType: wire.CallType(number("call_type")),
		Commencement: wire.Commencement(number("commencement")), Reason: wire.Reason(number("reason")),
		Refresh:   time.Duration(number("refresh_interval")) * time.Millisecond,
		StartTime: number("start_time"), LastChangeTime: number("last_change_time"),
		Group: text("group"), SDP: text("sdp"), Originator: text("originator"), LastChangeUser: text("last_change_user"),
		Sender: text("sender"), Caller: text("caller"), Callee: text("callee"), Organization: text("organization"),
		ConfirmMode: fields["confirm_mode"] == true, ProbeResponse: fields["probe_response"] == true,
		Location: string(codectest.Bytes(t, text("user_location_hex"))),
	}
}

func TestVectors(t *testing.T) {
	seen := map[wire.Type]bool{}
	for _, v := range vectors(t) {
		t.Run(v.Name, func(t *testing.T) {
			frame := codectest.Bytes(t, v.Hex)
			want := described(t, wire.Type(frame[0]), v.Fields)
			seen[want.Type] = true
			if strings.Contains(v.Name, "decimal IEIs") {
				want.IEIs = wire.IEIs{ConfirmMode: 0x50, ProbeResponse: 0x51}
			}
			if name, _, _ := strings.Cut(v.Name, ","); want.Type.String() != name {
				t.Errorf("named %q", want.Type)
			}
			if got, err := want.Append([]byte("x")); err != nil || !bytes.Equal(got, append([]byte("x"), frame...)) {
				t.Errorf("Append = %x, %v", got, err)
			}
			checkDissect(t, frame, v.Fields)
			got, err := wire.Decode(frame)
			clear(frame) // the message must not point into it
			if err != nil || got != want {
				t.Errorf("Decode = %+v, %v\nwant %+v", got, err, want)
			}
		})
	}
	if len(seen) != 20 {
		t.Errorf("the vectors cover %d message types, want 20", len(seen))
	}
}

func checkDissect(t *testing.T, frame []byte, want map[string]any) {
	fields, err := wire.Dissect(frame)
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]any{}
	for _, f := range fields[1:] {
		got[f.Key] = f.Raw()
	}
	if !maps.EqualFunc(got, want, func(a, b any) bool { return fmt.Sprint(a) == fmt.Sprint(b) }) {
		t.Errorf("Dissect = %v\nwant %v", got, want)
	}
}

func TestEveryTruncation(t *testing.T) {
	for _, v := range vectors(t) {
		frame := codectest.Bytes(t, v.Hex)
		fields, _ := wire.Dissect(frame)
		for i, f := range fields {
			optional := f.Flag || f.Key == "user_location_hex"
			for size := f.Offset; size < f.Offset+f.Length; size++ {
				m, err := wire.Decode(frame[:size])
				if optional {
					if err != nil || m.Unknown != string(frame[f.Offset:size]) {
						t.Fatalf("%s cut at %d: kept %x, %v", v.Name, size, m.Unknown, err)
					}
					continue
				}
				read, _ := wire.Dissect(frame[:size])
				if e := codectest.DecodeError(t, err, size); e.Field != f.Name || e.Offset != f.Offset || len(read) != i {
					t.Fatalf("%s cut at %d, in %s: %v after %d fields", v.Name, size, f.Name, err, len(read))
				}
			}
		}
	}
}

func TestDecodeFailures(t *testing.T) {
	for _, c := range []struct {
		hex, want string
		read      wire.Message
	}{
		{"", "MONP: Message type at offset 0: cut short: needs 1 octet, has 0", wire.Message{}},
		{"00", "MONP: Message type at offset 0: reserved value 0", wire.Message{}},
		{"17", "MONP: Message type at offset 0: reserved value 23", wire.Message{Type: 23}},
		{"01 0000", "GROUP CALL PROBE: MCPTT group ID at offset 1: is empty", wire.Message{Type: 1}},
		{"03 0007 00", "GROUP CALL ACCEPT: Call type at offset 3: reserved value 0", wire.Message{Type: 3, CallID: 7}},
		{"03 0007 07", "GROUP CALL ACCEPT: Call type at offset 3: reserved value 7", wire.Message{Type: 3, CallID: 7, CallType: 7}},
		{"08 0007 02", "PRIVATE CALL SETUP REQUEST: Commencement mode at offset 3: reserved value 2", wire.Message{Type: 8, CallID: 7, Commencement: 2}},
		{"0b 0007 05", "PRIVATE CALL REJECT: Reason at offset 3: reserved value 5", wire.Message{Type: 11, CallID: 7, Reason: 5}},
		{"07 0007 000167 ffff61", "GROUP CALL BROADCAST END: Originating MCPTT user ID at offset 6: cut short: needs 65537 octets, has 3",
			wire.Message{Type: 7, CallID: 7, Group: "g"}},
	} {
		m, err := wire.Decode(codectest.Bytes(t, c.hex))
		if fmt.Sprint(err) != c.want || m != c.read || errors.Is(err, wire.ErrReserved) != strings.Contains(c.want, "reserved") {
			t.Errorf("%s: got %+v, %v\nwant %s", c.hex, m, err, c.want)
		}
	}
}

func TestOptionalElements(t *testing.T) {
	announce, alert := announcement(t), codectest.Bytes(t, "11 000167 000175 0000")
	for _, c := range []struct {
		name          string
		frame         []byte
		tail, unknown string
		confirm       bool
		location      string
		ieis          wire.IEIs
	}{
		{name: "mixed readings", frame: announce, tail: "51 80", confirm: true, ieis: wire.IEIs{ProbeResponse: 0x51}},
		{name: "repeat", frame: announce, tail: "80 50", unknown: "50", confirm: true},
		{name: "unknown of one octet", frame: announce, tail: "9a 80", unknown: "9a", confirm: true},
		{name: "unknown with a length", frame: announce, tail: "21 01 80", unknown: "21 01 80"},
		{name: "unknown with a long length", frame: announce, tail: "7a 0001 81 80", unknown: "7a 0001 81", confirm: true},
		{name: "0x70 has a short length", frame: announce, tail: "70 01 aa 80", unknown: "70 01 aa", confirm: true},
		{name: "0x77 has a short length", frame: announce, tail: "77 00 80", unknown: "77 00", confirm: true},
		{name: "0x78 where it is unknown", frame: announce, tail: "78 0001 81 80", unknown: "78 0001 81", confirm: true},
		{name: "0x7F has a long length", frame: announce, tail: "7f 0000 80", unknown: "7f 0000", confirm: true},
		{name: "after many unknown", frame: announce, tail: strings.Repeat("21 01 80 ", 50) + "80 9a", unknown: strings.Repeat("21 01 80 ", 50) + "9a", confirm: true},
		{name: "the first of two counts", frame: alert, tail: "78 0001 61 78 0001 62", unknown: "78 0001 62", location: "a"},
		{name: "unknown cut short", frame: announce, tail: "80 21 09 00", unknown: "21 09 00", confirm: true},
		{name: "another message's element", frame: alert, tail: "80", unknown: "80"},
		{name: "decimal location", frame: alert, tail: "4e 0002 6869", location: "hi", ieis: wire.IEIs{UserLocation: 0x4E}},
		{name: "empty location", frame: alert, tail: "78 0000", unknown: "78 0000"},
	} {
		m, err := wire.Decode(append(bytes.Clone(c.frame), codectest.Bytes(t, c.tail)...))
		if err != nil || m.ConfirmMode != c.confirm || m.Location != c.location || m.IEIs != c.ieis ||
			m.Unknown != string(codectest.Bytes(t, c.unknown)) {
			t.Errorf("%s: got %+v, %v", c.name, m, err)
		}
	}
}

func TestAppendRefusesWhatTheWireCannotCarry(t *testing.T) {
	for want, spoil := range map[string]func(*wire.Message){
		"Message type: reserved value 99":              func(m *wire.Message) { m.Type = 99 },
		"Call type: reserved value 0":                  func(m *wire.Message) { m.CallType = 0 },
		"Refresh interval: 1m6s is not":                func(m *wire.Message) { m.Refresh = 66 * time.Second },
		"Refresh interval: 1.5ms is not":               func(m *wire.Message) { m.Refresh = 1500 * time.Microsecond },
		"Call start time: -1 does not fit":             func(m *wire.Message) { m.StartTime = -1 },
		"change time: 1099511627776 does not fit":      func(m *wire.Message) { m.LastChangeTime = 1 << 40 },
		"GROUP CALL ANNOUNCEMENT: MCPTT group ID: is ": func(m *wire.Message) { m.Group = "" },
		"SDP: has 65536 octets":                        func(m *wire.Message) { m.SDP = strings.Repeat("x", 65536) },
	} {
		m, _ := wire.Decode(announcement(t))
		spoil(&m)
		if b, err := m.Append([]byte("x")); string(b) != "x" || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %d octets and %v, want %q", len(b), err, want)
		}
	}
}

func TestSummary(t *testing.T) {
	for want, m := range map[string]wire.Message{
		`for \x1b[2J`: {Type: wire.GroupCallProbe, Group: "\x1b[2J"},
		"call 4660 emergency, set by bob, confirm mode, probe response (as 0x51)": {Type: wire.GroupCallAnnouncement, CallID: 4660,
			CallType: wire.EmergencyGroupCall, LastChangeUser: "bob", ConfirmMode: true, ProbeResponse: true, IEIs: wire.IEIs{ProbeResponse: 0x51}},
		"call 1, ended by bob":            {Type: wire.GroupCallImminentPerilEnd, CallID: 1, LastChangeUser: "bob"},
		"call 1, busy, alice calling bob": {Type: wire.PrivateCallReject, CallID: 1, Reason: wire.ReasonBusy, Caller: "alice", Callee: "bob"},
		"originator alice, Station 4, user location, 1 octet skipped": {Type: wire.GroupEmergencyAlert, Originator: "alice",
			Organization: "Station 4", Location: "x", Unknown: "\x90"},
		"2 octets for another service":                                    {Type: wire.MCDataMessageCarrier, Carried: "ab"},
		"SDS OFF-NETWORK MESSAGE, protected, 1 octet for another service": {Type: wire.MCDataMessageCarrier, Carried: "\x47"},
		"GROUP EMERGENCY ALERT, 1 octet for another service":              {Type: wire.MCVideoMessageCarrier, Carried: "\x8f"},
		"NOTIFY VIDEO PUSH, 1 octet for another service":                  {Type: wire.MCVideoMessageCarrier, Carried: "\x96"},
	} {
		if got := m.Summary(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestCallTypes(t *testing.T) {
	var got []string
	for c := wire.BasicGroupCall; c <= wire.EmergencyPrivateCall; c++ {
		got = append(got, fmt.Sprint(c.Word(), " ", c.Rank()))
	}
	if want := "basic 0, broadcast 0, emergency 2, peril 1, private 0, emergency-private 2"; strings.Join(got, ", ") != want {
		t.Errorf("got %q, want %s", got, want)
	}
}

func TestDecodeAllocatesOnce(t *testing.T) {
	frame := append(announcement(t), 0x80, 0x81)
	if n := testing.AllocsPerRun(100, func() { _, _ = wire.Decode(frame) }); n > 1 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzDecode(f *testing.F) {
	for _, v := range vectors(f) {
		f.Add(codectest.Bytes(f, v.Hex))
	}
	f.Add([]byte("\x15carried"))
	f.Add([]byte("\x16"))
	f.Add(append(announcement(f), 0x9A, 0x51, 0x81, 0x7A, 0xFF))
	f.Fuzz(func(t *testing.T, frame []byte) {
		m, err := wire.Decode(frame)
		fields, dissectErr := wire.Dissect(frame)
		if fmt.Sprint(err) != fmt.Sprint(dissectErr) {
			t.Fatalf("Decode: %v\nDissect: %v", err, dissectErr)
		}
		codectest.Printable(t, m.Summary())
		codectest.Fields(t, fields, len(frame))
		if err != nil {
			_ = codectest.DecodeError(t, err, len(frame))
			return
		}
		if last := fields[len(fields)-1]; last.Offset+last.Length != len(frame) {
			t.Fatalf("the fields end with %+v, the frame at %d", last, len(frame))
		}
		encoded, err := m.Append(nil)
		if err != nil || len(encoded) != len(frame) {
			t.Fatalf("Append = %x, %v", encoded, err)
		}
		if again, err := wire.Decode(encoded); err != nil || again != m {
			t.Fatalf("%+v came back as %+v, %v", m, again, err)
		}
	})
}

func BenchmarkDecodeAnnouncement(b *testing.B) {
	frame := announcement(b)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := wire.Decode(frame); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkDecodeAnnouncementAndSDP(b *testing.B) {
	frame := announcement(b)
	b.ReportAllocs()
	for b.Loop() {
		m, _ := wire.Decode(frame)
		if _, err := sdp.Parse(m.SDP); err != nil {
			b.Fatal(err)
		}
	}
}
