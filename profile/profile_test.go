package profile

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

const (
	user    = "[user]\nid = \"sip:a@x\"\n"
	group   = "[[group]]\nid = \"sip:g@x\"\naddress = \"239.0.0.1\"\n"
	minimal = user + group // five lines
)

func mustParse(t *testing.T, text string) *Profile {
	t.Helper()
	p, err := Parse("p", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %+v\nwant %+v", got, want)
	}
}

func TestVersion1AlwaysLoads(t *testing.T) {
	got, err := Load("testdata/version1.toml")
	if err != nil {
		t.Fatal(err)
	}
	ip, s := netip.MustParseAddr, time.Second
	same(t, got, &Profile{
		User:    User{ID: "sip:alice@example.org", Organization: "Station 4", FloorPriority: 5, Allow: defaults().User.Allow},
		Network: Network{"lo", ip("127.0.0.2"), 8809},
		Groups: []Group{
			{"fire-north", "sip:fire-north@example.org", ip("239.255.0.1"), 16384, 16386, true, true, 16, true, 10 * s, 65535 * s, 255 * s, 255 * s, Priorities{5, 3, 2}, nil, 64, false, false, nil, "", false},
			{"fire-south", "sip:fire-south@example.org", ip("239.255.0.2"), 20000, 20002, false, false, 3, true, 5 * s / 2, time.Hour, 90 * s, 60 * s, Priorities{8, 3, 2}, nil, 64, false, false, nil, "", false},
		},
		Contacts: []Contact{{"bob", "sip:bob@example.org", ip("127.0.0.3")}},
		Private:  defaults().Private,
		Voice:    defaults().Voice,
		Server:   Server{Address: "127.0.0.1:5060", URI: "sip:mcptt@example.org", LocalPort: 5070, Timeout: 4 * s, Keepalive: 3 * s},
		Timers:   map[Timer]time.Duration{TFG12: s},
		Counters: map[Counter]int{CFG12: 5},
		Compat:   Compat{0x80, 0x81, 0x78},
		Source:   "testdata/version1.toml",
	})
}

func TestDefaultsAreTheFullExample(t *testing.T) {
	p, full := mustParse(t, minimal), mustParse(t, readFile(t, "testdata/version1.toml"))
	want := full.Groups[0]
	want.Name, want.ID, want.Address = "g", "sip:g@x", netip.MustParseAddr("239.0.0.1")
	same(t, p.Groups, []Group{want})
	same(t, p.User, User{ID: "sip:a@x", FloorPriority: 5, Allow: Rights{
		Emergency: true, Peril: true, Alert: true, CancelAlert: true,
		Private: true, PrivateAuto: true, PrivateManual: true, PrivateEmergency: true,
	}})
	same(t, p.Network, Network{Port: 8809})
	same(t, p.Compat, full.Compat)
	same(t, len(p.Timers)+len(p.Counters), 0)
}

func TestOverrides(t *testing.T) {
	p := mustParse(t, `
user = { id = "a", ack_required = true, floor_priority = 0, location = "-33.9,151", allow = { emergency = false, cancel_peril = true, private_auto = false } }
private = { max_calls = 2, fail_restrict = true, priority.emergency = 1 }
network = { address = "fd00::2", port = 9000 }
group = [{ id = "g", address = "ff15::1" }, { id = "h", address = "ff15::2", peril_lapse = "7 s" }]
timers = { TFG2 = "2s", TFG6 = "3s", TFG13 = "4s", TFG14 = "5s", T203 = "1h" }
counters.C201 = 9
compat = { confirm_mode_iei = 0x50, probe_response_iei = 0x51, user_location_iei = 0x4E }`)
	s, g := time.Second, p.Groups[0]
	allow := defaults().User.Allow
	allow.Emergency, allow.CancelPeril, allow.PrivateAuto = false, true, false
	same(t, p.User, User{ID: "a", AckRequired: true, BroadcastAckRequired: true, Location: Location{true, -33.9, 151}, Allow: allow})
	same(t, p.Private, Private{MaxCalls: 2, FailRestrict: true, MediaPort: 20000, Priority: Priorities{Basic: 5, Emergency: 1}})
	same(t, p.Network, Network{Address: netip.MustParseAddr("fd00::2"), Port: 9000})
	same(t, []time.Duration{g.Refresh, g.MaxDuration, g.EmergencyLapse, g.PerilLapse}, []time.Duration{2 * s, 3 * s, 4 * s, 5 * s})
	same(t, p.Groups[1].PerilLapse, 7*s)
	same(t, []time.Duration{p.Timer(T203), p.Timer(TFG1)}, []time.Duration{time.Hour, 150 * time.Millisecond})
	same(t, []int{p.Counter(C201), p.Counter(C205)}, []int{9, 4})
	same(t, p.Compat, Compat{0x50, 0x51, 0x4E})
}

