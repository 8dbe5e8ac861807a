package call_test

import (
	"testing"

	"talkaround/call"
)

func TestUrgentCommands(t *testing.T) {
	for line, want := range map[string]bool{
		"alert": true, "cancel peril": true, "upgrade emergency": true, "press": true, "quit": true,
		"call PERIL": true, "private bob emergency": true,
		"call": false, "private emergency": false, "group emergency": false, "play emergency": false, "status": false,
	} {
		if c, err := call.ParseCommand(line); err != nil || c.Urgent() != want {
			t.Errorf("%q: urgent is %v, %v", line, c.Urgent(), err)
		}
	}
}

func TestTheZeroCommandIsRefusedAndDoesNothing(t *testing.T) {
	w, alice, _ := labTeam(t)
	alice.then("call", "leave")
	w.Do(alice.Node, call.Command{})
	alice.said(call.EventRefused, "no such command")
	alice.is(call.S6)
}

func TestPlayTakesAFileOutOfItsQuotationMarks(t *testing.T) {
	for typed, want := range map[string]string{
		`a b.awb`: "a b.awb", `"a b.awb"`: "a b.awb", `'a b.awb'`: "a b.awb",
		`“a b.awb”`: "a b.awb", `‘a b.awb’`: "a b.awb", `„a b.awb“`: "a b.awb", `«a b.awb»`: "a b.awb",
		`"“a”"`: "“a”", `“a.awb`: "“a.awb", `"`: `"`, `""`: `""`,
	} {
		c, err := call.ParseCommand("play " + typed)
		if got, ok := c.File(); err != nil || !ok || got != want {
			t.Errorf("play %s: file %q, %v, %v; want %q", typed, got, ok, err, want)
		}
	}
}
