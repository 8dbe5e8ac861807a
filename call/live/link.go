package live

import (
	"fmt"
	"time"

	"talkaround/call"
	"talkaround/wire/udp"
)

const (
	// stallLimit is how long a datagram or a timer may wait before the process
	// counts as having been stopped.
	stallLimit = time.Second
	// maxBacklog bounds the datagrams taken in one go after that.
	maxBacklog = 10_000
)

// followLink keeps up with an interface that goes, comes back or changes address.
func (d *driver) followLink() {
	d.catchUp()
	was := d.link.Address()
	d.link.Refresh()
	if own := d.link.Address(); own != was {
		d.uplink.streams.Close(0, d.recordStream)
		d.uplink.openStreams(d.profile.Server, d.link)
		d.apply(d.handset.SetAddress(d.now(), own), false)
	}
	d.setDeaf(d.link.Listen(d.endpoints))
}

// stalled reports whether the process has not run for a while, as opposed to
// having had nothing to do.
func (d *driver) stalled(now call.Instant) bool {
	if now.Mono-d.awake.Mono < stallLimit {
		return false
	}
	due, ok := d.handset.Deadline()
	return ok && now.Mono-due > stallLimit || d.link.Waiting() > stallLimit
}

// takeBacklog gives the handset all that came while the process was stopped.
func (d *driver) takeBacklog() {
	resumed := time.Now()
	for n := 0; n < maxBacklog && d.link.Waiting() > time.Since(resumed); n++ {
		if g, ok, err := d.link.Receive(); err != nil {
			d.setDeaf(err)
		} else if ok {
			d.takeLate(g)
		}
	}
	d.speech.discard()
}

func (d *driver) takeLate(g udp.Datagram) {
	arrived := d.link.Arrived()
	d.carrier.arrived = arrived
	now := d.now()
	out := d.handset.ReceiveLate(now, call.Packet(g), time.Since(arrived))
	out.Events = d.fold.pass(now.Mono, g.From.Addr(), out.Events)
	d.apply(out, false)
}

// wake deals with what has happened to the process and the clock since the last step.
func (d *driver) wake() call.Instant {
	now := d.now()
	if d.stalled(now) {
		d.takeBacklog()
		now = d.now()
	}
	if jump := now.Wall.Sub(d.awake.Wall) - (now.Mono - d.awake.Mono); !d.awake.Wall.IsZero() && jump.Abs() > 2*time.Second {
		text := fmt.Sprintf("the clock has jumped by %+.0f s: no timer is affected, but times in events, the capture and our frames are", jump.Seconds())
		d.deliver(call.Event{Time: now.Wall, Kind: call.EventNotice, Text: text}, changeLimit)
	}
	d.awake = now
	return now
}
