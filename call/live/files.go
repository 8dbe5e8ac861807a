package live

import (
	"errors"
	"fmt"
	"os"
	"time"

	"talkaround/call"
	"talkaround/call/trace"
)

// openFiles is the last step of starting that can fail, so a radio that does
// not start leaves no capture behind.
func (r *Radio) openFiles(o Options) error {
	if o.Record != "" {
		if err := r.speech.startRecording(o.Record, r.orders); err != nil {
			return err
		}
	}
	err := r.openTraces(o)
	if err != nil {
		err = errors.Join(err, r.speech.close())
	}
	return err
}

func (r *Radio) openTraces(o Options) (err error) {
	if o.Capture != "" {
		r.capture, err = trace.Create(o.Capture, func(fault error) {
			r.orders.putFault(fault.Error()+"; the call goes on", fault)
		})
	}
	if err != nil || o.Log == "" {
		return err
	}
	if sameFile(o.Log, o.Capture) {
		err = fmt.Errorf("the log and the capture are both %s: name two files", o.Log)
	} else {
		r.log, err = openLog(o.Log, r.orders)
	}
	if err != nil && r.capture != nil {
		err = errors.Join(err, r.capture.Discard())
	}
	return err
}

func sameFile(a, b string) bool {
	x, errX := os.Stat(a)
	y, errY := os.Stat(b)
	return errX == nil && errY == nil && x.Mode().IsRegular() && os.SameFile(x, y)
}

func (r *Radio) record(at time.Time, p call.Packet) {
	if r.capture != nil {
		r.capture.Record(at, call.Identify(p, r.profile.Network.Port))
	}
}
