package logpane

import (
	"slices"

	"talkaround/call"
)

// maxKeepAlives keeps hours of them from pushing the calls out of the log.
const maxKeepAlives = 8

// noteKeepAlive marks the event if it is one, and forgets the oldest of them.
// Out of coverage, the search for the server counts too.
func (l *Log) noteKeepAlive(e *call.Event) {
	if e.Machine == call.MachineServer {
		l.outOfCoverage = e.To == call.OutOfCoverage
	}
	if e.Kind != call.EventSent && e.Kind != call.EventReceived || e.Frame == nil {
		return
	}
	m := e.Frame.Decoded().SIP
	if searching := l.outOfCoverage && m != nil && m.Method == "REGISTER"; !searching && !e.Frame.KeepAlive() {
		return
	}
	if l.keepAlives = append(l.keepAlives, e); len(l.keepAlives) <= maxKeepAlives {
		return
	}
	if i := slices.Index(l.events, l.keepAlives[0]); i >= 0 {
		l.bytes -= size(l.events[i])
		l.events = slices.Delete(l.events, i, i+1)
	}
	l.frozen = slices.DeleteFunc(l.frozen, func(o *call.Event) bool { return o == l.keepAlives[0] })
	l.keepAlives = l.keepAlives[1:]
}
