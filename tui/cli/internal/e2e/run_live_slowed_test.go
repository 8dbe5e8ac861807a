package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"talkaround/profile"
	"talkaround/scripts"
)

// slowdown turns the 120 ms in which the standard wants an answer into 720 ms.
const slowdown = 6

var (
	shortTimers  = []profile.Timer{profile.TFG1, profile.TFG3, profile.TFP1, profile.TFP3, profile.TFP4, profile.TFP6, profile.T201, profile.T204, profile.T205}
	milliseconds = regexp.MustCompile(`\b\d+ms\b`)
	actionLine   = regexp.MustCompile(`^([\w ]+:|send )`)
)

// slowed is a scenario, whose device is alice, in a form that a busy host can
// keep up with. No tolerance covers the handsets' own timers, so those under a
// second are stretched, and the scenario's short times with them.
func slowed(source string) string {
	var out strings.Builder
	othersActed := false
	for line := range strings.Lines(source) {
		switch {
		case strings.HasPrefix(line, "wait "):
			othersActed = false
		case strings.HasPrefix(line, "alice:") && othersActed:
			// A stalled device could take the command before the frame that waits for it.
			out.WriteString("wait 400ms\n")
			othersActed = false
		case !strings.HasPrefix(line, "alice:") && actionLine.MatchString(line):
			othersActed = true
		}
		out.WriteString(milliseconds.ReplaceAllStringFunc(line, func(short string) string {
			n, _ := strconv.Atoi(strings.TrimSuffix(short, "ms"))
			return fmt.Sprint(n*slowdown, "ms")
		}))
		if names, ok := strings.CutPrefix(strings.TrimSpace(line), "handset "); ok {
			for _, timer := range shortTimers {
				fmt.Fprintf(&out, "set %s timers.%s = %v\n", names, timer, slowdown*profile.Builtin("").Timer(timer))
			}
		}
	}
	return out.String()
}

func slowedBuiltin(t *testing.T, name string) string {
	t.Helper()
	s, err := scripts.Suite.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return slowed(s.Source)
}

func conformanceScenarios() []string {
	return slices.DeleteFunc(scripts.Suite.Names(), func(name string) bool { return !strings.HasPrefix(name, "7.") })
}

// If this fails, a live failure is the fault of slowed and not of the sockets.
func TestSlowedScenariosPassOnVirtualTime(t *testing.T) {
	if testing.Short() {
		t.Skip("-short plays nothing live")
	}
	inTurn(t)
	for _, name := range conformanceScenarios() {
		s, err := scripts.Parse(name, []byte(slowedBuiltin(t, name)))
		if err != nil {
			t.Fatal(err)
		}
		for seed := range uint64(3) {
			p, err := s.Start(seed + 1)
			if err != nil {
				t.Fatal(err)
			}
			if f := p.Finish(t.Context()).Failure; f != nil {
				t.Errorf("%s, seed %d: %s: %s", name, seed+1, f.Expected, f.Happened)
			}
		}
	}
}
