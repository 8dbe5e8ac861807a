package e2e

import "testing"

func TestDemoCannotRun(t *testing.T) {
	inTurn(t)
	expectRun(t, "", 2, `needs a terminal.*run --transcript`, "demo")
	expectRun(t, "", 2, `needs a terminal`, "demo", "first-call")
	expectRun(t, "", 2, `did you mean "merge"`, "demo", "marge")
	expectRun(t, "", 2, `:3: .*did you mean "call"`, "demo", writeFile(t, "version 1\nhandset alice\nalice: cal\n"))
}
