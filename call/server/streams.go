package server

import (
	"net/netip"

	"talkaround/call"
)

// AllowStreams says that the driver can open TCP connections, and will call
// StreamFailed when it cannot. A request of over 1,300 octets then has the
// Transport TCP (RFC 3261 18.1.1).
func (s *Server) AllowStreams() { s.agent.Connects = true }

// StreamFailed says that a connection that the driver opened to a peer was refused
// or has ended. The requests that took TCP only for their size go by UDP.
func (s *Server) StreamFailed(now call.Instant, peer netip.AddrPort) call.Output {
	s.Advance(now)
	s.agent.StreamFailed(peer)
	return s.out
}
