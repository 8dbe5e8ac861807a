package cli

import (
	"strings"
	"testing"
	"time"

	"talkaround/call"
)

func TestServerLineIsPlainText(t *testing.T) {
	at := time.Date(2026, 1, 2, 3, 4, 5, 6e6, time.UTC)
	line, _ := serverLine(call.Event{Time: at, Text: "dropped INVITE", Reason: "bad\x1b[2J"})
	if got := string(line); !strings.HasPrefix(got, "03:04:05.006 dropped INVITE: bad") || strings.Contains(got, "\x1b") {
		t.Errorf("%q", got)
	}
}
