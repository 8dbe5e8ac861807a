package logpane

import (
	"slices"

	"talkaround/call"
	"talkaround/wire/sipmsg"
)

// maxKeepAlives keeps hours of them from pushing the calls out of the log.
const maxKeepAlives = 8

// KeepAlive reports whether a frame is a SIP OPTIONS or the answer to one.
func KeepAlive(f *call.Frame) bool {
	if f.Protocol != call.SIP {
		return false
	}
	m, err := sipmsg.Parse(f.Data)
	if err != nil {
		return false
	}
	_, method := m.CSeq()
	return method == "OPTIONS"
}

// noteKeepAlive marks the event if it is one, and forgets the oldest of them.
// Out of coverage, the search for the server counts too.
func (l *Log) noteKeepAlive(e *call.Event) {
	if e.Machine == "server" {
		l.outOfCoverage = e.To == call.OutOfCoverage
	}
	if e.Kind != call.EventSent && e.Kind != call.EventReceived || e.Frame == nil {
		return
	}
	if !KeepAlive(e.Frame) && (!l.outOfCoverage || e.Frame.Name != "REGISTER") {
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
