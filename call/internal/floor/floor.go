// Package floor is what the off-network and on-network floor participants share.
package floor

import (
	"net/netip"
	"time"

	"talkaround/call/internal/core"
	"talkaround/wire"
	"talkaround/wire/floor"
)

// Participant is a floor machine, off-network or on, as the handset sees it.
type Participant interface {
	Press()
	Release()
	AskPosition()
	Withdraw()
	Stop()
	Receive(*floor.Message)
	// Voice handles a voice packet and reports whether it is to be played.
	Voice(ssrc uint32, from netip.Addr) bool
	// Hears reports whether a source still has the floor that we listen to.
	Hears(ssrc uint32) bool
	Button() Button
	// Talker is the user who has the floor, or "", and Alias that user's.
	Talker() string
	Alias() string
	Waiting() (users []string, position int)
	Offered() bool
}

// Link is the media session that the floor governs.
type Link interface {
	CallType() wire.CallType
	SendFloor(m *floor.Message, clause string)
	StartVoice()
	StopVoice()
}

// Terms are what the SDP of a call through a server has settled (TS 24.380 14).
type Terms struct {
	// SSRC goes in the header of our messages, and Priority in our requests.
	SSRC     uint32
	Priority uint8
	Queueing bool
}

// IndicatorOf is the Floor Indicator of a call type.
func IndicatorOf(t wire.CallType) floor.Indicator {
	switch t {
	case wire.EmergencyGroupCall, wire.EmergencyPrivateCall:
		return floor.Emergency
	case wire.ImminentPerilGroupCall:
		return floor.ImminentPeril
	case wire.BroadcastGroupCall:
		return floor.Broadcast
	}
	return floor.Normal
}

// TypeOf is the group call type that an indicator tells.
func TypeOf(i floor.Indicator) wire.CallType {
	switch {
	case i&floor.Emergency != 0:
		return wire.EmergencyGroupCall
	case i&floor.ImminentPeril != 0:
		return wire.ImminentPerilGroupCall
	}
	return wire.BasicGroupCall
}

// Button is a floor machine's state as it bears on PTT.
type Button struct {
	State core.State
	// TimeUp is true if the talk limit let PTT up.
	Down, TimeUp bool
	// Free is true while nobody has the floor, and Busy while it is passing
	// from us and cannot be asked for.
	Free, Busy bool
}

// Straggle is how long after a talker's turn its late voice is dropped.
const Straggle = 100 * time.Millisecond
