package live

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/wire"
)

const (
	// loadLimit is how long a clip may take to load, and urgentWait how long
	// loading may hold up an urgent command.
	loadLimit  = time.Minute
	urgentWait = 200 * time.Millisecond
	// maxHeld is how many orders may wait behind a load before Enter does too.
	maxHeld = 1024
	// floorWait is how much longer than its clip Finish waits.
	floorWait = 30 * time.Second
)

// backlog is the orders that the driver has taken and not yet carried out.
// They wait only while the first one's clip loads or its server is looked up.
type backlog struct {
	held []order
	// loaded is nil unless a load runs, which began at loadStart.
	loaded    chan loadResult
	loadStart time.Duration
	// finishBy is zero until Finish has had its turn.
	finishBy time.Duration
}

type loadResult struct {
	clip   call.Clip
	access access
	err    error
}

func (d *driver) obey() {
	for _, o := range d.orders.take() {
		if o.isNotice() {
			d.report(*o.report)
			continue
		}
		if d.quitting {
			continue
		}
		o.taken = d.now().Mono
		d.held = append(d.held, o)
		d.proceed()
		if n := len(d.held); 0 < n && n < maxHeld {
			d.held[n-1].acknowledge() // the next line may be an emergency
		}
	}
}

// proceed carries out orders until one has to wait for its clip or its server.
func (d *driver) proceed() {
	for len(d.held) > 0 && d.loaded == nil && !d.quitting {
		o := d.held[0]
		if path, ok := o.command.File(); ok && !o.prepared {
			_, mode := d.handset.Microphone()
			d.startLoad(func() loadResult {
				clip, err := d.loadClip(path, mode)
				return loadResult{clip: clip, err: err}
			})
			return
		}
		if o.command.NeedsServer() && !o.prepared && d.needsAccess() {
			own := d.link.Address()
			d.startLoad(func() loadResult {
				access, err := findAccess(d.profile, own)
				return loadResult{access: access, err: err}
			})
			return
		}
		d.held = d.held[1:]
		d.carryOut(o)
		o.acknowledge()
	}
}

func (d *driver) carryOut(o order) {
	now := d.catchUp()
	switch {
	case o.report != nil:
		d.report(*o.report)
	case o.finish:
		left := time.Duration(d.handset.Status(now).PlayingLeft * float64(time.Second))
		d.finishBy = now.Mono + left + floorWait
	default:
		if o.command.NeedsServer() {
			d.uplink.fault = nil
		}
		d.apply(d.handset.Do(now, o.command), true)
		d.quitting = o.command.Verb() == quit.Verb()
	}
}

func (d *driver) report(e call.Event) {
	e.Time = d.now().Wall
	d.publish(e, true)
}

// startLoad may leave its goroutine behind, in a read that nothing can interrupt.
func (d *driver) startLoad(load func() loadResult) {
	loaded := make(chan loadResult, 1)
	d.loaded, d.loadStart = loaded, d.now().Mono
	if due, why := d.loadDeadline(); due <= d.loadStart {
		loaded <- loadResult{err: why}
		return
	}
	go func() {
		defer crash.Guard()
		loaded <- load()
	}()
}

// loadDeadline is when the running load is given up, and why. Given up it is,
// not overtaken: a clip must not start in the middle of an emergency.
func (d *driver) loadDeadline() (time.Duration, error) {
	if i := slices.IndexFunc(d.held, func(o order) bool { return o.command.Urgent() }); i >= 0 {
		if d.held[0].command.NeedsServer() {
			return d.held[i].taken + urgentWait, errLookupOvertaken
		}
		return d.held[i].taken + urgentWait, errOvertaken
	}
	return d.loadStart + loadLimit, errSlowLoad
}

var (
	errOvertaken       = errors.New("the file was still loading, and a later command could not wait")
	errLookupOvertaken = errors.New("the server's name was still being looked up, or its files read, and a later command could not wait")
	errSlowLoad        = fmt.Errorf("the file did not load within %.0f s", loadLimit.Seconds())
)

func (d *driver) endLoad(r loadResult) {
	d.loaded = nil
	switch o := &d.held[0]; {
	case r.err == nil && o.command.NeedsServer():
		o.prepared = true
		d.takeAccess(r.access)
	case r.err == nil:
		o.command, o.prepared = o.command.WithClip(r.clip), true
	default:
		if fault, ok := errors.AsType[*AccessError](r.err); ok {
			d.uplink.fault = fault
		}
		o.command, o.report = call.Command{}, &call.Event{
			Kind: call.EventRefused, Text: wire.Printable(o.command.String() + " refused"), Reason: wire.Printable(r.err.Error()),
		}
	}
	d.proceed()
}

// expire gives up a load that takes too long, and quits once Finish may.
func (d *driver) expire() {
	if d.loaded != nil && len(d.loaded) == 0 {
		if due, why := d.loadDeadline(); due <= d.now().Mono {
			d.endLoad(loadResult{err: why})
		}
	}
	if d.finishBy == 0 || d.quitting {
		return
	}
	if now := d.now(); d.finishBy <= now.Mono || d.handset.Status(now).Playing == "" {
		d.carryOut(order{command: quit})
	}
}
