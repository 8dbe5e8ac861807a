// Package trace is MCPTT traffic as a numbered list of frames: read from a
// capture, heard by a monitor, or written to a capture.
package trace

import (
	"time"

	"talkaround/call"
	"talkaround/call/check"
)

// Frame is one MCPTT datagram.
type Frame struct {
	// Number is the packet's number in its file, from 1, as Wireshark shows it.
	Number int
	// Time is zero for a frame that was pasted as hexadecimal.
	Time time.Time
	// At counts from the first packet, and never goes back.
	At time.Duration
	call.Frame
	// Cut is true if Data is only the start of the datagram. See Reader.KeepCut.
	Cut bool
}

// Evidence is the frame as the checker takes it.
func (f *Frame) Evidence() check.Frame {
	return check.Frame{
		Number: f.Number, At: f.At, Wall: f.Time,
		From: f.From, To: f.To, TTL: f.TTL, Protocol: f.Protocol, Data: f.Data, Reading: f.Reading, Cut: f.Cut,
	}
}
