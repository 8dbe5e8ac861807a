package scripts

import "time"

// firstEpoch is when a simulated play starts, unless it follows another.
var firstEpoch = time.Date(2026, time.January, 1, 12, 0, 0, 0, time.UTC)

// StartAfter is Start with every clock set to an hour or two after end, so that
// plays can share a capture without their calls seeming to meet. With a zero
// end it is Start.
func (s *Scenario) StartAfter(seed uint64, end time.Time) (*Play, error) {
	st := simulated(s)
	if !end.IsZero() {
		st.epoch = end.Truncate(time.Hour).Add(2 * time.Hour)
	}
	return s.start(seed, st)
}
