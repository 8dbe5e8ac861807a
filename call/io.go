// Package call is one MCPTT handset (3GPP TS 24.379, TS 24.380)
// as a pure value: commands, packets and time go in, packets and events come
// out. It has no goroutine, socket, clock or global random source, but see Config.Secrets.
package call

import (
	"io"
	"net/netip"
	"time"

	"talkaround/call/keys"
	"talkaround/profile"
	"talkaround/wire"
)

// Config is what makes one handset differ from another.
type Config struct {
	Profile *profile.Profile
	// Address is the handset's own unicast address.
	Address netip.Addr
	// Server is the profile's server address, resolved; zero if there is none.
	Server netip.AddrPort
	// Seed fixes call identifiers, SSRCs and the spread of TFG2.
	Seed uint64
	// SSRC, if set, replaces the one that Seed would give.
	SSRC *uint32
	// Quiet leaves events and voice out of every Output, for large simulations.
	Quiet bool
	// Keys are the profile's, from keys.Load. It may be nil unless the profile
	// names a key folder or a gmk_file.
	Keys *keys.Ring
	// Secrets gives key material and the SSRCs of protected calls, which Seed and
	// SSRC never touch. With nil it is crypto/rand. Only a simulation may set it
	// to something that can be repeated.
	Secrets io.Reader
}

// Instant is one reading of both clocks. Timers run on Mono alone, so a wall
// clock that jumps moves none of them.
type Instant struct {
	// Mono counts from any fixed origin and never goes back.
	Mono time.Duration
	// Wall stamps events and the times that MONP carries.
	Wall time.Time
}

// Packet is one UDP datagram, or one SIP message of a TCP connection.
type Packet struct {
	From, To netip.AddrPort
	Data     []byte
	DSCP     uint8
	// TTL is the IP time to live or hop limit; 0 means unknown.
	TTL       uint8
	Transport wire.Transport
}

// Output is what one step yields. The next step reuses the slices, but not
// what their elements point to.
type Output struct {
	Packets []Packet
	Events  []Event
	Voice   []Voice
}

func (o *Output) reset() { o.Packets, o.Events, o.Voice = o.Packets[:0], o.Events[:0], o.Voice[:0] }
