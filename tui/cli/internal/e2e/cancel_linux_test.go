package e2e

import (
	"regexp"
	"strings"
	"testing"

	"talkaround/wire"
)

func TestCancelOnATerminal(t *testing.T) {
	start := func(t *testing.T) *console {
		playMember(t, func(m wire.Message, ends []wire.Message) wire.Message {
			if len(ends) > 0 {
				m.CallType, m.LastChangeUser, m.LastChangeTime = wire.BasicGroupCall, ends[0].LastChangeUser, ends[0].LastChangeTime
			}
			return m
		})
		c := openConsole(t, program(t, "cancel", "peril", "--group", "north", "--profile", writeProfile(t, "operator", mayCancel)))
		c.poll(c.output, "north: step 2 of 3, cancelling the imminent peril: END ")
		return c
	}
	// endsWith demands that the screen holds the one line, which may have wrapped.
	endsWith := func(c *console, status int, pattern string) {
		c.t.Helper()
		c.poll(c.output, "\n")
		<-c.exited
		screen := strings.Join(strings.Fields(c.text()), "")
		if code := c.cmd.ProcessState.ExitCode(); code != status || !regexp.MustCompile("^"+strings.ReplaceAll(pattern, " ", "")+"$").MatchString(screen) {
			c.t.Errorf("exit status %d, and the screen shows:\n%s", code, c.text())
		}
	}
	isolatedCases(t, map[string]func(*testing.T){
		"the result replaces the progress": func(t *testing.T) {
			c := start(t)
			c.poll(c.output, "north: step 3 of 3, asking the radios whether it worked: probe ")
			endsWith(c, exitDone, `north: cancelled the imminent peril raised by sip:bob@example.org; 5 ENDs sent; `+
				`127.0.0.50 answered as basic and nobody still announces imminent peril`)
		},
		"Ctrl+C": func(t *testing.T) {
			c := start(t)
			c.press("\x03", "interrupted")
			endsWith(c, exitRefused, `talkaround: north: interrupted with \d ENDs? sent, so the imminent peril may still stand`)
		},
	})
}
