package wire

// Protocol tells what a datagram's bytes are.
type Protocol string

// The protocols of a call.
const (
	MONP  Protocol = "monp"
	Floor Protocol = "floor"
	RTP   Protocol = "rtp"
	SIP   Protocol = "sip"
)
