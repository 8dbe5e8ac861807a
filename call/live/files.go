package live

import (
	"errors"

	"talkaround/call"
)

// openFiles is the last step of starting that can fail, so a radio that does
// not start leaves no capture behind.
func (r *Radio) openFiles(o Options) error {
	if o.Record != "" {
		if err := r.speech.startRecording(o.Record, r.orders); err != nil {
			return err
		}
	}
	err := r.openJournal(o.Log, o.Capture, call.Event.MarshalJSON)
	if err != nil {
		err = errors.Join(err, r.speech.close())
	}
	return err
}
