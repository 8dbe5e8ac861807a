package e2e

import (
	"encoding/csv"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"talkaround/wire/wiretest"
)

// quickSurvey shortens the listening at the start and the wait for a lost release.
const quickSurvey = "[timers]\nTFE2 = \"1s\"\nT203 = \"2s\"\n"

func newSurvey(t *testing.T) string { return filepath.Join(t.TempDir(), "walk.csv") }

// surveyed gives some columns of each row, with blanks between them.
func surveyed(t *testing.T, path string, names ...string) (rows []string) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(fileText(path))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		cells := map[string]string{}
		for i, cell := range record {
			cells[records[0][i]] = cell
		}
		var row []string
		for _, name := range names {
			row = append(row, cells[name])
		}
		rows = append(rows, strings.Join(row, " "))
	}
	return rows
}

// nmeaAt is a fix at so many minutes south of 33°, and 70°30′ W.
func nmeaAt(second, minutes int) string {
	body, sum := fmt.Sprintf("GPRMC,1200%02d,A,33%02d.000,S,07030.000,W,0.0,0.0,201226,,,A", second, minutes), byte(0)
	for _, c := range []byte(body) {
		sum ^= c
	}
	return fmt.Sprintf("$%s*%02X\r\n", body, sum)
}

// heard is an attempt that came back. A busy host may lose some of it.
const heard = `"event":"attempt".*"result":"(good|poor)"`

func TestNetworkSurveyGoesOutOfRangeAndReturns(t *testing.T) {
	useLane(t, long)
	if !isolated(t) {
		return
	}
	l := newLAN(t, false)
	base, walker, out := l.host(), l.host(), newSurvey(t)
	echo := base.handset("", "--echo")
	own := walker.profile("walker", quickSurvey)
	survey := walker.start("survey", "--profile", own, "--interface", "lan0", "--out", out, "--every", "1s", "--mark", "gate")
	survey.awaitLine(heard)
	base.drop("ip saddr " + l.address(walker.n))
	survey.do("mark =wood")
	survey.awaitLine(`"result":"silent","sent":50,"returned":0,"latitude":null,.*"mark":"=wood"`)
	base.drop("")
	survey.awaitLine(heard)
	echo.do("alert")
	survey.awaitLine(`"result":"untested".*an emergency alert from unit`)

	// A row that was printed is on disk.
	_ = survey.cmd.Process.Kill()
	survey.expectExit(-1)
	before := surveyed(t, out, "result", "mark")
	if len(before) < survey.count("attempt", "") || !strings.HasSuffix(before[0], " gate") {
		t.Errorf("the rows are %q", before)
	}
	echo.do("cancel alert")
	survey = walker.start("survey", "--profile", own, "--interface", "lan0", "--out", out, "--attempts", "1")
	survey.awaitLine(heard)
	survey.expectExit(exitDone)
	if after := surveyed(t, out, "result", "mark"); fmt.Sprint(after[:len(after)-1]) != fmt.Sprint(before) {
		t.Errorf("the rows were %q, and are %q", before, after)
	}
}

func TestSurveyThroughAServerWithAKey(t *testing.T) {
	useLane(t, long)
	if !isolated(t) {
		return
	}
	of := func(user string) string {
		return edited(t, onlineProfile(t, user, "udp", patientServer, ""), `name = "north"`, `name = "north"`+"\n"+
			"gmk = \"00112233445566778899aabbccddeeff\"\ngmk_id = \"0abcdef0\"\ngmk_rand = \"ffeeddccbbaa99887766554433221100\"")
	}
	out := newSurvey(t)
	startServer(t, "--profile", of("lab"))
	echo := startHandset(t, "--profile", of("base"), "--echo")
	echo.do("online")
	echo.until(affiliated)
	expectRun(t, "", exitDone, heard, "survey", "--online", "--profile", of("walker"), "--out", out, "--attempts", "1")
	if rows := surveyed(t, out, "sent", "mode", "encrypted", "access_limit_ms"); fmt.Sprint(rows) != "[50 on-network yes 300]" {
		t.Errorf("the rows are %q", rows)
	}
	wrong := program(t, "survey", "--online", "--out", out, "--profile", edited(t, of("walker"), password, "wrong"))
	expectFrom(t, wrong, exitCannotRun, `cannot get into the server`)
	expectRun(t, "", exitDone, `KPI 1 .* of 1 under 300 ms`, "survey", "report", out)
}

