package floor_test

import (
	"bytes"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/wire/floor"
	"talkaround/wire/internal/codectest"
)

type meaning struct {
	Message string
	Subtype floor.Type
	Ack     bool
	SSRC    uint32 `json:"sender_ssrc"`
	Items   []map[string]any
}

func vectors(t testing.TB) []codectest.Vector[meaning] {
	return codectest.Vectors[meaning](t, "testdata/floor.json")
}

const (
	alice, aliceSSRC = "sip:alice@example.org", 439041101
	bob, bobSSRC     = "sip:bob@example.org", 45232
	dana, danaSSRC   = "sip:dana@example.org", 2147483647
	queueing         = floor.Normal | floor.Queueing
)

// decodeOnly are the vectors that are not in a form we send.
var decodeOnly = map[string]floor.Message{
	"request_user_id_only":     {Type: floor.Request, SSRC: aliceSSRC, User: alice, Indicator: floor.Normal},
	"request_fields_reordered": {Type: floor.Request, SSRC: bobSSRC, User: bob, Priority: 7, Indicator: queueing},
	"granted_grantee_ssrc_after_queue": {Type: floor.Granted, SSRC: aliceSSRC, User: bob, Party: bobSSRC, HasParty: true,
		Indicator: queueing, HasQueue: true, Queue: []floor.Entry{{SSRC: danaSSRC, User: dana, Position: 1, Priority: 3}}},
	"granted_no_ssrc_field":      {Type: floor.Granted, SSRC: aliceSSRC, User: alice, Party: aliceSSRC, Priority: 5, Indicator: floor.Normal},
	"taken_with_optional_fields": {Type: floor.Taken, SSRC: bobSSRC, User: bob, Party: bobSSRC, HasParty: true, Indicator: floor.Normal, Sequence: 1},
}

// spelledOut ties each field of Message to bytes, which a round trip alone would not.
var spelledOut = map[string]floor.Message{
	"granted_queue_one": {Type: floor.Granted, SSRC: aliceSSRC, User: bob, Party: bobSSRC, HasParty: true, Priority: 5, Duration: 30 * time.Second,
		Indicator: queueing, HasQueue: true, Queue: []floor.Entry{{SSRC: danaSSRC, User: dana, Position: 1, Priority: 3}}},
	"granted_ack_bit_set": {Type: floor.Granted, Ack: true, SSRC: aliceSSRC, User: bob, Party: bobSSRC, HasParty: true, Priority: 5,
		Duration: 30 * time.Second, Indicator: floor.Normal},
	"deny_phrase_pad3": {Type: floor.Deny, SSRC: bobSSRC, User: alice, Cause: floor.CauseOtherHasPermission, Phrase: "Floor is busy", Indicator: queueing},
	"queue_position_info_pad1": {Type: floor.QueuePositionInfo, SSRC: 235802126, User: "sip:erin@example.org", Indicator: queueing,
		Queue: []floor.Entry{{SSRC: aliceSSRC, User: alice, Position: 2, Priority: 5}}},
}

func decodeOne(t testing.TB, frame []byte) floor.Message {
	t.Helper()
	messages, err := floor.Decode(frame)
	if err != nil || len(messages) != 1 {
		t.Fatalf("Decode(%x) = %+v, %v", frame, messages, err)
	}
	return messages[0]
}

