package rows

import (
	"talkaround/call"
)

// Tone is what a row is about, which decides its style.
type Tone uint8

// The tones.
const (
	Plain     Tone = iota // a frame
	Aside                 // what a handset made of one
	Action                // something a person did
	Peril                 // a frame of an imminent peril
	Emergency             // a frame of an emergency or alert
	Problem               // a refusal or a failure
)

// ToneOf is the tone of a frame.
func ToneOf(f *call.Frame) Tone {
	if p := f.Protection(); f.Decoded().Err != nil || p.Refused() && p.Fault != call.FaultNoKey {
		return Problem
	}
	return [...]Tone{call.UrgencyNone: Plain, call.UrgencyPeril: Peril, call.UrgencyEmergency: Emergency}[f.Urgency()]
}
