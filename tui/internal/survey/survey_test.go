package survey

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/mdlayher/wifi"

	"talkaround/call"
	"talkaround/tui/internal/position"
)

var noon = time.Date(2026, 12, 20, 12, 30, 5, 0, time.UTC)

func sample(mark string) Row {
	r := rowOf(&call.Attempt{
		Began: noon, Result: call.Poor, Mode: call.OnNetwork, Sent: 50, Returned: 32, LostOut: 10, LostBack: 4, AccessMS: 31.5, LongestGapMS: 160,
	})
	r.Position, r.PositionAgeS, r.SignalDBm, r.Mark, r.Group = position.Place(-33.85, 151.2), Known(0.4), Known(-71), mark, "north"
	return r
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func file(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "a.csv")
	must(0, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func add(path string, rows ...Row) {
	l := must(OpenLog(path))
	for i := range rows {
		must(0, l.Add(&rows[i]))
	}
	must(0, l.Close())
}

func TestARowAsItIsWritten(t *testing.T) {
	r := sample("stair B, floor 3")
	const want = `2026-12-20T12:30:05.000Z,poor,50,32,-33.85,151.2,0.4,"stair B, floor 3",36,25,9.1,10,4,160,31.5,300,-71,,north,no,on-network` + "\n"
	if got := line(r.record()); got != want {
		t.Errorf("got %s", got)
	}
	r = rowOf(&call.Attempt{Began: noon, Result: call.Untested, Reason: "someone is talking", Mode: call.OffNetwork})
	if got := line(r.record()); got != "2026-12-20T12:30:05.000Z,untested,0,0,,,,,,,,,,,,,,someone is talking,,no,off-network\n" {
		t.Errorf("got %s", got)
	}
}

func TestAMarkStaysTextAndComesBack(t *testing.T) {
	for mark, cell := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@A1": "'@A1", "3/4": "'3/4", "'a": "''a", "a; =1": "a;' =1", "a;'b": "a;''b",
		`"=1"`: `'"=1"`, "Süd; Tür": "Süd; Tür",
	} {
		path := file(t, "")
		add(path, sample(mark))
		if got := must(Read(path, "")).Rows; guard(mark) != cell || !reflect.DeepEqual(got, []Row{sample(mark)}) {
			t.Errorf("%q is written as %q, and read as %+v", mark, guard(mark), got)
		}
	}
}

// Wherever a row is cut, and whatever the cut leaves, it costs only that row.
func TestStartingAgainAfterACut(t *testing.T) {
	r := sample(`Tür "B", 3`)
	whole := line(r.record())
	path := file(t, "")
	for n := 1; n < len(whole)-len("on-network\n"); n++ {
		torn := header() + whole + whole[:n] + strings.Repeat("\x00", n%2*9)
		must(0, os.WriteFile(path, []byte(torn), 0o600))
		before := must(Read(path, ""))
		add(path, r)
		after := must(Read(path, ""))
		if !reflect.DeepEqual(before.Rows, []Row{r}) || !reflect.DeepEqual(after.Rows, []Row{r, r}) || !strings.Contains(after.Notes[0], "line 3") {
			t.Fatalf("after %q: %+v, then %+v", whole[:n], before, after)
		}
	}
}

func TestACutRowThatASpreadsheetHasFilledUp(t *testing.T) {
	r := sample("")
	whole := line(r.record())
	for n := 1; n < len(whole)-len("on-network\n"); n++ {
		filled := whole[:n] + strings.Repeat(",", len(columns)-1-strings.Count(whole[:n], ",")) + "\n"
		if table, err := parse(header()+strings.Repeat(whole, 3)+filled, ""); err != nil || len(table.Rows) != 3 {
			t.Fatalf("%q: %v, %+v", filled, err, table)
		}
	}
}

func TestAnotherFileIsLeftAlone(t *testing.T) {
	for _, text := range []string{"notes\n", strings.ReplaceAll(header(), ",", ";"), "time,result\n"} {
		path := file(t, text)
		if _, err := OpenLog(path); err == nil || string(must(os.ReadFile(path))) != text {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func inUTF16(text string) string {
	b := []byte{0xff, 0xfe}
	for _, u := range utf16.Encode([]rune(text)) {
		b = append(b, byte(u), byte(u>>8))
	}
	return string(b)
}

func TestAfterASpreadsheet(t *testing.T) {
	const semicolons = "time;result;sent;returned;latitude;longitude;longest_gap_ms;mark\r\n"
	const commas = "time,result,sent,returned,latitude,longitude,longest_gap_ms,mark\n"
	const rest = ",poor,50,32,48.137,-11.5,1000,Tür\n"
	texts := []string{
		"\uFEFF" + semicolons + "20.12.2026 12:30:05;poor;50;32;48,137;-11,5;1.000;Tür\r\n;;;;;;;\r\n",
		"sep=;\n" + semicolons + "46376,5208912037;Poor;50,00;32,00;48,137;\u221211,5;1\u00a0000;T\xc3\xbcr",
		semicolons + "20.12.26 12:30:05,000;poor;50;32;48,137;-11,5;1000;T\xfcr\n",
		inUTF16(strings.ReplaceAll(commas+"2026-12-20 12:30:05"+rest, ",", "\t")),
		"Walk, north\n\nMark, Time, My note, Result, Longest gap ms, Sent, Returned, Longitude, Latitude\nTür, 2026-12-20T12:30:05Z, x, poor, \"1,000\", 50, 32, -11.5, 48.137\n",
		commas + `"2026-12-20T12:30:05Z,poor,50,32,48.137,-11.5,1000,""Tür"""` + "\n" + commas,
	}
	for _, when := range []string{
		"12/20/2026 12:30:05 PM", "20/12/2026 12:30:05", "12/20/26 12:30:05", "2026/12/20 12:30:05", "20-Dec-26 12:30:05",
		`"Dec 20, 2026, 12:30:05 pm"`, "2026-12-20 14:30:05+02:00", "2026-12-20 07:00:05 -0530", "2026-12-20 12:30:05 UTC", "20-12-2026 12.30.05",
	} {
		texts = append(texts, commas+when+rest)
	}
	want := []Row{{
		Time: noon, Result: call.Poor, Sent: Known(50), Returned: Known(32), LongestGapMS: Known(1000), Position: position.Place(48.137, -11.5), Mark: "Tür",
	}}
	for _, text := range texts {
		if got, err := Read(file(t, text), ""); err != nil || !reflect.DeepEqual(got.Rows, want) {
			t.Errorf("%q: %v, %+v", text, err, got)
		}
	}
}

func TestWhatIsAmbiguousOrWrongIsNamed(t *testing.T) {
	const head, when = "time,result,sent,returned,latitude,longitude\n", "2026-12-20T12:30:05Z"
	for text, want := range map[string]string{
		head + "01/02/2026 10:00:00,good,1,1,,\n":                                 `line 2: time "01/02/2026 10:00:00" is ambiguous: it may be 1 February or 2 January; give --dates`,
		head + "13/02/2026 10:00:00,good,1,1,,\n02/13/2026 10:00:00,good,1,1,,\n": "line 3: time",
		head + "30:05.0,good,1,1,,\n":                                             `line 2: time "30:05.0" is not a date with a time`,
		head + "2026-12-20,good,1,1,,\n":                                          "is not a date with a time",
		head + when + ",good,1,1,48.137.123,11\n":                                 `latitude "48.137.123" is not a number from -90 to 90`,
		head + when + ",good,1,1,-121,44\n":                                       `latitude "-121"`,
		head + when + ",good,1,1,NaN,44\n":                                        `latitude "NaN"`,
		head + when + ",good,1,1,,44\n":                                           "only one of latitude and longitude",
		head + when + ",good,1,1,48,1,11,5\n":                                     "8 cells under 6 headings",
		head + when + ",fine,1,1,1,1\n":                                           `result "fine"`,
		head + when + ",fine,1,1,,\n":                                             `result "fine"`,
		head + when + ",good,1,2,,\n":                                             "more frames returned than sent",
		head + when + ",good,1,x,,\n":                                             `returned "x"`,
		head + when + ",\"good,1,1,,\n" + when + ",good,1,1,,\n":                  "line 2",
		"time,result,time\n":                                                      `two columns are headed "time"`,
		"":                                                                        "not a survey",
		"PK\x03\x04":                                                              "a workbook",
	} {
		if _, err := Read(file(t, text), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
	path := file(t, head+"01/02/2026 10:00,good,1,1,0,0\n")
	for order, month := range map[DateOrder]time.Month{DayFirst: 2, MonthFirst: 1} {
		table := must(Read(path, order))
		if r := table.Rows[0]; r.Time.Month() != month || r.Position.Known || table.Join(path, 0) == nil || !table.Coarse {
			t.Errorf("%s: %+v", order, table)
		}
	}
}

func FuzzRead(f *testing.F) {
	r := sample("a, b")
	f.Add([]byte(header() + line(r.record())))
	f.Add([]byte("time;result;latitude;longitude\n20.12.26 1:30:05 PM +01;good;1,5;2\n13/1/26 1:00;silent;;\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, _, _ := decodeText(data)
		table, err := parse(text, "")
		if err != nil {
			return
		}
		// What was read can be written, and reads the same again.
		again := header()
		for i := range table.Rows {
			table.Rows[i].Time = noon
			again += line(table.Rows[i].record())
		}
		second, err := parse(again, "")
		if err != nil || len(second.Rows) != len(table.Rows) {
			t.Fatalf("%q: %v", again, err)
		}
	})
}

func TestJoinFillsOnlyWhatIsMissing(t *testing.T) {
	gpx := "<gpx><trk><trkseg>"
	for i := range 2 {
		gpx += fmt.Sprintf(`<trkpt lat="%d" lon="5"><time>2026-12-20T14:30:%d0Z</time></trkpt>`, 10+i, i)
	}
	track := file(t, gpx+"</trkseg></trk></gpx>")
	table := Table{Rows: []Row{{Time: noon}, sample("")}}
	must(0, table.Join(track, 0))
	if table.Rows[0].Position.Known || !strings.Contains(table.Notes[1], "--offset -1h59m55s") {
		t.Errorf("%+v", table)
	}
	must(0, table.Join(track, -2*time.Hour))
	if table.Rows[0].Position != position.Place(10.5, 5) || table.Rows[1] != sample("") {
		t.Errorf("%+v", table)
	}
}

// radios gives the signals of the stations on each interface.
type radios map[string][]int

func (r radios) Interfaces() (all []*wifi.Interface, _ error) {
	for name := range r {
		all = append(all, &wifi.Interface{Name: name})
	}
	return all, nil
}

func (r radios) StationInfo(i *wifi.Interface) (all []*wifi.StationInfo, _ error) {
	for _, signal := range r[i.Name] {
		all = append(all, &wifi.StationInfo{Signal: signal})
	}
	return all, nil
}

func TestSignalIsThatOfOurInterfaceOrUnknown(t *testing.T) {
	system := radios{"wlan0": {-67}, "mesh": {-50, -80}, "mute": {0}, "alone": nil}
	for name, want := range map[string]string{"wlan0": "-67", "mesh": "", "mute": "", "alone": "", "lo": ""} {
		if got := signalFrom(system, name).String(); got != want {
			t.Errorf("%s: %q, want %q", name, got, want)
		}
	}
}
