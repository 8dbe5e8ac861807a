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

// What else comes to a call's ports. A handset shows it and does not act on it.
const (
	RTCP      Protocol = "rtcp"
	MCPC      Protocol = "mcpc"      // call control in a pre-established session (TS 24.380 8.3)
	MBMS      Protocol = "mbms"      // control of a broadcast bearer (TS 24.380 8.4, TS 24.581 9.3)
	MCVideo   Protocol = "mcvideo"   // transmission control (TS 24.581 9.2)
	KeepAlive Protocol = "keepalive" // a datagram that only holds a path open
	OtherRTP  Protocol = "rtp-other" // RTP without speech: telephone events, comfort noise
)

// Transport is what a packet travels by.
type Transport uint8

// The transports. Only SIP may use TCP, where a packet is one whole message.
const (
	UDP Transport = iota
	TCP
)
