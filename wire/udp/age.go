package udp

import "time"

// dating turns the system's arrival stamps, which are on the wall clock, into
// ages, though that clock may have been set since.
type dating struct {
	// now is the time of day, and span the true time since the sockets were last
	// found empty, which was at emptied by the clock as it was then.
	now, emptied time.Time
	span         time.Duration
}

func (l *Link) dating(now time.Time) dating {
	return dating{now: now.Round(0), emptied: l.emptied.Round(0), span: now.Sub(l.emptied)}
}

// age reads a stamp by the clock as it is and as it was, and takes the lesser
// age that is possible.
func (d dating) age(stamp time.Time) time.Duration {
	is, was := d.now.Sub(stamp), d.emptied.Add(d.span).Sub(stamp)
	// Unless the clock was set, the two differ only by the time to read it.
	if (is-was).Abs() > time.Second && was >= 0 && (is < 0 || was < is) {
		return was
	}
	return max(is, 0)
}
