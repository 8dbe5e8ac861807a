// Package crash turns a panic on any goroutine into an orderly end, so that the
// terminal is restored and the files are closed before the panic is shown.
package crash

import (
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"sync/atomic"
	"time"
)

const (
	// patience bounds the orderly end: the panic may have left a lock held.
	patience = 5 * time.Second
	// status is what Go itself exits with after a panic.
	status = 2
)

var (
	stop   atomic.Pointer[context.CancelFunc]
	report atomic.Pointer[string]
)

// Watch returns a context that a guarded panic ends. The program defers finish,
// which after such a panic prints it and exits.
func Watch(parent context.Context) (ctx context.Context, finish func()) {
	ctx, cancel := context.WithCancel(parent)
	stop.Store(&cancel)
	return ctx, func() {
		stop.Store(nil)
		cancel()
		if report.Load() != nil {
			exit()
		}
	}
}

// Guard is deferred by a goroutine after the calls that tell of its end, so that
// the panic is on record before they run. Without Watch a panic takes its course.
func Guard() {
	cancel := stop.Load()
	if cancel == nil {
		return
	}
	if cause := recover(); cause != nil {
		if report.CompareAndSwap(nil, new(fmt.Sprintf("panic: %v\n\n%s", cause, debug.Stack()))) {
			time.AfterFunc(patience, exit)
		}
		(*cancel)()
	}
}

func exit() {
	time.AfterFunc(time.Second, func() { os.Exit(status) }) // the terminal may take nothing
	fmt.Fprint(os.Stderr, *report.Load())
	os.Exit(status)
}