func TestVectors(t *testing.T) {
	all, decoded := vectors(t), maps.Clone(decodeOnly)
	maps.Copy(decoded, spelledOut)
	for name := range decoded {
		if !slices.ContainsFunc(all, func(v codectest.Vector[meaning]) bool { return v.Name == name }) {
			t.Errorf("there is no vector %s", name)
		}
	}
	for _, v := range all {
		t.Run(v.Name, func(t *testing.T) {
			frame := codectest.Bytes(t, v.Hex)
			checkDissect(t, frame, v.Fields)
			buffer := bytes.Clone(frame)
			m := decodeOne(t, buffer)
			clear(buffer) // the message must not point into it
			if w := v.Fields; m.Type != w.Subtype || m.Type.String() != w.Message || m.Ack != w.Ack || m.SSRC != w.SSRC {
				t.Errorf("header of %+v, want %+v", m, w)
			}
			if want, ok := decoded[v.Name]; ok && !reflect.DeepEqual(m, want) {
				t.Errorf("Decode = %+v\nwant %+v", m, want)
			}
			if _, ok := decodeOnly[v.Name]; ok {
				return
			}
			if got, err := m.Append([]byte("x")); err != nil || !bytes.Equal(got, append([]byte("x"), frame...)) {
				t.Errorf("Append = %x, %v", got, err)
			}
		})
	}
}

func checkDissect(t *testing.T, frame []byte, want meaning) {
	fields, err := floor.Dissect(frame)
	if err != nil {
		t.Fatal(err)
	}
	var got []map[string]any
	for _, f := range fields {
		if f.Offset < 12 {
			continue
		}
		if f.Key != "queue_priority" && f.Key != "phrase" {
			got = append(got, map[string]any{"id": frame[f.Offset]})
		}
		got[len(got)-1][f.Key] = f.Raw()
	}
	if fmt.Sprint(got) != fmt.Sprint(want.Items) {
		t.Errorf("Dissect = %v\nwant %v", got, want.Items)
	}
}

// release is a whole Floor Release from SSRC 1 and user "ab".
const release = "84cc0003 00000001 4d435054 06026162 "

func TestEveryTruncationKeepsTheMessageBefore(t *testing.T) {
	first := codectest.Bytes(t, release)
	for _, v := range vectors(t) {
		datagram := slices.Concat(first, codectest.Bytes(t, v.Hex))
		for size := range len(datagram) + 1 {
			messages, err := floor.Decode(datagram[:size])
			want := min(size/len(first), 1) + size/len(datagram)
			if whole := size == len(first) || size == len(datagram); whole != (err == nil) || len(messages) != want {
				t.Fatalf("%s cut at %d: %d messages, %v", v.Name, size, len(messages), err)
			}
			if err != nil && codectest.DecodeError(t, err, size).Offset < want*len(first) {
				t.Fatalf("%s cut at %d: %v blames the good message", v.Name, size, err)
			}
		}
	}
}

