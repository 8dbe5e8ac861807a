package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var plant = flag.Bool("traps", false, "build the program with planted panics, and spring each")

// traps says in which method each panic is planted. The sound's goroutines
// may be idle, so theirs waits to be sprung.
var traps = map[string]struct{ folder, method string }{
	"handset": {"tui/internal/handset", "Update"},
	"demo":    {"tui/internal/lesson", "Update"},
	"monitor": {"tui/internal/monitor", "Update"},
	"feed":    {"tui/internal/watch", "Advance"},
	"driver":  {"call/live", "deadline"},
	"socket":  {"wire/udp", "arrive"},
	"log":     {"call/live", "write"},
	"capture": {"call/trace", "write"},
	"record":  {"call/record", "store"},
	"sound":   {"call/sound", "supervise"},
}

const trapSource = `
func trap_%[1]s() {
	for path := trapos.Getenv("TRAP_%[1]s"); path != ""; traptime.Sleep(traptime.Millisecond) {
		if _, err := trapos.Stat(path); err == nil {
			panic("trap in %[1]s")
		} else if "%[1]s" != "sound" {
			return
		}
	}
}
`

// trapOverlay plants the traps in copies of the source, for go build -overlay.
func trapOverlay(t *testing.T) string {
	t.Helper()
	replace := map[string]string{}
	for name, trap := range traps {
		head := regexp.MustCompile(`(?m)^func \(.*?\) ` + trap.method + `\(.*\{$`)
		folder, _ := filepath.Abs(filepath.Join("../../../..", trap.folder))
		paths, _ := filepath.Glob(filepath.Join(folder, "*.go"))
		paths = slices.DeleteFunc(paths, func(path string) bool {
			return strings.HasSuffix(path, "_test.go") || !head.MatchString(fileText(path))
		})
		if len(paths) != 1 || replace[paths[0]] != "" {
			t.Fatalf("want one file in %s with a method %s and no other trap, got %q: update the trap %q", trap.folder, trap.method, paths, name)
		}
		text := head.ReplaceAllString(fileText(paths[0]), "$0 trap_"+name+"()")
		text = strings.Replace(text, "import (", `import (trapos "os"; traptime "time"`, 1)
		replace[paths[0]] = writeFile(t, text+fmt.Sprintf(trapSource, name))
	}
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": replace})
	if err != nil {
		t.Fatal(err)
	}
	return writeFile(t, string(overlay))
}

// This is quick, so a change that outdates the table shows before CI runs.
func TestTrapsStillApply(t *testing.T) {
	trapOverlay(t) // it fails the test for a method that is gone
}

func TestAPanicRestoresTheTerminalAndClosesTheFiles(t *testing.T) {
	if !*plant {
		t.Skip("it compiles the program anew: give -traps, as .ci/rebuilds does")
	}
	sideBySide(t)
	binary := build(t, "trapped", "-overlay", trapOverlay(t))
	for name := range traps {
		t.Run(name, func(t *testing.T) {
			if !isolated(t) {
				return
			}
			dir, capture := t.TempDir(), newCapture(t)
			spring, log := filepath.Join(dir, "spring"), filepath.Join(dir, "log")
			screen, onAir := screens[strings.Replace(name, "feed", "monitor", 1)], name != "demo" && name != "monitor" && name != "feed"
			if onAir {
				profile := writeProfile(t, "alice", "[voice]\nspeaker_command = 'cat'\nmicrophone_command = 'sleep 60'")
				screen.args, screen.first = []string{"--profile", profile, "--log", log, "--record", dir}, "no call on"
				if name != "sound" {
					screen.args = append(screen.args, "--no-sound")
				}
			}
			cmd := exec.CommandContext(t.Context(), binary, append(screen.args, "--capture", capture)...)
			cmd.Env = []string{"TRAP_" + name + "=" + spring}
			c := openConsole(t, cmd)
			c.await(screen.first)
			if onAir {
				c.press(" ", "YOU ARE TALKING")
			}
			c.must(os.WriteFile(spring, nil, 0o600))
			c.press(":status\r:upgrade peril\r", "") // work for the idle
			c.awaitRestored(exitCannotRun)
			c.poll(c.output, "trap in "+name)
			if onAir && name != "capture" {
				expectRun(t, "", exitDone, "Floor Granted", "decode", capture)
			}
			// A driver that has panicked cannot be trusted to release the floor.
			if lines, _ := os.ReadFile(log); onAir && name != "log" && name != "driver" && !strings.Contains(string(lines), "Floor Release") {
				t.Errorf("the log lacks its end:\n%s", lines[max(0, len(lines)-600):])
			}
		})
	}
}
