package call_test

import (
	"testing"

	"talkaround/call"
)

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
