package provision

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"talkaround/profile"
	"talkaround/wire"
)

func harbour(t testing.TB) (files []File) {
	for _, name := range []string{"user", "group", "service", "ue", "initial"} {
		path := "testdata/" + name + ".xml"
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, File{path, data})
	}
	return files
}

func group(name, inside string) File {
	return File{name + ".xml", fmt.Appendf(nil, `<group><list-service uri="sip:%s@x">%s</list-service></group>`, name, inside)}
}

func address(a string) string {
	return "<off-network-IP-multicast-address>" + a + "</off-network-IP-multicast-address>"
}

var required = regexp.MustCompile(`(?m)^#(\w+ = "[^"]+" +# FILL IN: required)`)

// load checks what holds for every import: the text is safe on a terminal, it
// lacks only what is marked as required, and with that it is a profile.
func load(t *testing.T, r Result) *profile.Profile {
	t.Helper()
	for _, line := range slices.Concat(strings.Split(r.Profile, "\n"), r.Warnings, r.ToFillIn) {
		if wire.Printable(line) != line {
			t.Fatalf("not printable: %q", line)
		}
	}
	_, err := profile.Parse("p", []byte(r.Profile))
	if bad, ok := errors.AsType[*profile.Error](err); ok && !strings.HasPrefix(bad.Problem, "missing") {
		t.Fatalf("%v\n%s", err, r.Profile)
	}
	p, err := profile.Parse("p", []byte(required.ReplaceAllString(r.Profile, "$1")))
	if err != nil {
		t.Fatalf("%v\n%s", err, r.Profile)
	}
	return p
}

func mustImport(t *testing.T, files ...File) (Result, *profile.Profile) {
	t.Helper()
	r, err := Import(files)
	if err != nil {
		t.Fatal(err)
	}
	return r, load(t, r)
}

func says(t *testing.T, r Result, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(r.Profile) {
			t.Errorf("no %q in:\n%s", pattern, r.Profile)
		}
	}
}

func TestEveryDocumentGivesItsValues(t *testing.T) {
	r, got := mustImport(t, harbour(t)...)
	want, err := profile.Parse("p", []byte(`
contact = [{id = "sip:ian@harbour.example", name = "duty-pilot"}, {id = "tel:+15550100", name = "duty-pilot-2"}]
private = {max_calls = 2, fail_restrict = true, priority.basic = 4}
server.uri = "sip:ptt@harbour.example"
timers = {T100 = "2s", TFG1 = "200ms", TFG4 = "20s", TFP5 = "10m", T204 = "10s", T205 = "11ms", T206 = "55s", T207 = "5s", T230 = "20s"}
counters.CFP1 = 7
[user]
id = "sip:zoe@harbour.example"
organization = "Hafen Süd"
floor_priority = 9
allow = {peril = false, upgrade_emergency = false, upgrade_peril = true, private_auto = false, private_manual = false, private_emergency = false, alert = false, cancel_alert = false}
[[group]]
id = "sip:tugs@harbour.example"
name = "tug-boats"
address = "239.1.2.3"
members = ["sip:ian@harbour.example", "sip:zoe@harbour.example"]
priority = {basic = 6, emergency = 1}
max_duration = "90m"
emergency_lapse = "90.5s"
queueing = false
allow_peril = false`))
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%v\ngot  %+v\nwant %+v", err, got, want)
	}
	says(t, r,
		`TFG1 = "200ms" +# initial.xml:7 off-network/Timers/TFG1; milliseconds assumed`,
		`initial.xml:7 \S+TFP5: conflict: gives timers.TFP5 = "100s", but "600s" is kept, from service.xml:3`,
		`group.xml:11 \S+media-PPPP: conflict`,
		`initial.xml:7 \S+TFE1: not used for timers.TFE1: with seconds assumed, "61s" is too long`,
		`C201: not used for counters.C201: 0 is out of range`,
		`T101: 0 is taken as not set`, `T205: the unit is in doubt`,
		`Ignored in group.xml:\n(#.*\n)*#   list-service/off-network-ProSe-layer-2-group-id\n`)
	if required.MatchString(r.Profile) {
		t.Error("these documents leave nothing required to fill in")
	}
}

func TestOrderDoesNotMatter(t *testing.T) {
	files := append(harbour(t), group("a", ""), group("b", ""))
	first, _ := mustImport(t, files...)
	slices.Reverse(files)
	if second, _ := mustImport(t, files...); first.Profile != second.Profile {
		t.Errorf("%s\nbecame\n%s", first.Profile, second.Profile)
	}
}

