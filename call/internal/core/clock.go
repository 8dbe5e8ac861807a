package core

import (
	"time"

	"talkaround/profile"
)

// jitter is how late a timer may fire and still count from its deadline, so
// that lateness does not add up along a chain of repeats. Anything later
// counts from now, so that a stalled process sends no burst on waking.
const jitter = 10 * time.Millisecond

// Shortest is the least that a configured timer lasts, so that a frame that it
// repeats cannot flood the air.
const Shortest = time.Millisecond

// leastJump is the least step of the wall clock that counts as its being set.
const leastJump = 10 * time.Second

// Clock holds the time of the current step and every running timer.
type Clock struct {
	Mono time.Duration
	Wall time.Time
	// jump is how far the wall clock went when it was last set. Peers may still
	// keep the time that it had before.
	jump time.Duration
	// running is unordered: a handset has a handful, and restarting one, which
	// each voice packet does, must cost next to nothing.
	running []deadline
	// inline backs running while it is short, to spare a cache miss.
	inline [4]deadline
	// expired names the timer whose expiry is being handled.
	expired profile.Timer
}

type deadline struct {
	at    time.Duration
	timer *Timer
}

// Next is the earliest deadline.
func (c *Clock) Next() (time.Duration, bool) {
	if len(c.running) == 0 {
		return 0, false
	}
	return c.running[c.earliest()].at, true
}

func (c *Clock) earliest() int {
	first := 0
	for i := 1; i < len(c.running); i++ {
		if c.running[i].at < c.running[first].at {
			first = i
		}
	}
	return first
}

// Set moves to a new time and fires no timer.
func (c *Clock) Set(mono time.Duration, wall time.Time) {
	// Most steps fall in the same second as the last, and are spared the sum.
	if wall.Unix() != c.Wall.Unix() || mono-c.Mono > leastJump {
		if jump := wall.Sub(c.Wall) - (mono - c.Mono); jump.Abs() > leastJump && !c.Wall.IsZero() {
			c.jump = jump
		}
	}
	c.Mono, c.Wall = mono, wall
}

// Advance moves to a new time, firing the timers that are due in order.
func (c *Clock) Advance(mono time.Duration, wall time.Time) {
	from := c.Mono
	c.Set(mono, wall)
	c.Mono = from
	for len(c.running) > 0 {
		due := c.running[c.earliest()]
		if due.at > mono {
			break
		}
		if mono-due.at <= jitter {
			c.Mono = max(c.Mono, due.at)
		} else {
			c.Mono = mono
		}
		due.timer.Stop()
		c.expired = due.timer.Name
		due.timer.expire()
		c.expired = ""
	}
	c.Mono = mono
}

// Age is how long ago a time that MONP carries was, by our clock. If that is
// over the limit only since our clock was set, the clock as it was counts.
func (c *Clock) Age(since int64, limit time.Duration) time.Duration {
	age := c.Wall.Sub(time.Unix(since, 0))
	if age >= limit {
		age = min(age, age-c.jump)
	}
	return age
}

// After is the time to put in a frame that must be later than one with last.
// If our clock was set back behind that, it is the time that the clock would
// have had: to peers, a second after last may be long enough ago to lapse.
func (c *Clock) After(last int64) int64 {
	now := c.Wall
	if time.Unix(last, 0).Sub(now) > leastJump {
		now = now.Add(-min(c.jump, 0))
	}
	return max(now.Unix(), last+1)
}

// Timer is a stored deadline. A stopped timer cannot fire late.
type Timer struct {
	clock  *Clock
	slot   int // index in clock.running plus one; 0 while stopped
	length time.Duration
	// Value is the configured length, which Start uses.
	Value  time.Duration
	Name   profile.Timer
	expire func()
}

// Start starts or restarts the timer with its configured length.
func (t *Timer) Start() { t.StartFor(max(t.Value, Shortest)) }

// StartFor starts or restarts the timer with a computed length.
func (t *Timer) StartFor(d time.Duration) { t.Resume(d, d) }

// Resume starts the timer part of the way through its length.
func (t *Timer) Resume(left, length time.Duration) {
	c := t.clock
	if t.slot == 0 {
		if c.running == nil {
			c.running = c.inline[:0]
		}
		c.running = append(c.running, deadline{timer: t})
		t.slot = len(c.running)
	}
	c.running[t.slot-1].at = c.Mono + left
	t.length = length
}

// Stop stops the timer if it runs.
func (t *Timer) Stop() {
	if t.slot == 0 {
		return
	}
	c := t.clock
	last := len(c.running) - 1
	c.running[t.slot-1] = c.running[last]
	c.running[t.slot-1].timer.slot = t.slot
	c.running[last] = deadline{}
	c.running = c.running[:last]
	t.slot = 0
}

// Running reports whether the timer runs.
func (t *Timer) Running() bool { return t.slot != 0 }

// Progress is the time left at now, and the whole length, of a running timer.
func (t *Timer) Progress(now time.Duration) (left, length time.Duration) {
	return max(t.clock.running[t.slot-1].at-now, 0), t.length
}

// Stop stops each of the timers.
func Stop(timers ...*Timer) {
	for _, t := range timers {
		t.Stop()
	}
}

// Repeat is a timer with its counter: a frame that is sent up to a limit of
// times. The counter is 1 after the first send and is tested at expiry, so
// the limit is the number of sends in all.
type Repeat struct {
	*Timer
	Count, Limit int
	send         func()
	// exhausted, if set, runs one period after the last send.
	exhausted func()
}

// Begin sends the first frame.
func (r *Repeat) Begin(send func()) {
	r.send = send
	r.Count = 0
	r.again()
}

func (r *Repeat) again() {
	if r.Count >= r.Limit {
		r.exhausted()
		return
	}
	r.Count++
	r.send()
	if r.Count < r.Limit || r.exhausted != nil {
		r.Start()
	}
}
