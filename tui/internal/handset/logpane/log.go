// Package logpane is a bounded log of events that can be paused, filtered and
// scrolled.
package logpane

import (
	"slices"
	"strings"

	"talkaround/call"
)

// The log forgets its oldest events beyond either bound.
const (
	maxEvents = 2000
	maxBytes  = 4 << 20
)

// maxEmergencies is how many events of alerts and call types outlive their turn.
const maxEmergencies = 200

const framesOnly = "frames only"

type filter struct {
	name  string
	admit func(*call.Event) bool
}

var filters = []filter{
	{"", func(*call.Event) bool { return true }},
	{"no frames", func(e *call.Event) bool { return e.Kind != call.EventSent && e.Kind != call.EventReceived }},
	{framesOnly, func(e *call.Event) bool { return e.Frame != nil }},
	{"problems only", func(e *call.Event) bool {
		return e.Kind == call.EventDropped || e.Kind == call.EventRefused || e.Kind == call.EventFinding
	}},
}

// Log follows new events until it is paused. The zero value is an empty log.
type Log struct {
	// GroupLabel, if set, gives the label for the events of a group, or "".
	GroupLabel func(id string) string
	// Shorten, if set, abridges an event's words in a narrow window.
	Shorten func(words string) string

	events []*call.Event
	bytes  int
	// keepAlives are among the events, but show only as frames or in a search.
	keepAlives    []*call.Event
	outOfCoverage bool

	filter int
	search string

	paused bool
	// frozen is the log as it was when paused, and shown what passes the filters.
	frozen, shown  []*call.Event
	missed         int
	cursor, bottom int // indices into shown
}

// Add appends an event.
func (l *Log) Add(e call.Event) {
	l.events = append(l.events, &e)
	l.bytes += size(&e)
	if l.noteKeepAlive(&e); !slices.Contains(l.keepAlives, &e) {
		l.missed++
	}
	for len(l.events) > maxEvents || l.bytes > maxBytes {
		i := l.leastMissed()
		l.bytes -= size(l.events[i])
		l.events = slices.Delete(l.events, i, i+1)
	}
}

// leastMissed is the oldest event that is not among the last emergencies, which
// no flood may push out.
func (l *Log) leastMissed() int {
	i := slices.IndexFunc(l.events, func(e *call.Event) bool {
		return e.Cue != call.CueEmergency && e.Machine != call.MachineType && e.Machine != call.MachinePrivateType && e.Machine != call.MachineAlert
	})
	if i < 0 || i > maxEmergencies {
		return 0
	}
	return i
}

func size(e *call.Event) int {
	n := len(e.Text) + len(e.Reason)
	if e.Frame != nil {
		n += len(e.Frame.Data)
	}
	return n
}

// Paused reports whether the log stands still.
func (l *Log) Paused() bool { return l.paused }

// Pause holds the view and selects the newest event. Events are still kept.
func (l *Log) Pause() {
	if !l.paused {
		l.paused, l.frozen, l.missed = true, slices.Clone(l.events), 0
		l.refilter()
	}
}

// Resume follows new events again.
func (l *Log) Resume() { l.paused, l.frozen, l.shown = false, nil, nil }

// NextFilter steps through the kinds of event to show.
func (l *Log) NextFilter() {
	l.filter = (l.filter + 1) % len(filters)
	l.refilter()
}

// Search shows only events that contain s, in any letter case.
func (l *Log) Search(s string) {
	l.search = strings.ToLower(strings.TrimSpace(s))
	l.refilter()
}

// ShowAll drops the filter and the search.
func (l *Log) ShowAll() {
	l.filter = 0
	l.Search("")
}

func (l *Log) refilter() {
	l.shown = slices.DeleteFunc(slices.Clone(l.frozen), func(e *call.Event) bool { return !l.admits(e) })
	l.cursor = len(l.shown) - 1
	l.bottom = l.cursor
}

func (l *Log) admits(e *call.Event) bool {
	hidden := l.search == "" && filters[l.filter].name != framesOnly
	if !filters[l.filter].admit(e) || hidden && slices.Contains(l.keepAlives, e) {
		return false
	}
	return l.search == "" || strings.Contains(strings.ToLower(headline(e)+" "+e.Clause+" "+e.Group), l.search)
}

// Move shifts the selection by n events, pausing first if need be.
func (l *Log) Move(n int) {
	if !l.paused {
		l.Pause()
		n++ // the first step up lands on the newest event
	}
	l.cursor = min(max(l.cursor+n, 0), len(l.shown)-1)
}

// MoveToFrame selects the nearest frame before (-1) or after (1) the selection.
func (l *Log) MoveToFrame(direction int) {
	for i := l.cursor + direction; i >= 0 && i < len(l.shown); i += direction {
		if l.shown[i].Frame != nil {
			l.cursor = i
			return
		}
	}
}

// Selected is the event under the cursor of a paused log, or nil.
func (l *Log) Selected() *call.Event {
	if len(l.shown) == 0 {
		return nil
	}
	return l.shown[l.cursor]
}
