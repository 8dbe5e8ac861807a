package position

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"talkaround/profile"
)

func sentence(body string) string { return fmt.Sprintf("$%s*%02X\r\n", body, checksum([]byte(body))) }

// rmc is a fix at so many minutes north of 48°, 11°30′ E.
func rmc(clock string, minutes int) string {
	return sentence(fmt.Sprintf("GPRMC,%s,A,48%02d.000,N,01130.000,E,0,0,230394,,", clock, minutes))
}

func TestNMEA(t *testing.T) {
	const munich, void, nothing = "48.1173, 11.5166667", "", "nothing"
	for log, want := range map[string]string{
		// The checksum of this well-known example is not ours.
		"$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A":                       munich,
		"\x00\xff$GPGSV,3,1$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6a\x00": munich,
		"$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6B":                       nothing,
		"$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W\r\n":                      nothing,
		sentence("GNRMC,123519.20,A,3351.000,S,07030.000,W,0,0,230394,,,D,V"):                        "-33.85, -70.5",
		sentence("BDGGA,123519,0030.000,N,00000.600,W,2,08,0.9,545.4,M,46.9,M,,"):                    "0.5, -0.01",
		sentence("GLGLL,4807.038,N,01131.000,E,123519,A,A"):                                          munich,
		sentence("GNGNS,123519,4807.038,N,01131.000,E,NAN,08"):                                       munich,
		sentence("GNGNS,123519,4807.038,N,01131.000,E,NNN,08"):                                       void,
		sentence("GPRMC,123519,V,4807.038,N,01131.000,E,0,0,230394,,"):                               void,
		sentence("GPRMC,123519,A,4807.038,N,01131.000,E,0,0,230394,,,E"):                             void,
		sentence("GPRMC,123519,A,0000.000,N,00000.000,E,0,0,230394,,"):                               void,
		sentence("GPRMC,123519,A,9107.038,N,01131.000,E,0,0,230394,,"):                               void,
		sentence("GPRMC,123519,A,4867.038,N,01131.000,E,0,0,230394,,"):                               void,
		sentence("GPRMC,123519,A,4807.038,,01131.000,E,0,0,230394,,"):                                void,
		sentence("GPRMC,123519,A,NaN,N,1e3,E"):                                                       void,
		sentence("GPGGA,123519,4807.038,N,01131.000,E,0,00"):                                         void,
		sentence("GPGGA,123519,4807.038,N,01131.000,E,6,00"):                                         void,
		sentence("PGRMC,A,218.8,100,6378137.000"):                                                    nothing,
		sentence("GPRMC,123519,V") + sentence("GPGGA,123519,4807.038,N,01131.000,E,1,"):              void,
		sentence("GPRMC,123518,V") + sentence("GPGGA,123519,4807.038,N,01131.000,E,1,"):              munich,
	} {
		var s Source
		_ = s.readNMEA(iotest.OneByteReader(strings.NewReader(log)))
		got := nothing
		if n := len(s.fixes); n > 0 {
			got = s.fixes[n-1].String()
		}
		if got != want {
			t.Errorf("%q gives %q, want %q", log, got, want)
		}
	}
}

func FuzzNMEA(f *testing.F) {
	f.Add("GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W")
	f.Add("GNGGA,123519.5,4807.038,S,01131.000,W,1,08")
	f.Add("GPGLL,4807.038,N,01131.000,E,123519,A*00$GNGNS,")
	f.Fuzz(func(t *testing.T, body string) {
		// Whatever came before, a whole sentence is read.
		var s Source
		if err := s.readNMEA(strings.NewReader(body + sentence(body) + sentence("GPRMC,,V") + rmc("", 6))); err != nil {
			t.Fatal(err)
		}
		if got := s.fixes[len(s.fixes)-1].String(); got != "48.1, 11.5" {
			t.Fatalf("the last fix is %q", got)
		}
		r, _ := new(nmea).read(body)
		expectPossible(t, r.Location)
	})
}

func expectPossible(t *testing.T, l profile.Location) {
	t.Helper()
	if _, err := profile.ParseLocation(l.String()); l.Known && (err != nil || l.Latitude == 0 && l.Longitude == 0) {
		t.Fatalf("%v is no place", l)
	}
}

func gpsdSays(lines ...string) *Source {
	s := new(Source)
	_ = s.readGPSD(struct {
		io.Reader
		io.Writer
	}{strings.NewReader(strings.Join(lines, "\r\n")), io.Discard})
	return s
}

const tpv = `{"class":"TPV","device":"a","mode":3,"lat":48.1,"lon":11.5}`