func TestEncodings(t *testing.T) {
	text := strings.Replace(readFile(t, "testdata/version1.toml"), "Station", "Zürich", 1)
	want := mustParse(t, text)
	text = strings.ReplaceAll(text, "\n", "\r\n")
	same(t, mustParse(t, "\uFEFF"+text), want)
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, bom := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			encoded, err := unicode.UTF16(order, bom).NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			same(t, mustParse(t, encoded), want)
		}
	}
}

func TestTimerTable(t *testing.T) {
	for _, s := range timers {
		if n := len(s.name.Meaning()); n == 0 || n > 22 {
			t.Errorf("%s: meaning of %d characters", s.name, n)
		}
		if _, err := parseDuration(s.standard.String(), s.name); err != nil {
			t.Errorf("%s: the default is refused: %v", s.name, err)
		}
	}
}

func TestInit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "folder", "profile.toml")
	if _, err := Load(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("before Init: %v", err)
	}
	if err := Init(path); err != nil {
		t.Fatal(err)
	}
	p, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	// So that it can talk to a handset with no profile.
	builtin := Builtin("sip:b@x")
	same(t, p.Groups, builtin.Groups)
	same(t, p.Network, builtin.Network)

	if err := os.WriteFile(path, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := Init(path); !errors.Is(err, fs.ErrExist) {
		t.Errorf("second Init: %v", err)
	}
	same(t, readFile(t, path), "mine")
}

func TestTemplateLoadsUncommented(t *testing.T) {
	p := mustParse(t, regexp.MustCompile(`(?m)^#(\S)`).ReplaceAllString(template, "$1"))
	same(t, p.Groups, Builtin("a").Groups)
	same(t, p.User.Allow, defaults().User.Allow)
	same(t, len(p.Contacts), 1)
}

func TestBuiltin(t *testing.T) {
	p := Builtin("sip:b@x")
	same(t, p.User, User{ID: "sip:b@x", FloorPriority: 5, Allow: Rights{true, true, true, true, true, true, true, true, true, true, true}})
	same(t, p.Network, Network{Port: 8809})
	same(t, p.Source, "")
}

func TestDefaultPath(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"XDG_CONFIG_HOME", "HOME", "AppData"} {
		t.Setenv(name, dir)
	}
	path, err := DefaultPath()
	if err != nil || !strings.HasPrefix(path, dir) || !strings.HasSuffix(path, filepath.Join("talkaround", "profile.toml")) {
		t.Errorf("got %q, %v", path, err)
	}
}

func TestLoadRefusesLargeFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big")
	if err := os.WriteFile(path, make([]byte, maxFileSize+1), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Load(path); err == nil || !strings.HasPrefix(err.Error(), path+": larger than") {
		t.Errorf("got %v", err)
	}
}

func TestCheckID(t *testing.T) {
	for id, good := range map[string]bool{
		"sip:zoë@example.org": true, "alice": true, "آتش\u200cنشانی": true, strings.Repeat("a", 255): true,
		"": false, "a b": false, "a\n": false, "a\x1b": false, "a\u202e": false, "a\xff": false, strings.Repeat("é", 128): false,
	} {
		if err := CheckID(id); (err == nil) != good {
			t.Errorf("CheckID(%q) = %v", id, err)
		}
	}
}

func TestBadLocations(t *testing.T) {
	for text, want := range map[string]string{
		"48,1 11,5": "decimal points", "": "decimal points", "91 0": "latitude", "NaN 0": "latitude", "0 11°E": "longitude",
	} {
		if _, err := ParseLocation(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestPasswordIsNeverShown(t *testing.T) {
	const head = "user.id = \"a\"\ngroup = [{ id = \"g\", address = \"239.0.0.1\", members = [\"a\"] }]\n[server]\npassword = "
	for _, value := range []string{"hunter2", "“hunter2”", `"hunter2`, `"hunter2\u0007"`, `["hunter2"]`} {
		if _, err := Parse("p", []byte(head+value)); err == nil || strings.Contains(err.Error(), "hunter") {
			t.Errorf("%s: %v", value, err)
		}
	}
	p := mustParse(t, head+`"hunter2"`)
	same(t, string(p.Server.Password), "hunter2")
	same(t, p.Groups[0].Members, []string{"a"})
	same(t, strings.Contains(fmt.Sprintf("%+v", p), "hunter"), false)
}

func TestUnusablePortsAndDurations(t *testing.T) {
	const head = "user.id = \"a\"\ngroup = [{ id = \"g\", address = \"239.0.0.1\" }]\n"
	for line, want := range map[string]string{
		`private.media_port = 8807`:                        "p:3: private.media_port: ",
		`server = { address = "h:1", local_port = 8809 }`:  "p:3: server.local_port: ",
		`server = { address = "h:1", local_port = 19998 }`: "p:3: server.local_port: ",
		`timers.TFG3 = "1us"`:                              `at least "1ms"`,
	} {
		if _, err := Parse("p", []byte(head+line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestRelease(t *testing.T) {
	same(t, mustParse(t, minimal).Release16, false)
	same(t, mustParse(t, minimal+"\n[compat]\nrelease = 13").Release16, false)
	same(t, mustParse(t, minimal+"\n[compat]\nrelease = 16").Release16, true)
}
