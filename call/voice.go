package call

import (
	"talkaround/wire/amr"
)

// Voice is speech that the floor let in: the frames of one packet, or the end
// of a talk burst. Bursts of different calls may interleave.
type Voice struct {
	// Burst numbers the talk burst among all that this handset has heard.
	Burst uint64
	// Group or Peer is the call's, and Talker is as in FloorStatus.
	Group, Peer, Talker string
	// Precedence orders calls for one loudspeaker: the highest is to be heard.
	// A more urgent call ranks higher, and among equals the one that PTT goes to.
	Precedence int
	// Timestamp is RTP's, of the first frame. Packets come as they arrived:
	// late, twice or not at all.
	Timestamp uint32
	Frames    []amr.Frame
	// End is set, with no frames, when the burst is over.
	End bool
}

// Clip is recorded speech for the play command.
type Clip struct {
	Name   string
	Frames []amr.Frame
}