func TestGPSD(t *testing.T) {
	for next, want := range map[string]string{
		`{"class":"TPV","device":"a","mode":2,"lat":0,"lon":-3}`:            "0, -3",
		`{"class":"TPV","device":"a","mode":3}`:                             "48.1, 11.5",
		`{"class":"TPV","device":"a","mode":3,"lat":1`:                      "48.1, 11.5",
		`{"class":"TPV","device":"b","mode":1}`:                             "48.1, 11.5",
		`{"class":"DEVICE","path":"a","activated":"2026-12-20T10:00:00Z"}`:  "48.1, 11.5",
		`{"class":"TPV","device":"a","mode":1,"lat":1,"lon":2}`:             "",
		`{"class":"TPV","device":"a","mode":3,"status":5,"lat":1,"lon":2}`:  "",
		`{"class":"TPV","device":"a","mode":3,"status":8,"lat":1,"lon":2}`:  "",
		`{"class":"TPV","device":"a","mode":3,"lat":0.000000,"lon":0.0000}`: "",
		`{"class":"DEVICE","path":"a","activated":0}`:                       "",
	} {
		if got, _ := gpsdSays(tpv, next).At(time.Now()); got.String() != want {
			t.Errorf("after %s: %q, want %q", next, got, want)
		}
	}
}

func FuzzGPSD(f *testing.F) {
	f.Add(tpv)
	f.Fuzz(func(t *testing.T, line string) {
		l, _ := gpsdSays(line).At(time.Now())
		expectPossible(t, l)
	})
}

func TestAFixAgesAndIsLookedUpByTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s Source
		start := time.Now()
		for _, l := range []profile.Location{Place(1, 1), {}, Place(2, 2)} {
			time.Sleep(2 * time.Second)
			s.take(l)
		}
		for second, want := range map[time.Duration]string{1: " 0s", 3: "1, 1 1s", 5: " 1s", 16: "2, 2 10s", 17: " 0s"} {
			if l, age := s.At(start.Add(second * time.Second)); fmt.Sprint(l, " ", age) != want {
				t.Errorf("at %d s: %v %v, want %s", second, l, age, want)
			}
		}
		time.Sleep(Lifetime + 1)
		if doubt := s.Doubt(); !strings.Contains(doubt, "too old") {
			t.Errorf("the doubt is %q", doubt)
		}
	})
}

const gpx = `<?xml version="1.0" encoding="ISO-8859-1"?><gpx xmlns="http://www.topografix.com/GPX/1/1">
<metadata><time>2020-01-01T00:00:00Z</time></metadata><wpt lat="9" lon="9"><time>2026-12-20T10:00:05Z</time></wpt>
<trk><name>A & B</name><trkseg/><trkseg>
<trkpt lat="10" lon="179.9"><time>2026-12-20T10:00:00Z</time></trkpt>
<trkpt lat="5" lon="5"/>
<trkpt lat="11" lon="-179.7"><time>2026-12-20T12:00:40.000+02:00</time></trkpt>
<trkpt lat="12" lon="1"><time>2026-12-20T10:10:00</time></trkpt>
</trkseg><trkseg>
<trkpt lat="13" lon="2"><time>2026-12-20T10:10:30Z</time></trkpt>
<trkpt lat="14" lon="2"><time>2026-12-20T10:1`

func TestGPX(t *testing.T) {
	track, err := ParseGPX(gpx)
	if err != nil || len(track.Notes) != 2 {
		t.Fatalf("%v, %+v", err, track)
	}
	start, _ := track.Span()
	for second, want := range map[time.Duration]string{
		-11: "", -10: "10, 179.9", 0: "10, 179.9", 20: "10.5, -179.9", 40: "11, -179.7", 50: "11, -179.7",
		300: "", 605: "12, 1", 615: "", 630: "13, 2", 641: "",
	} {
		if got, _ := track.At(start.Add(second * time.Second)); got.String() != want {
			t.Errorf("at %d s: %q, want %q", second, got, want)
		}
	}
	for _, text := range []string{"", "time,result\n", "<gpx><trk><trkseg><trkpt lat='1' lon='1'/></trkseg></trk></gpx>", "<kml><"} {
		if _, err := ParseGPX(text); err == nil {
			t.Errorf("%q was taken for a track", text)
		}
	}
}

func FuzzGPX(f *testing.F) {
	f.Add([]byte(gpx))
	f.Fuzz(func(t *testing.T, data []byte) {
		if track, err := ParseGPX(string(bytes.ToValidUTF8(data, nil))); err == nil {
			from, _ := track.Span()
			l, _ := track.At(from.Add(time.Second))
			expectPossible(t, l)
		}
	})
}

func TestDistance(t *testing.T) {
	// A minute of a great circle is a nautical mile, and so is two of longitude at 60°.
	for _, pair := range [][2]profile.Location{
		{Place(48, 11), Place(48+1.0/60, 11)}, {Place(-60, 179+59.0/60), Place(-60, -179-59.0/60)},
	} {
		east, north := Offset(pair[0], pair[1])
		for _, got := range []float64{Distance(pair[0], pair[1]), east + north} {
			if math.Abs(got-1853) > 1 {
				t.Errorf("%v: %.1f m", pair, got)
			}
		}
	}
}
