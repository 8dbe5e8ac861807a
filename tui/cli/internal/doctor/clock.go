package doctor

import "time"

// A clock outside these years is wrong: the program is not older than the first.
const firstYear, lastYear = 2026, 2060

// Sync tells whether the system keeps its clock in step with a time source.
type Sync uint8

// The states of synchronisation.
const (
	SyncUnknown Sync = iota
	Synchronised
	Unsynchronised
)

// Clock is a reading of the wall clock.
type Clock struct {
	Now  time.Time
	Sync Sync
}

// SystemClock reads this machine's clock.
func SystemClock() Clock { return Clock{time.Now(), clockSync()} }

// checkClock only warns of a clock that runs free, as most do off the network.
func (e *exam) checkClock() {
	now := e.Clock.Now.UTC()
	found := now.Format(time.DateTime) + " UTC"
	switch {
	case now.Year() < firstYear || now.Year() > lastYear:
		e.fail(found+" cannot be right", "set the date and time; handsets compare them to merge calls and to change a call's type")
	case e.Clock.Sync == Unsynchronised:
		e.warn(found+", not synchronised", "use NTP or GNSS time, or set every handset to the same second")
	case e.Clock.Sync == Synchronised:
		e.pass(found + ", synchronised")
	default:
		e.pass(found + "; this system does not tell if it is synchronised")
	}
}
