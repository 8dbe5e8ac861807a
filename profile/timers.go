package profile

import "time"

// Timer is a timer of the standard, by its name.
type Timer string

// Group call and call type control (TS 24.379 clause 10.2). TFG2, TFG6, TFG13
// and TFG14 are worked out from a Group's own values, whose defaults they set.
const (
	TFG1  Timer = "TFG1"
	TFG2  Timer = "TFG2"
	TFG3  Timer = "TFG3"
	TFG4  Timer = "TFG4"
	TFG5  Timer = "TFG5"
	TFG6  Timer = "TFG6"
	TFG11 Timer = "TFG11"
	TFG12 Timer = "TFG12"
	TFG13 Timer = "TFG13"
	TFG14 Timer = "TFG14"
)

// Private call (TS 24.379 clause 11.2).
const (
	TFP1 Timer = "TFP1"
	TFP2 Timer = "TFP2"
	TFP3 Timer = "TFP3"
	TFP4 Timer = "TFP4"
	TFP5 Timer = "TFP5"
	TFP6 Timer = "TFP6"
	TFP7 Timer = "TFP7"
	TFP8 Timer = "TFP8"
	TFP9 Timer = "TFP9"
)

// Broadcast call and emergency alert (TS 24.379 clauses 10.3 and 12.2).
const (
	TFB1 Timer = "TFB1"
	TFB2 Timer = "TFB2"
	TFB3 Timer = "TFB3"
	TFE1 Timer = "TFE1"
	TFE2 Timer = "TFE2"
)

// Floor control (TS 24.380 clause 11).
const (
	T100 Timer = "T100"
	T101 Timer = "T101"
	T103 Timer = "T103"
	T104 Timer = "T104"
	T132 Timer = "T132"
	T201 Timer = "T201"
	T203 Timer = "T203"
	T204 Timer = "T204"
	T205 Timer = "T205"
	T206 Timer = "T206"
	T207 Timer = "T207"
	T230 Timer = "T230"
	T233 Timer = "T233"
)

// Counter is a counter of the standard, by its name. Its limit is the number
// of frames sent in all under the like-numbered timer.
type Counter string

// The counters of TS 24.379 and TS 24.380.
const (
	CFG11 Counter = "CFG11"
	CFG12 Counter = "CFG12"
	CFP1  Counter = "CFP1"
	CFP3  Counter = "CFP3"
	CFP4  Counter = "CFP4"
	CFP6  Counter = "CFP6"
	C100  Counter = "C100"
	C101  Counter = "C101"
	C104  Counter = "C104"
	C201  Counter = "C201"
	C204  Counter = "C204"
	C205  Counter = "C205"
)

// A tester may misconfigure a handset on purpose, so these bounds only catch
// nonsense. A timer has a lower maximum where a source or the wire gives one.
const (
	longest     = 24 * time.Hour
	mostRepeats = 255
)

type timerSpec struct {
	name           Timer
	standard, most time.Duration
	meaning        string
}

var timers = []timerSpec{
	{TFG1, 150 * time.Millisecond, longest, "wait for announcement"},
	{TFG2, 10 * time.Second, 65535 * time.Millisecond, "next announcement"},
	{TFG3, 40 * time.Millisecond, longest, "repeat probe"},
	{TFG4, 30 * time.Second, 60 * time.Second, "wait for your answer"},
	{TFG5, 30 * time.Second, longest, "ignore announcements"},
	{TFG6, 65535 * time.Second, longest, "call time limit"},
	{TFG11, 1 * time.Second, longest, "repeat emergency end"},
	{TFG12, 1 * time.Second, longest, "repeat peril end"},
	{TFG13, 255 * time.Second, longest, "emergency lapses"},
	{TFG14, 255 * time.Second, longest, "imminent peril lapses"},
	{TFP1, 40 * time.Millisecond, longest, "repeat setup request"},
	{TFP2, 30 * time.Second, longest, "ringing"},
	{TFP3, 40 * time.Millisecond, longest, "repeat release"},
	{TFP4, 40 * time.Millisecond, longest, "repeat accept"},
	{TFP5, 255 * time.Second, longest, "private call limit"},
	{TFP6, 40 * time.Millisecond, longest, "repeat cancel"},
	{TFP7, 1 * time.Second, longest, "remember ended call"},
	{TFP8, 180 * time.Second, longest, "private emergency ends"},
	{TFP9, 30 * time.Second, longest, "wait for their answer"},
	{TFB1, 300 * time.Second, longest, "broadcast time limit"},
	{TFB2, 3 * time.Second, longest, "repeat broadcast"},
	{TFB3, 30 * time.Second, longest, "answer the broadcast"},
	{TFE1, 30 * time.Second, 60 * time.Second, "heard alert lapses"},
	{TFE2, 5 * time.Second, 10 * time.Second, "repeat alert"},
	{T100, time.Second, longest, "repeat floor release"},
	{T101, time.Second, longest, "repeat floor request"},
	{T103, 4 * time.Second, longest, "talker gone silent"},
	{T104, time.Second, longest, "repeat queue query"},
	{T132, 2 * time.Second, longest, "press to take floor"},
	{T201, 40 * time.Millisecond, longest, "repeat floor request"},
	{T203, 4 * time.Second, longest, "talker gone silent"},
	{T204, 80 * time.Millisecond, longest, "repeat queue query"},
	{T205, 80 * time.Millisecond, longest, "repeat floor grant"},
	{T206, 27 * time.Second, longest, "talk limit warning"},
	{T207, 3 * time.Second, longest, "talk limit"},
	{T230, 600 * time.Second, longest, "floor inactivity"},
	{T233, 3 * time.Second, longest, "press to take floor"},
}

var counters = []struct {
	name     Counter
	standard int
}{
	{CFG11, 5},
	{CFG12, 5},
	{CFP1, 3},
	{CFP3, 3},
	{CFP4, 3},
	{CFP6, 3},
	{C100, 3},
	{C101, 3},
	{C104, 3},
	{C201, 3},
	{C204, 3},
	{C205, 4},
}

func (t Timer) spec() timerSpec {
	for _, s := range timers {
		if s.name == t {
			return s
		}
	}
	return timerSpec{}
}

// Meaning says what the timer is for, in at most 22 characters.
func (t Timer) Meaning() string { return t.spec().meaning }

// Timer returns the profile's value for t, or else the standard's default.
func (p *Profile) Timer(t Timer) time.Duration {
	if d, ok := p.Timers[t]; ok {
		return d
	}
	return t.spec().standard
}

// Counter returns the profile's limit for c, or else the standard's default.
func (p *Profile) Counter(c Counter) int {
	if n, ok := p.Counters[c]; ok {
		return n
	}
	for _, s := range counters {
		if s.name == c {
			return s.standard
		}
	}
	return 0
}
