package floor_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
	"time"

	"talkaround/wire/floor"
	"talkaround/wire/internal/codectest"
)

// onNetwork has each message, its fields worked out by hand, its summary, and
// what tshark should read: complaint, field numbers and the values asked for.
var onNetwork = []struct {
	message               floor.Message
	fields, summary, read string
}{
	{floor.Message{Type: floor.Request, Priority: 3, Indicator: floor.Normal}, "00020300 0d028000", "priority 3", "0,13"},
	{
		floor.Message{Type: floor.Granted, Duration: 30 * time.Second, Party: 9, HasParty: true, Indicator: floor.Normal},
		"0102001e 00020000 0e060000 00090000 0d028000", "for 30 s", "1,0,14,13",
	},
	{
		floor.Message{Type: floor.Taken, User: "ab", Sequence: 7, Party: 9, HasParty: true, Alias: "eng", Indicator: floor.Emergency},
		"04026162 05020001 08020007 0d021000 0e060000 00090000 1103656e 67000000", "by ab, alias eng, emergency", "4,5,8,13,14,17 ab eng 7",
	},
	{floor.Message{Type: floor.Deny, Cause: 3, Indicator: floor.Normal}, "02020003 0d028000", "only one participant", "2,13"},
	{floor.Message{Type: floor.Release, User: "ab", Indicator: floor.Normal}, "06026162 0d028000", "from ab", "6,13"},
	{floor.Message{Type: floor.Idle, Sequence: 8, Indicator: floor.Normal}, "08020008 0d028000", "nobody is talking", "8,13 8"},
	{floor.Message{Type: floor.Revoke, Cause: 2, Indicator: floor.Normal}, "02020002 0d028000", "talked too long", "2,13 2"},
	{floor.Message{Type: floor.Acknowledge, Acked: floor.Taken}, "0a020000 0c020200", "of Floor Taken", "10,12 0 2"},
	{floor.Message{Type: floor.Acknowledge, Acked: floor.Release}, "0a020002 0c020400", "of Floor Release", "10,12 2 4"},
}

func onNetworkFrames(t *testing.T) (frames [][]byte) {
	t.Helper()
	for _, c := range onNetwork {
		c.message.OnNetwork = true
		b, err := c.message.Append(nil)
		if err != nil {
			t.Fatal(err)
		}
		frames = append(frames, b)
	}
	return frames
}

func TestOnNetworkForms(t *testing.T) {
	for i, b := range onNetworkFrames(t) {
		c, m := onNetwork[i], decodeOne(t, b)
		if !bytes.Equal(b[12:], codectest.Bytes(t, c.fields)) || !reflect.DeepEqual(m, c.message) || m.Summary() != c.summary {
			t.Errorf("%+v is %x, and came back as %+v: %s", c.message, b[12:], m, m.Summary())
		}
	}
}

func TestTsharkReadsOnNetworkForms(t *testing.T) {
	const p = "rtcp.app_data.mcptt."
	for i, row := range codectest.Tshark(t, onNetworkFrames(t), []string{"-d", "udp.port==5004,rtcp"},
		"_ws.expert.message", "rtcp.mcptt.fld_id", "rtcp.mcptt.granted_partys_id", "rtcp.mcptt.func_alias",
		p+"msg_seq_num", p+"rej_cause.floor_revoke", p+"source", p+"msg_type") {
		if got := strings.Join(strings.Fields(strings.Join(row, " ")), " "); got != onNetwork[i].read {
			t.Errorf("tshark read %q, want %q", got, onNetwork[i].read)
		}
	}
}
