package live

import (
	"sync"
	"time"

	"talkaround/call"
	"talkaround/wire"
)

// order is a command, or else an event of the driver's own to report in turn.
type order struct {
	command call.Command
	report  *call.Event
	// finish asks for quit once no clip is left to send.
	finish bool
	// prepared is true once the command's file is loaded or its server looked up.
	prepared bool
	// taken is when the driver first saw the order.
	taken time.Duration
	// done, if set, is closed once the giver may give the next order.
	done chan struct{}
}

// isNotice is true of news that, unlike a refusal, has no turn to wait for.
func (o order) isNotice() bool { return o.report != nil && o.report.Kind == call.EventNotice }

func (o *order) acknowledge() {
	if o.done != nil {
		close(o.done)
		o.done = nil
	}
}

// inbox passes orders to the driver in order, and never blocks the giver.
type inbox struct {
	wake signal

	mu     sync.Mutex
	orders []order
	closed bool
}

func (in *inbox) put(o order) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if !in.closed {
		in.orders = append(in.orders, o)
		in.wake.raise()
	}
}

func (in *inbox) putNotice(text string) {
	in.put(order{report: &call.Event{Kind: call.EventNotice, Text: wire.Printable(text)}})
}

// putFault reports a failure that is not the driver's own.
func (in *inbox) putFault(text string, cause error) {
	in.put(order{report: &call.Event{Kind: call.EventNotice, Text: wire.Printable(text), Reason: wire.Printable(cause.Error())}})
}

func (in *inbox) take() []order {
	in.mu.Lock()
	defer in.mu.Unlock()
	orders := in.orders
	in.orders = nil
	return orders
}

// close refuses further orders and returns those that were left.
func (in *inbox) close() []order {
	in.mu.Lock()
	in.closed = true
	in.mu.Unlock()
	return in.take()
}

// signal wakes one waiter, now or when it next looks.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}