func TestPositionFromTheRealGPSD(t *testing.T) {
	useLane(t, long)
	gpsfake := wiretest.Need(t, "gpsfake")
	if !isolated(t) {
		return
	}
	log, out := "", newSurvey(t)
	for second := range 20 {
		log += nmeaAt(second, 51)
	}
	// Both start before gpsd does.
	survey, alice := startProcess(t, "survey", "--out", out, "--gps", "gpsd", "--every", "1s"), startHandset(t, "--gps", "gpsd")
	alice.awaitText("notice", "no position from the receiver")
	fake := exec.Command(gpsfake, "-q", "-P", "2947", "-c", "0.2", writeFile(t, log))
	// It needs Debian's own Python, and gpsd is its child.
	fake.Env, fake.SysProcAttr = append(os.Environ(), "PATH=/usr/bin:/usr/sbin:"+os.Getenv("PATH"), "TMPDIR="+t.TempDir()), &syscall.SysProcAttr{Setpgid: true}
	if err := fake.Start(); err != nil {
		t.Fatal(err)
	}
	stop := func() { _ = syscall.Kill(-fake.Process.Pid, syscall.SIGKILL); _ = fake.Wait() }
	defer stop()
	alice.until(has(`"location":"-33.85, -70.5"`))
	alice.do("alert")
	alice.until(has(`"alerts":[{`, `"location":"-33.85, -70.5","since"`))
	survey.awaitLine(`"event":"attempt".*"latitude":-33.85,"longitude":-70.5,`)
	stop()
	survey.awaitLine(`"event":"attempt".*"latitude":null,"longitude":null,"position_age_s":null`)
	alice.hear("notice", "our location is now unknown")
}

func TestSurveyOnATerminalWithNoProfile(t *testing.T) {
	useLane(t, long)
	if !isolated(t) {
		return
	}
	out := newSurvey(t)
	startHandset(t, "--echo")
	c := openConsole(t, program(t, "survey", "--out", out, "--no-sound", "--gps", "udp://127.0.0.1:10110"))
	c.await("waiting for the receiver")
	c.press("m", "Name this place")
	c.press("stair B\r", "Mark        stair B")
	phone, err := net.Dial("udp", "127.0.0.1:10110")
	if err != nil {
		t.Fatal(err)
	}
	eventually(t, "an attempt has come back", func() bool {
		_, _ = phone.Write([]byte(nmeaAt(0, 51)))
		return strings.Contains(c.text(), "of 50 frames came back")
	})
	c.press("q", "")
	c.awaitRestored(exitDone)
	if rows := surveyed(t, out, "sent", "mark", "latitude"); len(rows) == 0 || rows[0] != "50 stair B -33.85" {
		t.Errorf("the rows are %q", rows)
	}
}

func TestSurveyStopsAtItsLimitAndAtAFullDisk(t *testing.T) {
	useLane(t, long)
	if !isolated(t) {
		return
	}
	expectRun(t, "", exitCannotRun, `--out: .*no space left`, "survey", "--out", "/dev/full")
	expectRun(t, "", exitCannotRun, `--online needs a server`, "survey", "--online", "--out", newSurvey(t), "--profile", writeProfile(t, "walker", ""))
	startHandset(t).do("alert") // so that each attempt is quick
	out := newSurvey(t)
	expectRun(t, "", exitDone, `"event":"attempt"`, "survey", "--out", out, "--for", "2s")

	// A limit on the size of files stands in for a disk that fills up in the next row.
	cmd := program(t, "survey", "--out", out, "--for", "2s")
	cmd.Path, cmd.Args = wiretest.Need(t, "prlimit"), append([]string{"prlimit", fmt.Sprint("--fsize=", len(fileText(out))+30)}, cmd.Args...)
	expectFrom(t, cmd, exitCannotRun, `THE SURVEY HAS STOPPED`)
	expectRun(t, "", exitDone, `1 attempt from(?s).*cut short, and left out: 1`, "survey", "report", out)
}
