package e2e

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/wire"
	"talkaround/wire/capture"
	"talkaround/wire/floor"
	"talkaround/wire/sdp"
	"talkaround/wire/wiretest"
)

// sharkFrame has the values that tshark found for each field.
type sharkFrame map[string][]string

// dissected installs the plug-in where the help says, and has tshark read the
// fields of each frame of a capture.
func dissected(t *testing.T, path string, options []string, fields ...string) (frames []sharkFrame) {
	t.Helper()
	tshark, home := wiretest.Need(t, "tshark"), t.TempDir()
	folder := filepath.Join(home, ".local", "lib", "wireshark", "plugins")
	if err := os.MkdirAll(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(folder, "monp.lua"), []byte(expectRun(t, "", exitDone, `Proto\("monp"`, "wireshark")), 0o600); err != nil {
		t.Fatal(err)
	}
	args := append([]string{"-n", "-r", path, "-T", "json"}, options...)
	for _, f := range append(fields, "_ws.lua.error", "_ws.expert.message") {
		args = append(args, "-e", f)
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), tshark, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "HOME="+home, "APPDATA="+home), &stderr
	out, err := cmd.Output()
	var packets []struct {
		Source struct{ Layers sharkFrame } `json:"_source"`
	}
	if err != nil || strings.Contains(stderr.String(), "Lua") || json.Unmarshal(out, &packets) != nil {
		t.Fatalf("tshark: %v\n%.2000s\n%.2000s", err, &stderr, out)
	}
	for i, p := range packets {
		if p.Source.Layers["_ws.lua.error"] != nil {
			t.Fatalf("frame %d: %q", i+1, p.Source.Layers["_ws.expert.message"])
		}
		frames = append(frames, p.Source.Layers)
	}
	return frames
}

// sharkPacket is from the port that it is to, since tshark also goes by the source port.
func sharkPacket(port uint16, data string) []byte {
	from := netip.AddrPortFrom(netip.MustParseAddr("10.0.0.1"), port)
	return (&capture.Entry{From: from, To: netip.AddrPortFrom(north.Addr(), port), TTL: 255, Data: []byte(data)}).Append(nil)
}

// fullMessage has every element that its type can carry, each with its own value.
func fullMessage(kind wire.Type) wire.Message {
	return wire.Message{
		Type: kind, CallID: 0xfe00 + uint16(kind), CallType: wire.EmergencyGroupCall, Commencement: wire.Manual, Reason: wire.ReasonBusy,
		Refresh: 10 * time.Second, StartTime: 1700000000, LastChangeTime: 1<<40 - 1,
		Group: "sip:north@x", SDP: sdp.Session{Address: north.Addr(), AudioPort: 16384, FloorPort: 16386, PayloadType: 99}.String(),
		Originator: "sip:alice@x", LastChangeUser: "sip:bob@x", Sender: "sip:carol@x", Caller: "sip:dave@x", Callee: "sip:erin@x",
		Organization: "Feuerwehr Köln", ConfirmMode: true, ProbeResponse: true, Location: "\x00\x01\xff", Carried: "\x01\x02",
	}
}

// samples has each message whole and cut at every octet, with its optional
// elements in every form, and with random damage.
func samples(t *testing.T) (all [][]byte) {
	random := rand.New(rand.NewPCG(1, 1))
	for kind := wire.GroupCallProbe; kind <= wire.MCVideoMessageCarrier; kind++ {
		m := fullMessage(kind)
		whole := encode(t, m)
		for size := range whole {
			all = append(all, whole[:size+1])
		}
		for range 20 {
			damaged := append(slices.Clone(whole), make([]byte, random.IntN(8))...)
			for range 3 {
				damaged[random.IntN(len(damaged))] = byte(random.Uint32())
			}
			all = append(all, damaged)
		}
		m.IEIs = wire.IEIs{ConfirmMode: 80, ProbeResponse: 81, UserLocation: 78}
		all = append(all, encode(t, m))
		m.ConfirmMode, m.ProbeResponse, m.Location, m.Organization = false, false, "", ""
		for _, tail := range []string{"", "\x78\x00\x00", "\x70\x01a\x7f\x00\x01b\x81\x81", strings.Repeat("\x99", 50) + "\x80\x78\x00\x01c\x99"} {
			all = append(all, append(encode(t, m), tail...))
		}
	}
	return append(all, []byte{0}, []byte{0xff}, []byte{byte(wire.GroupCallProbe), 0, 0})
}

// decodedFrame is a line of "decode --json".
type decodedFrame struct {
	Message, Error, Hex string
	Fields              map[string]any
}

// repeatedKey is how decode tells apart the values of one field.
var repeatedKey = regexp.MustCompile(`_\d+$`)

// asShark gives the fields as tshark should print them.
func (d decodedFrame) asShark() sharkFrame {
	want := sharkFrame{}
	for _, key := range slices.SortedFunc(maps.Keys(d.Fields), func(a, b string) int { // 2 before 10
		return strings.Compare(fmt.Sprintf("%40s", a), fmt.Sprintf("%40s", b))
	}) {
		name := "monp." + repeatedKey.ReplaceAllString(key, "")
		want[name] = append(want[name], fmt.Sprint(d.Fields[key]))
	}
	return want
}