func TestDecodeFailures(t *testing.T) {
	for hex, want := range map[string]string{
		"44cc0002 00000001 4d435054":                    "Floor control: Version at offset 0: is 1, not 2",
		"80c90002 00000001 4d435054":                    "Floor control: Packet type at offset 1: is 201, not 204 (APP)",
		"84cc0002 00000001 4d431bff":                    `Floor control: Name at offset 8: is "MC\x1b\xff", not "MCPT"`,
		"84cc0001 00000001 4d435054":                    "Floor Release: Length at offset 2: 8 octets is less than the header",
		"84ccffff 00000001 4d435054":                    "Floor Release: Length at offset 2: cut short: needs 262144 octets, has 12",
		"84cc0003 00000001 4d435054 06036162" + release: "Floor Release: User ID at offset 12: cut short: needs 5 octets, has 4",
		release + "89cc0003 00000001 4d435054 03010000": "Floor Queue Position Info: Queue Info at offset 28: length 1 is too short for its value",
	} {
		if _, err := floor.Decode(codectest.Bytes(t, hex)); fmt.Sprint(err) != want {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestOtherForms(t *testing.T) {
	for _, c := range []struct{ name, hex, want string }{
		{"unknown fields, short and long", "84cc0005 00000001 4d435054 63010600 c0000106 06026162", "Floor Release: from ab"},
		{"RTCP padding", "a4cc0004 00000001 4d435054 06026162 06020004", "Floor Release: from ab"},
		{"granted party for user", "82cc0004 00000001 4d435054 0402611b 0d021400", `Floor Taken: by a\x1b, emergency`},
		{"user over granted party", "82cc0004 00000001 4d435054 06026162 04026364", "Floor Taken: by ab"},
		{"position without a queued user", "89cc0004 00000001 4d435054 03020205 06026162", "Floor Queue Position Info: to ab, position 2"},
		{"queue entry without an SSRC", "81cc0005 00000001 4d435054 06026162 09026364 03020100", "Floor Granted: to ab, 1 waiting"},
		{"deny", "83cc0004 00000001 4d435054 02020007 06026162", "Floor Deny: to ab, the queue is full"},
		{"on-network", "95cc0002 00000001 4d435054", "Floor Idle: nobody is talking"},
		{"unknown subtype", "8dcc0002 00000001 4d435054", "Floor message subtype 13: from an unnamed user"},
	} {
		m := decodeOne(t, codectest.Bytes(t, c.hex))
		if got := m.Type.String() + ": " + m.Summary(); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestOdditiesCostOnlyANote(t *testing.T) {
	const (
		report    = "80c90001 00000001 "
		user, odd = "06026162 ", "Floor Release: from ab, note: "
	)
	for hex, want := range map[string]string{
		release + "00000000":                   odd + "4 zero octets after it",
		release + "000004":                     odd + "3 stray octets after it",
		"00000000" + release:                   odd + "4 zero octets before it",
		report + release:                       odd + "8 octets of other RTCP (packet type 201) before it",
		release + report:                       odd + "8 octets of other RTCP (packet type 201) after it",
		release + "80cc0002 00000001 4d435043": odd + "12 octets of other RTCP (packet type 204) after it",

		"84cc0004 00000001 4d435054" + user + "00000000":      odd + "4 zero octets among its fields",
		"80cc0005 00000001 4d435054 00000000 00020700" + user: "Floor Request: from ab, priority 7, note: 4 zero octets among its fields",
		"a4cc0003 00000001 4d435054" + user:                   odd + "the padding bit is set, but a count of 98 is impossible here",
		"84cc0004 00000001 4d435054 0d011000" + user:          odd + "Floor Indicator is ignored: length 1 is too short for its value",
		"84cc0004 00000001 4d435054 0d061000" + user:          odd + "Floor Indicator is ignored: length 6 is too long for its value",
		"84cc0005 00000001 4d435054 0e020a0b 0c0d0000" + user: odd + "SSRC is ignored: length 2 is too short for its value",
		"84cc0004 00000001 4d435054 0e020a0b" + user:          odd + "SSRC is ignored: length 2 is too short for its value",
		"84cc0005 00000001 4d435054 0eff0a0b 0c0d0000" + user: odd + "SSRC is ignored: cut short: needs 257 octets, has 12",
		"84cc0004 00000001 4d435054" + user + "63400000":      odd + "Field 99 is ignored: cut short: needs 66 octets, has 4",
		"84cc0004 00000001 4d435054 630100ff" + user:          odd + "the padding of Field 99 is not zero",
		"84cc0005 00000001 4d435054 06046162 63640d02 10000000": "Floor Release: from abcd, emergency, " +
			"note: the padding of User ID is not zero: the next field starts there",
	} {
		datagram := codectest.Bytes(t, hex)
		m := decodeOne(t, datagram)
		if got := m.Type.String() + ": " + m.Summary(); got != want || !floor.Is(datagram) {
			t.Errorf("%s: got %q, want %q; Is = %v", hex, got, want, floor.Is(datagram))
			continue
		}
		if fields, _ := floor.Dissect(datagram); fields[len(fields)-1].Text != m.Notes[0] {
			t.Errorf("%s: Dissect ends with %+v", hex, fields[len(fields)-1])
		}
	}
	if messages, err := floor.Decode(codectest.Bytes(t, release+report+release)); len(messages) != 2 || err != nil {
		t.Errorf("around a report: %+v, %v", messages, err)
	}
	if floor.Is(codectest.Bytes(t, report+report)) {
		t.Error("reports alone count as a floor message")
	}
}

func TestAppendRefusesWhatTheWireCannotCarry(t *testing.T) {
	for want, m := range map[string]floor.Message{
		"Floor Idle is not sent":         {Type: 5},
		"User ID: is empty":              {Type: floor.Request},
		"User ID: has 256 octets":        {Type: floor.Release, User: strings.Repeat("x", 256)},
		"Reject Cause: has 256 octets":   {Type: floor.Deny, User: bob, Phrase: strings.Repeat("x", 254)},
		"Duration: 1.5s is not":          {Type: floor.Granted, User: bob, Duration: 1500 * time.Millisecond},
		"Queued User ID: is empty":       {Type: floor.Granted, User: bob, Queue: make([]floor.Entry, 1)},
		"a queue of 254":                 {Type: floor.Granted, User: bob, Queue: make([]floor.Entry, 254)},
		"exactly one queue entry, has 0": {Type: floor.QueuePositionInfo, User: bob},
	} {
		if b, err := m.Append([]byte("x")); string(b) != "x" || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %d octets and %v, want %q", len(b), err, want)
		}
	}
}

func TestTsharkReadsOurFrames(t *testing.T) {
	var frames [][]byte
	var want [][]string
	for _, v := range vectors(t) {
		m := decodeOne(t, codectest.Bytes(t, v.Hex))
		m.Ack = false
		frame, err := m.Append(nil)
		if err != nil {
			t.Fatal(err)
		}
		users := []string{m.User}
		for _, e := range m.Queue {
			users = append(users, e.User)
		}
		frames = append(frames, frame)
		want = append(want, []string{"", "MCPT", fmt.Sprint(uint8(m.Type)), fmt.Sprintf("0x%08x", m.SSRC), strings.Join(users, ",")})
	}
	control := codectest.Bytes(t, "84cc0003 00000001 4d435054 06406162")
	rows := codectest.Tshark(t, append(frames, control), []string{"-d", "udp.port==5004,rtcp"},
		"_ws.expert.message", "rtcp.app.name", "rtcp.app.subtype", "rtcp.ssrc.identifier", "rtcp.app_data.mcptt.user_id", "rtcp.mcptt.queued_user_id")
	for i, w := range want {
		got := append(rows[i][:4:4], strings.TrimSuffix(rows[i][4]+","+rows[i][5], ","))
		if !slices.Equal(got, w) {
			t.Errorf("%x: tshark read %q, want %q", frames[i], got, w)
		}
	}
	if rows[len(want)][0] == "" {
		t.Error("tshark has no complaint about a malformed frame either")
	}
}

func FuzzDecode(f *testing.F) {
	for _, v := range vectors(f) {
		f.Add(codectest.Bytes(f, v.Hex))
	}
	f.Add(codectest.Bytes(f, release+release))
	f.Add(codectest.Bytes(f, "80c90001 00000001"+release+"00000000"))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		messages, err := floor.Decode(datagram)
		fields, dissectErr := floor.Dissect(datagram)
		if fmt.Sprint(err) != fmt.Sprint(dissectErr) {
			t.Fatalf("Decode: %v\nDissect: %v", err, dissectErr)
		}
		if err != nil {
			_ = codectest.DecodeError(t, err, len(datagram))
		}
		if len(messages) > 0 && !floor.Is(datagram) {
			t.Fatal("Is misses a message that Decode reads")
		}
		codectest.Fields(t, fields, len(datagram))
		for _, m := range messages {
			codectest.Printable(t, m.Summary())
			// A peer may send more or less than we do, so the first pass may change the bytes.
			first, err := m.Append(nil)
			if err != nil {
				continue
			}
			again := decodeOne(t, first)
			second, err := again.Append(nil)
			if err != nil || !bytes.Equal(first, second) || again.Type != m.Type || again.User != m.User || !slices.Equal(again.Queue, m.Queue) {
				t.Fatalf("%+v came back as %+v, %v", m, again, err)
			}
		}
	})
}
