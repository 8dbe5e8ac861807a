package live

import (
	"strings"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/wire/udp"
	"talkaround/wire/wiretest"
)

func TestAClockJumpIsTold(t *testing.T) {
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	link, err := udp.Open(udp.Options{})
	if err != nil {
		t.Fatal(err)
	}
	d, err := newDriver(profile.Builtin("sip:alice@example.org"), nil, link, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, jump := range []time.Duration{0, time.Hour, 0, -time.Hour} {
		d.wake()
		d.awake.Wall = d.awake.Wall.Add(-jump)
	}
	go d.run()
	defer d.Close()
	d.Do(quit)
	var jumps []string
	for e := range d.Events() {
		if rest, ok := strings.CutPrefix(e.Text, "the clock has jumped by "); ok && e.Kind == call.EventNotice {
			jumps = append(jumps, rest[:5])
		}
	}
	if got := strings.Join(jumps, " "); got != "+3600 -3600" {
		t.Errorf("told of %q", got)
	}
}
