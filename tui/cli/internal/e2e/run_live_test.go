package e2e

import (
	"bufio"
	"bytes"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

const cancelsPeril = "7.1.1-title-cancel-peril"

var everyLive = flag.Bool("every-live", false, "play every conformance scenario on real sockets, not a handful")

// secondProcess is a device command. Settings replace those of the role.
func secondProcess(t *testing.T, settings string) string {
	headless := fmt.Sprintf("'%s' headless --profile ", program(t).Path)
	if settings == "" {
		return headless + "{profile}"
	}
	return fmt.Sprintf("cat '%[1]s' {profile} >'%[1]s.all' && %[2]s'%[1]s.all'", writeFile(t, settings+"\n"), headless)
}

// liveRun has tolerances fit for a busy host. Exact gaps are checked on virtual time.
func liveRun(t *testing.T, args ...string) *exec.Cmd {
	return program(t, append([]string{"run", "--live", "--tolerance", "700ms", "--patience", "2s"}, args...)...)
}

func expectLive(t *testing.T, input string, status int, pattern string, args ...string) {
	t.Helper()
	cmd := liveRun(t, args...)
	cmd.Stdin = strings.NewReader(input)
	expectFrom(t, cmd, status, "(?s)"+pattern)
}

func TestLiveConformance(t *testing.T) {
	useLane(t, long)
	handful := regexp.MustCompile(`^7\.(1\.1-1|1\.6-1|1\.8-1|1\.10-1|1\.11-1|2\.1-title)-`)
	cases := map[string]func(*testing.T){}
	for _, name := range conformanceScenarios() {
		if *everyLive || handful.MatchString(name) {
			cases[name] = func(t *testing.T) {
				expectLive(t, "", 0, `^\[1/1\] PASS `, "--device-command", secondProcess(t, ""), writeFile(t, slowedBuiltin(t, name)))
			}
		}
	}
	if len(cases) < 6 {
		t.Fatalf("only %d scenarios were found", len(cases))
	}
	isolatedCases(t, cases)
}

func TestLiveFailsAWrongDevice(t *testing.T) {
	wrong := func(setting, happened string) func(*testing.T) {
		return func(t *testing.T) {
			expectLive(t, "", 1, `FAIL .*PERIL END[^\n]*\n  happened: `+happened, "--device-command", secondProcess(t, setting), cancelsPeril)
		}
	}
	const scene = "version 1\nhandset alice bob\ndevice alice\n"
	unheard := func(lines, happened string) func(*testing.T) {
		return func(t *testing.T) {
			startHandset(t, "--address", "127.0.0.77").do("alert") // not the device
			expectLive(t, "\n", 1, happened, "--device-user", "sip:alice@example.org", "--device-address", "127.0.0.2", writeFile(t, scene+lines))
		}
	}
	isolatedCases(t, map[string]func(*testing.T){
		"short_TFG12": wrong(`timers.TFG12 = "20ms"`, `the frame at \S+ s came \S+ms after`),
		"long_TFG12":  wrong(`timers.TFG12 = "3s"`, "only 1 came"),
		"low_CFG12":   wrong("counters.CFG12 = 4", "only 4 came"),
		"high_CFG12":  wrong("counters.CFG12 = 6", "one more came"),
		"absent":      unheard("bob: call\nexpect bob is S3\nexpect alice sends nothing for 200ms\n", "silence alone shows nothing"),
		"stranger":    unheard("bob: call\nexpect alice sends GROUP CALL ACCEPT\n", "no such frame.*frames came from 127.0.0.77"),
		"unchecked": func(t *testing.T) {
			file := writeFile(t, scene+"bob: call\nexpect someone sends GROUP CALL ANNOUNCEMENT\nexpect alice is S3\n")
			expectLive(t, "", 1, "not checked: .*nothing of the device was checked", "--device-command", secondProcess(t, ""), file)
		},
	})
}

func TestLiveWithATester(t *testing.T) {
	if !isolated(t) {
		return
	}
	// The radio has the ID that our bob would take, and the first loopback address.
	radio := startHandset(t, "--user", "sip:bob@example.org", "--address", "127.0.0.2")
	cmd := liveRun(t, "--device", "alice", "--device-user", "sip:bob@example.org", "--device-address", "127.0.0.2", writeFile(t, `version 1
handset alice bob
allow alice cancel_peril
alice: call
expect alice sends GROUP CALL ANNOUNCEMENT with originator=alice
expect bob sends GROUP CALL ACCEPT
wait 300ms
alice: upgrade peril
expect alice sends GROUP CALL ANNOUNCEMENT with call_type=peril after 300ms
expect bob is T3
`))
	var said bytes.Buffer
	cmd.Stdout = &said
	enter, _ := cmd.StdinPipe()
	prompts, _ := cmd.StderrPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	var asked string
	for lines := bufio.NewScanner(prompts); lines.Scan(); {
		line := lines.Text()
		switch asked += line + "\n"; {
		case strings.Contains(line, "Start a group call"):
			radio.do("call")
			// Bob answers before Enter.
			radio.until(func(event) bool { return radio.count("received", "GROUP CALL ACCEPT") > 0 })
		case strings.Contains(line, "Upgrade the call to imminent peril"):
			time.Sleep(2 * time.Second) // far beyond the tolerance
			radio.do("upgrade peril")
		}
		if strings.HasSuffix(line, "press Enter.") {
			_, _ = io.WriteString(enter, "\n")
		}
	}
	if err := cmd.Wait(); err != nil || !strings.Contains(said.String(), "the tester's time") ||
		!regexp.MustCompile(`(?s)plays alice.*cancel_peril: allowed.*idle`).MatchString(asked) {
		t.Errorf("%v:\n%s%s", err, asked, &said)
	}
}

func TestLiveOverVeth(t *testing.T) {
	if !isolated(t) {
		return
	}
	linkVeth(t)
	file := writeFile(t, `user.id = "sip:x@example.org"
network.port = 9909
group = [
  { id = "sip:east@example.org", address = "ff02::8809" },
  { id = "sip:west@example.org", address = "ff02::880a", media_port = 17000 },
]`)
	scenario := writeFile(t, slowed(`version 1
handset alice bob carol
device alice
all: group fire-south
alice: call emergency
expect alice sends GROUP CALL ANNOUNCEMENT with group=fire-south call_type=emergency
expect bob carol are S3 T1
all: leave
alice: private carol auto
expect alice sends PRIVATE CALL SETUP REQUEST with callee=carol
expect carol is P4 within 3s
expect bob is P0
wait 500ms
alice: press
expect alice sends RTP
expect carol has talker=alice
`))
	args := []string{"--profile", file, "--device-address", "fe80::b", "--device-command", secondProcess(t, ""), scenario}
	expectLive(t, "", 2, "emergency calls.*say --interface va", append(args, "--address", "fe80::a")...)
	expectLive(t, "", 0, "PASS", append(args, "--interface", "va")...)
}

func TestLiveLeavesOutWhatItCannotPlay(t *testing.T) {
	inTurn(t)
	if out := expectRun(t, "", 0, `(?s)^Left out: .*`+cancelsPeril, "run", "--live", "--list"); strings.Contains(out, "crowd-500") {
		t.Error(out)
	}
}

func TestLiveGivesUpOnADeviceThatIsNeverReady(t *testing.T) {
	useLane(t, long)
	if isolated(t) {
		expectLive(t, "", exitCannotRun, `no "ready" event`, "--device-command", "cat", cancelsPeril)
	}
}

func TestLiveCannotRun(t *testing.T) {
	fails := func(input, pattern string, args ...string) func(*testing.T) {
		return func(t *testing.T) { expectLive(t, input, 2, pattern, args...) }
	}
	tester := []string{"--device-user", "sip:a@example.org", "--device-address", "127.0.0.9", cancelsPeril}
	const ready = `echo '{"event":"ready","user":"sip:a@example.org","address":"127.0.0.9"}'`
	isolatedCases(t, map[string]func(*testing.T){
		"no_tester":   fails("", "input ended at a prompt", tester...),
		"tester_left": fails("\n", "Start a group call.*input ended at a prompt", tester...),
		"no_device":   fails("", "needs --device-user and --device-address", cancelsPeril),
		"no_role":     fails("", `did you mean "alice"`, "--device", "alica", "--device-command", "true", cancelsPeril),
		"no_line":     fails("", `no "device" line`, "--device-command", "true", writeFile(t, "version 1\nhandset alice\n")),
		"dies":        fails("", "exit status 3.*it said: oops", "--device-command", "echo oops >&2; exit 3", cancelsPeril),
		"dies_later":  fails("", "ended early", "--device-command", ready+"; read line", cancelsPeril),
		"not_live":    func(t *testing.T) { expectRun(t, "", 2, "--device needs --live", "run", "--device", "alice") },
		"children": func(t *testing.T) {
			beat := filepath.Join(t.TempDir(), "beat")
			child := fmt.Sprintf("(trap '' TERM; for i in $(seq 1200); do echo >>'%s'; sleep 0.05; done) & ", beat)
			expectLive(t, "", 1, "no such frame", "--device-command", child+ready+"; cat", cancelsPeril)
			before, _ := os.ReadFile(beat)
			time.Sleep(300 * time.Millisecond)
			if after, _ := os.ReadFile(beat); len(before) == 0 || len(after) != len(before) {
				t.Errorf("the child's beats went from %d to %d", len(before), len(after))
			}
		},
	})
}