// alike evens out how versions of tshark print a flag, a zero octet and no octets.
func alike(values []string) string {
	text := strings.NewReplacer("True", "1", "true", "1", "\x00", `\x00`, "<MISSING>", "").Replace(strings.Join(values, "|"))
	return fmt.Sprintf("%d: %s", len(values), text)
}

func TestWiresharkReadsAsDecodeDoes(t *testing.T) {
	inTurn(t)
	file, sent := capture.AppendHeader(nil), samples(t)
	for _, data := range sent {
		file = append(file, sharkPacket(wire.Port, string(data))...)
	}
	path := writeFile(t, string(file))
	lines := json.NewDecoder(strings.NewReader(expectRun(t, "", exitDone, ``, "decode", "--json", path)))
	lines.UseNumber()
	decoded, fields := make([]decodedFrame, len(sent)), sharkFrame{}
	for i := range decoded {
		if err := lines.Decode(&decoded[i]); err != nil {
			t.Fatal(err)
		}
		maps.Copy(fields, decoded[i].asShark())
	}
	names := slices.Sorted(maps.Keys(fields))
	frames := dissected(t, path, nil, append(names, "monp.error", "_ws.col.Info")...)
	if len(frames) != len(sent) {
		t.Fatalf("tshark read %d frames of %d", len(frames), len(sent))
	}
	whole := map[string]bool{}
	for i, d := range decoded {
		got, want := frames[i], d.asShark()
		for _, name := range names {
			if alike(got[name]) != alike(want[name]) {
				t.Fatalf("%s: %s is %q, and for decode %q", d.Hex, name, got[name], want[name])
			}
		}
		info := strings.Join(got["_ws.col.Info"], "")
		_, fault, _ := strings.Cut(d.Error, ": ")
		switch {
		case info != wire.Printable(info):
			t.Fatalf("%s: the Info column has %q", d.Hex, info)
		case fault != "" && !slices.Contains(got["_ws.expert.message"], fault), fault == "" && got["monp.error"] != nil:
			t.Fatalf("%s: the faults are %q, and for decode %q", d.Hex, got["_ws.expert.message"], fault)
		case fault == "" && strings.HasPrefix(info, d.Message):
			whole[d.Message] = true
		}
	}
	if len(whole) != int(wire.MCVideoMessageCarrier) {
		t.Errorf("the Info column names only %v", whole)
	}
}

// snapped shortens a pcapng packet as a snap length does.
func snapped(block []byte, by int) []byte {
	const header, capturedAt = 28, 20
	le := binary.LittleEndian
	size := int(le.Uint32(block[capturedAt:])) - by
	b := append(slices.Clone(block[:header+size]), make([]byte, -size&3)...)
	le.PutUint32(b[capturedAt:], uint32(size))
	le.PutUint32(b[4:], uint32(len(b)+4))
	return le.AppendUint32(b, uint32(len(b)+4))
}

func TestWiresharkFollowsACallOnAnotherPort(t *testing.T) {
	inTurn(t)
	const port = 9000
	m := fullMessage(wire.GroupCallAnnouncement)
	m.IEIs.ConfirmMode = 80
	announcement := string(encode(t, m))
	request, err := (&floor.Message{Type: floor.Request, User: "sip:bob@x", Indicator: floor.Normal}).Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	file := slices.Concat(capture.AppendHeader(nil), sharkPacket(port, announcement+"\x70\x05"), sharkPacket(16386, string(request)),
		sharkPacket(16384, "\x80\x63\x00\x01\x00\x00\x01\x40\x00\x00\xab\xcd\xf7\xc0"))
	for by := 1; by < len(announcement); by++ {
		file = append(file, snapped(sharkPacket(port, announcement), by)...)
	}
	frames := dissected(t, writeFile(t, string(file)), []string{"-o", fmt.Sprint("monp.port:", port)}, "_ws.col.Protocol", "_ws.col.Info",
		"monp.user", "monp.error", "monp.snapped", "monp.cut_optional", "monp.decimal_identifier", "sdp.media.port")
	if len(frames) != 2+len(announcement) {
		t.Fatalf("tshark read %d frames", len(frames))
	}
	for i, want := range []sharkFrame{
		{
			"_ws.col.Protocol": {"MONP"}, "monp.user": {"sip:alice@x", "sip:bob@x"}, "sdp.media.port": {"16384", "16386"},
			"monp.decimal_identifier": {"1"}, "monp.cut_optional": {"1"}, "_ws.col.Info": {"GROUP CALL ANNOUNCEMENT, call 65026, " +
				"EMERGENCY GROUP CALL, sip:north@x, originator sip:alice@x, set by sip:bob@x, confirm mode, probe response"},
		},
		{"_ws.col.Protocol": {"RTCP"}},
		{"_ws.col.Protocol": {"AMR-WB"}},
	} {
		for name, values := range want {
			if !slices.Equal(frames[i][name], values) {
				t.Errorf("frame %d: %s is %q, want %q", i+1, name, frames[i][name], values)
			}
		}
	}
	for _, f := range frames[3:] {
		if f["monp.snapped"] == nil || f["monp.error"] != nil || f["monp.cut_optional"] != nil {
			t.Fatalf("a frame that only the capture cut: %q", f)
		}
	}
}
