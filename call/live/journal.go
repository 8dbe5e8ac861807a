package live

import (
	"errors"
	"fmt"
	"os"
	"time"

	"talkaround/call"
	"talkaround/call/internal/sipua"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/wire/tcp"
)

// streamTTL stands in for the TTL of TCP segments, which the system does not
// tell. With 0, Wireshark would complain of each.
const streamTTL = 64

// clock reads the real time.
type clock struct{ origin time.Time }

func (c clock) now() call.Instant {
	t := time.Now()
	return call.Instant{Mono: t.Sub(c.origin), Wall: t.Round(0)}
}

// journal is where a driver's events and frames go. Only closing may block.
type journal struct {
	// orders also takes the faults of the files.
	orders   *inbox
	feed     *feed
	log      *logFile        // nil without a log
	capture  *trace.Recorder // nil without a capture
	monpPort uint16
	// quoted are kept out of the streams, which reach the capture before the handset.
	quoted sipua.Tokens
}

func newJournal(p *profile.Profile) journal {
	return journal{orders: &inbox{wake: newSignal()}, monpPort: p.Network.Port}
}

// openJournal starts the feed and the files that are named. If it fails, there is
// nothing to close and no capture is left behind.
func (j *journal) openJournal(log, capture string, encode encoder) (err error) {
	if capture != "" {
		j.capture, err = trace.Create(capture, func(fault error) {
			j.orders.putFault(fault.Error()+"; the call goes on", fault)
		})
		if err != nil {
			return err
		}
	}
	if sameFile(log, capture) {
		err = fmt.Errorf("the log and the capture are both %s: name two files", log)
	} else if log != "" {
		j.log, err = openLog(log, encode, j.orders)
	}
	if err == nil {
		j.feed = startFeed()
	} else if j.capture != nil {
		err = errors.Join(err, j.capture.Discard())
	}
	return err
}

func sameFile(a, b string) bool {
	x, errX := os.Stat(a)
	y, errY := os.Stat(b)
	return errX == nil && errY == nil && x.Mode().IsRegular() && os.SameFile(x, y)
}

// recordStream records a message with the true ports of its connection.
func (j *journal) recordStream(r tcp.Report) {
	if j.capture == nil || r.Data == nil {
		return
	}
	p := call.Packet{From: r.Remote, To: r.Local, Data: j.quoted.Conceal(r.Data), TTL: streamTTL}
	if r.Outgoing {
		p.From, p.To = p.To, p.From
	}
	if f := (call.Frame{Packet: p, Protocol: call.SIP}); r.TLS {
		j.capture.RecordDecrypted(r.Time, f)
	} else {
		j.capture.RecordStream(r.Time, f)
	}
}

func (j *journal) publish(e call.Event, commanded bool) {
	switch {
	case commanded || e.Kind == call.EventAttempt:
		j.deliver(e, commandLimit)
	case rankOf(&e) >= alarmRank:
		j.deliver(e, alarmLimit)
	case e.Kind == call.EventState || e.Cue != "":
		j.deliver(e, changeLimit)
	default:
		j.deliver(e, routineLimit)
	}
}

func (j *journal) deliver(e call.Event, limit int) {
	j.feed.queue.push(e, limit)
	if j.log != nil {
		j.log.queue.push(e, limit)
	}
}

// closeJournal ends the files and the feed's queue.
func (j *journal) closeJournal() (err error) {
	if j.capture != nil {
		err = j.capture.Close()
	}
	if j.log != nil {
		j.log.close()
	}
	for _, o := range j.orders.close() {
		if o.isNotice() { // a file failed at the last moment
			o.report.Time = time.Now().Round(0)
			j.feed.queue.push(*o.report, commandLimit)
		}
	}
	j.feed.queue.close()
	return err
}
