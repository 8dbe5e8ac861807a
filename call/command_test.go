package call_test

import (
	"reflect"
	"strings"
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

func TestParseCommand(t *testing.T) {
	for line, want := range map[string]string{
		"  CALL   Peril\r": "call peril",
		"group Fire-North": "group Fire-North",
		"":                 "no command",
		"cal":              `did you mean "call"`,
		"cancel":           "usage: cancel emergency|peril",
		"upgrade perl":     `did you mean "peril"`,
		"call peril peril": "unexpected",
		"press now":        "unexpected",
		"group":            "NAME is missing",
	} {
		c, err := call.ParseCommand(line)
		if err == nil && c.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %q, %v; want %q", line, c, err, want)
		}
	}
}

func FuzzParseCommand(f *testing.F) {
	for _, s := range call.Language() {
		f.Add(s.Usage())
		f.Add(s.Verb + " emergency")
	}
	f.Fuzz(func(t *testing.T, line string) {
		c, err := call.ParseCommand(line)
		if err != nil {
			return
		}
		if again, err := call.ParseCommand(c.String()); err != nil || !reflect.DeepEqual(c, again) {
			t.Fatalf("%q became %q: %v", c, again, err)
		}
	})
}
