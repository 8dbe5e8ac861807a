package live

import (
	"cmp"
	"errors"
	"net/netip"
	"sync"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/wire"
	"talkaround/wire/udp"
)

// retryEvery is how often a deaf radio tries its sockets again.
const retryEvery = 500 * time.Millisecond

// driver owns the handset and the link.
type driver struct {
	*Radio
	// turn guards all the rest. It is held from the start, and free only while run waits.
	turn    sync.Mutex
	handset *call.Handset
	link    *udp.Link
	uplink  uplink
	clock
	backlog
	fold    fold
	carrier carrier
	// worked has room for the one piece of work that can be under way.
	worked chan call.Work
	tokens chan token
	// serverOnly is Options.ServerOnly.
	serverOnly bool

	endpoints []netip.AddrPort
	// deaf and mute say why listening and sending fail; empty while they work.
	deaf, mute string
	retryAt    time.Duration
	quitting   bool
	// awake is the time of the last step.
	awake call.Instant
}

func (d *driver) run() {
	defer crash.Guard() // a handset that has panicked may do so again as it stops
	defer d.stop()
	defer crash.Guard()
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for !d.quitting {
		if due, ok := d.deadline(); ok {
			timer.Reset(due - d.now().Mono)
		} else {
			timer.Stop()
		}
		d.await(timer.C)()
		d.expire()
	}
}

// await gives up the turn until there is something to do, and returns that.
func (d *driver) await(due <-chan time.Time) func() {
	changed, reports, loaded := d.link.Changed(), d.uplink.streams.Reports(), d.loaded
	d.turn.Unlock()
	defer d.turn.Lock()
	select {
	case <-due:
		return func() { d.catchUp() }
	case <-d.orders.wake:
		return d.obey
	case <-d.link.Ready():
		return d.receive
	case <-changed:
		return d.followLink
	case r := <-reports:
		return func() { d.receiveStream(r) }
	case t := <-d.tokens:
		return func() { d.takeToken(t) }
	case frame := <-d.speech.spoken:
		return func() { d.apply(d.handset.Speak(d.catchUp(), frame), false) }
	case result := <-loaded:
		return func() { d.endLoad(result) }
	case w := <-d.worked:
		return func() { d.apply(d.handset.Worked(d.catchUp(), w), false) }
	case reply := <-d.asks:
		return func() {
			d.obey()
			reply <- d.snapshot(d.catchUp())
		}
	}
}

// receiveAtOnce is receive on the link's goroutine, if run is waiting. The link
// then wakes run, which sets its timer anew.
func (d *driver) receiveAtOnce() {
	if !d.turn.TryLock() {
		return
	}
	defer d.turn.Unlock()
	defer crash.Guard()
	d.receive()
}

func (d *driver) deadline() (time.Duration, bool) {
	due, ok := d.handset.Deadline()
	also := func(at time.Duration) {
		if !ok || at < due {
			due, ok = at, true
		}
	}
	if d.deaf != "" {
		also(d.retryAt)
	}
	if d.loaded != nil {
		at, _ := d.loadDeadline()
		also(at)
	}
	if d.fold.frames > 0 {
		also(d.fold.due)
	}
	if d.finishBy != 0 {
		also(d.finishBy)
	}
	return due, ok
}

// catchUp does what is due, and returns the time.
func (d *driver) catchUp() call.Instant {
	now := d.wake()
	if d.deaf != "" && d.retryAt <= now.Mono {
		d.setDeaf(d.link.Listen(d.endpoints))
	}
	if d.fold.due <= now.Mono {
		d.tellFolded()
	}
	if due, ok := d.handset.Deadline(); ok && due <= now.Mono && !d.quitting {
		d.apply(d.handset.Advance(now), false)
	}
	return now
}

// receive takes one datagram, so that a flood cannot crowd out anything else.
func (d *driver) receive() {
	g, ok, err := d.link.Receive()
	if err != nil {
		d.setDeaf(err)
	}
	if ok {
		d.take(g)
	}
}

func (d *driver) take(g udp.Datagram) {
	arrived := d.link.Arrived()
	if time.Since(arrived) > stallLimit || d.stalled(d.now()) {
		d.takeLate(g)
		d.takeBacklog()
		return
	}
	now := d.catchUp() // what that sends comes first, for the handset and so in the capture
	d.carrier.arrived = arrived
	out := d.handset.Receive(now, call.Packet(g))
	out.Events = d.fold.pass(now.Mono, g.From.Addr(), out.Events)
	d.apply(out, false)
}

// apply passes on what one step yielded. Its packets have left already.
func (d *driver) apply(out call.Output, commanded bool) {
	d.listen()
	c := d.carrier
	d.carrier = carrier{left: c.left[:0]}
	d.dropDeadStream(out.Events)
	d.speech.follow(d.handset, out)
	for _, e := range out.Events {
		if e.Status != nil {
			e.Status.Deaf = d.deaf
		}
		d.publish(e, commanded)
	}
	if c.aired && d.deaf == "" {
		d.setFault(&d.mute, c.failure, "sending works again")
	}
	if c.serverFailure != nil {
		d.unreachable(&AccessError{StepConnect, c.serverFailure, "check the interface and server.address"})
	}
	if c.listened {
		d.setDeaf(c.deafness)
	}
	if w, ok := d.handset.Work(); ok {
		go d.work(w)
	}
}

// work may outlive the driver, but only by the time that one key takes.
func (d *driver) work(w call.Work) {
	defer crash.Guard()
	w.Run()
	d.worked <- w
}

func (d *driver) setDeaf(err error) {
	d.retryAt = d.now().Mono + retryEvery
	if err != nil {
		d.mute = "" // one fault is told at a time, and the next send shows if this one stays
	}
	d.setFault(&d.deaf, err, "listening works again")
}

// setFault reports a fault's start and end, but not each repeat of it.
func (d *driver) setFault(fault *string, err error, mended string) {
	was := *fault
	*fault = ""
	if err != nil {
		*fault = wire.Printable(err.Error())
	}
	if (was == "") != (*fault == "") {
		e := call.Event{Time: d.now().Wall, Kind: call.EventNotice, Text: cmp.Or(*fault, mended), Reason: *fault}
		d.deliver(e, changeLimit)
	}
}

func (d *driver) snapshot(now call.Instant) Snapshot {
	status := d.handset.Status(now)
	status.Deaf = d.deaf
	return Snapshot{
		Status:    status,
		Now:       now.Wall,
		Interface: d.link.Interface(),
		Loopback:  d.link.Loopback(),
		Fault:     cmp.Or(d.deaf, d.mute),
		Lost:      d.feed.queue.losses(),
		Echoes:    d.link.Echoes(),
		Sound:     d.speech.state(),
		Access:    cmp.Or(d.uplink.fault, d.uplink.token.fault),
	}
}

func (d *driver) stop() {
	d.part()
	d.tellFolded()
	d.last = d.snapshot(d.now())
	d.uplink.streams.Close(partingGrace, d.recordStream)
	d.closeErr = errors.Join(d.link.Close(), d.speech.close())
	d.obey() // the notices of the last recordings
	d.closeErr = errors.Join(d.closeErr, d.closeJournal())
	close(d.stopped)
}
