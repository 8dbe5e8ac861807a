package e2e

import (
	"strings"
	"testing"
)

func TestNothingWaitsForASilentTerminal(t *testing.T) {
	inTurn(t)
	cmd := program(t, "version")
	cmd.Env = append(cmd.Env, "CI=") // with it set, Bubble Tea asks nothing anyway
	c := openConsole(t, cmd)
	if c.await("talkaround"); strings.Contains(c.output(), "\x1b") {
		t.Errorf("the terminal was queried: %q", c.output())
	}
}

func TestQuickKeysKeepTheirOrder(t *testing.T) {
	if !isolated(t) {
		return
	}
	air, c := sniff(t), openConsole(t, program(t, "--no-sound"))
	c.await("no call on")
	c.press(":press\r", "YOU ARE TALKING") // letters that arrive as one message
	const up, down = "\x1b[<0;4;9m", "\x1b[<0;4;9M"
	c.press(":release\r", "Nobody is talking")
	air.await(floorRelease)
	c.press(strings.Repeat(down+up, 10)+down, "YOU ARE TALKING")
	c.press(up, "Nobody is talking")
}
