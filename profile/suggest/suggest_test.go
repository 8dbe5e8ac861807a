package suggest

import (
	"strings"
	"testing"
)

func TestNearest(t *testing.T) {
	known := []string{"id", "call", "cancel", "emergency", "media_port", "TFG1", "TFG12", "zürich"}
	for word, want := range map[string]string{
		"call": "call", "clal": "call", "cal": "call", "cancle": "cancel", "ID": "id", "tfg12": "TFG12",
		"emergancy": "emergency", "emer": "emergency", "media-port": "media_port", "zurich": "zürich",
		"": "", "x": "", "ip": "", "banana": "", strings.Repeat("call", 1<<16): "",
	} {
		if got, ok := Nearest(word, known); got != want || ok != (want != "") {
			t.Errorf("Nearest(%.20q) = %q, %v; want %q", word, got, ok, want)
		}
	}
}

func TestHint(t *testing.T) {
	if got := Hint("pres", []string{"press"}); got != ` (did you mean "press"?)` {
		t.Errorf("near miss: %q", got)
	}
	if got := Hint("pres", nil); got != "" {
		t.Errorf("nothing known: %q", got)
	}
}
