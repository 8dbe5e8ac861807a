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

// Transport is what a packet travels by.
type Transport uint8

// The transports. Only SIP may use TCP, where a packet is one whole message.
const (
	UDP Transport = iota
	TCP
)
