package e2e

import (
	"encoding/csv"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"talkaround/wire/wiretest"
)

const hostileMark = `</text><script>console.log(1)</script>]]>&amp; "x"`

// madeWalk goes 11.1 m south a row, and back after each hundred. Beyond the 60th
// step it is poor, and beyond the 80th silent. Every tenth row has no position.
func madeWalk(t testing.TB, rows int) string {
	var b strings.Builder
	w := csv.NewWriter(&b)
	_ = w.Write(strings.Fields("time result sent returned latitude longitude lost_out lost_back access_ms mark mode"))
	for i := range rows {
		step := min(i%200, 199-i%200)
		result, returned, mark := "good", 50, "gate"
		if step > 80 {
			result, returned, mark = "silent", 0, hostileMark
		} else if step > 60 {
			result, returned, mark = "poor", 32, "wood"
		} else if step == 30 {
			result = "untested"
		}
		latitude, longitude := fmt.Sprintf("%.7f", -33-float64(step)/10_000), fmt.Sprintf("%.7f", -121+float64(i/100)/1000+math.Sin(float64(step)/20)/500)
		if i%10 == 9 {
			latitude, longitude = "", ""
		}
		lost := map[string]int{"poor": 6}[result]
		_ = w.Write([]string{
			time.Date(2026, 12, 20, 10, 0, 3*i, 0, time.UTC).Format(time.RFC3339), result, "50", fmt.Sprint(returned), latitude, longitude,
			fmt.Sprint(2 * lost), fmt.Sprint(lost), fmt.Sprint(220 + step), mark, "on-network",
		})
	}
	w.Flush()
	return writeFile(t, b.String())
}

func TestSurveyReport(t *testing.T) {
	inTurn(t)
	walk := madeWalk(t, 100)
	text := expectRun(t, "", exitDone, `100 attempts`, "survey", "report", walk, "--require", "60.6", "--tile", "1000")
	// The intervals are Wilson's, worked out apart from the program.
	for _, want := range []string{
		`60 good, 20 poor, 19 silent, 1 untested`, `60 of 99, 60\.6% \(95% interval 50\.8% to 69\.7%\)`, `1000 m tiles that pass +1 of 2,`,
		`Farthest good +668 m, at -33\.00600`, `Nearest silent +913 m, at -33\.00810`, `Without a position +10 attempts`,
		`KPI 1 +missed: 80 of 100 under 300 ms`, `0 +20 +0 +0 +0% +0% to 16% +wood`, `60 +0 +0 +1 +100% +94% to 100% +gate`,
	} {
		if !regexp.MustCompile(want).MatchString(text) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
	expectRun(t, "", exitDone, `"attempts":\{"pass":60,"tested":99,"percent":60.6,`, "survey", "report", walk, "--json")
	expectRun(t, "", exitDone, `Nearest silent +0 m`, "survey", "report", walk, "--from", "-33.0081,-121.0015769")
	for _, below := range [][]string{{walk, "--require", "60.7"}, {walk, "--require-tiles", "90"}, {madeWalk(t, 0), "--require", "1"}} {
		expectVerdict(t, exitRefused, ``, append([]string{"survey", "report"}, below...)...)
	}
	before := fileText(walk)
	expectRun(t, "", exitCannotRun, `--kml: .* is not a KML map`, "survey", "report", walk, "--kml", walk)
	expectRun(t, "", exitCannotRun, `--tile must be`, "survey", "report", walk, "--tile", "NaN")
	if fileText(walk) != before {
		t.Error("the survey was overwritten")
	}
}

func TestGDALReadsTheMapsBack(t *testing.T) {
	inTurn(t)
	ogrinfo, walk, dir := wiretest.Need(t, "ogrinfo"), madeWalk(t, 100), t.TempDir()
	rows, _ := csv.NewReader(strings.NewReader(fileText(walk))).ReadAll()
	var want []string
	for _, row := range rows[1:] {
		if row[4] != "" {
			want = append(want, samePoint(row[5], row[4]))
		}
	}
	for _, format := range []string{"geojson", "kml"} {
		path := filepath.Join(dir, "walk."+format)
		for range 2 { // the second replaces the first
			expectRun(t, "", exitDone, `100 attempts`, "survey", "report", walk, "--"+format, path)
		}
		out, err := exec.Command(ogrinfo, "-al", "-q", path).Output()
		var got []string
		for _, m := range regexp.MustCompile(`POINT (?:Z )?\((\S+) ([^ )]+)`).FindAllStringSubmatch(string(out), -1) {
			got = append(got, samePoint(m[1], m[2]))
		}
		// A viewer takes a description in KML for HTML.
		mark := map[string]string{"geojson": hostileMark, "kml": "&lt;/text&gt;&lt;script&gt;"}[format]
		if fmt.Sprint(got) != fmt.Sprint(want) || strings.Count(string(out), mark) != 17 || strings.Count(string(out), "= silent") != 17 {
			t.Errorf("%s: %v\n%v\nwant %v\n%.1500s", format, err, got, want, out)
		}
	}
}

func samePoint(x, y string) string {
	var longitude, latitude float64
	_, _ = fmt.Sscan(x+" "+y, &longitude, &latitude) // a failure shows as 0
	return fmt.Sprintf("%.7f/%.7f", longitude, latitude)
}
