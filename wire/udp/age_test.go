package udp

import (
	"testing"
	"time"
)

func TestAgeThoughTheClockWasSet(t *testing.T) {
	emptied := time.Unix(1797724800, 0)
	for _, span := range []time.Duration{time.Second, time.Minute, 2 * time.Hour} {
		for _, jump := range []time.Duration{0, time.Hour, -time.Hour} {
			const age = 300 * time.Millisecond
			d := dating{now: emptied.Add(span + jump), emptied: emptied, span: span}
			for when, stamp := range map[string]time.Time{"before": d.now.Add(-age), "after": emptied.Add(span - age)} {
				if got := d.age(stamp); got != age {
					t.Errorf("set by %v %s the arrival, after %v of quiet: age %v", jump, when, span, got)
				}
			}
		}
	}
}