func TestGroupKeyIsAskedForUnlessProtectionIsOff(t *testing.T) {
	const media, floor = "<protect-media>%s</protect-media>", "<protect-floor-control-signalling>%s</protect-floor-control-signalling>"
	for inside, want := range map[string]string{
		"":                                     "is silent on protection",
		fmt.Sprintf(media, "false"):            "is silent on protection",
		fmt.Sprintf(media+floor, "1", "0"):     "protect-media asks for protection",
		fmt.Sprintf(media+floor, "0", "maybe"): "signalling asks for protection",
		fmt.Sprintf(media+floor, "0", "false"): "",
	} {
		r, _ := mustImport(t, group("g", inside))
		if strings.Contains(r.Profile, "#gmk = ") != (want != "") || !strings.Contains(r.Profile, want) {
			t.Errorf("%s: want %q in\n%s", inside, want, r.Profile)
		}
	}
}

func TestGroupsThatWouldClash(t *testing.T) {
	r, p := mustImport(t, group("a", address("239.9.9.9")), group("b", address("239.9.9.9")),
		group("c", address("ff15::1")), group("d", address("192.0.2.1")))
	says(t, r, `c.xml:1 \S+ not used for group.address: .* another IP family`, `d.xml:1 .* not a multicast address`)
	if len(p.Groups) != 4 {
		t.Errorf("got %+v", p.Groups)
	}
}

func TestExampleAddressesSuitTheOthers(t *testing.T) {
	for _, given := range []string{"239.255.0.2", "ff15::2"} {
		mustImport(t, group("a", address(given)), group("b", ""))
	}
}

func TestASecondUsersProfileIsNotMixedIn(t *testing.T) {
	r, p := mustImport(t, harbour(t)[0], File{"zz.xml", []byte(
		`<mcptt-user-profile XUI-URI="sip:x@y"><OffNetwork><MCPTTGroupInfo><entry><uri-entry>sip:h@y</uri-entry></entry></MCPTTGroupInfo></OffNetwork></mcptt-user-profile>`)})
	says(t, r, `zz.xml:1 mcptt-user-profile: conflict: .* another user, sip:x@y`, `no group document was given for sip:tugs`)
	if len(p.Groups) != 1 {
		t.Errorf("got %+v", p.Groups)
	}
}

func TestKeysAreNeverPrinted(t *testing.T) {
	r, _ := mustImport(t, File{"k.xml", []byte(`<SignedKmsResponse><UserDecryptKey>C0FFEE</UserDecryptKey></SignedKmsResponse>`)},
		group("g", "<mcptt-GKTP>C0FFEE</mcptt-GKTP>"), File{"o.xml", []byte("<other>C0FFEE</other>")})
	says(t, r, `#\[keys\].*\n#folder = .* k.xml is a KMS document`, `o.xml:1 other: not an MCPTT`)
	if strings.Contains(fmt.Sprint(r), "C0FFEE") {
		t.Error(r)
	}
}

func TestTextStaysText(t *testing.T) {
	const nasty = "a\"\\&#10;[voice]&#13;\u009b\u202e"
	f := group("g", "<display-name>"+nasty+"</display-name>"+address(nasty)+"<list><entry uri='"+nasty+"'/><entry uri='a\"\\'/></list>")
	f.Name = "\x1b[2J\n[voice]\necho = true\n\xff"
	_, p := mustImport(t, f)
	if g := p.Groups[0]; p.Voice.Echo || g.Name != "a-voice" || !slices.Equal(g.Members, []string{`a"\`}) {
		t.Errorf("got %+v", p)
	}
}

func TestNothingIsMadeOfBadFiles(t *testing.T) {
	for data, want := range map[string]string{
		"<html/>":          "f:1 html: not an MCPTT",
		"<group>\n<a>":     "f: XML syntax error on line 2",
		"<!DOCTYPE a><a/>": "f: a DTD is not allowed",
	} {
		if _, err := Import([]File{{"f", []byte(data)}}); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"PT0.04S": 40 * time.Millisecond, "P1D": 24 * time.Hour, "PT2M": 2 * time.Minute,
		"P2M": 0, "30": 0, "PT": 0, "-PT1S": 0, "P999999999999D": 0,
	} {
		if got, err := parseDuration(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
}

func FuzzImport(f *testing.F) {
	files := harbour(f)
	for _, file := range files {
		f.Add(file.Data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, others := range [][]File{nil, files[:2]} {
			if r, err := Import(append([]File{{"fuzz", data}}, others...)); err == nil {
				load(t, r)
			}
		}
	})
}
