package live

import (
	"cmp"
	"net/netip"
	"strings"
	"time"

	"talkaround/call/crash"
	"talkaround/wire/sipmsg"
	"talkaround/wire/tcp"
	"talkaround/wire/udp"
)

const (
	// An accepted connection must bring a message within greetingLimit, and none
	// may be silent for idleLimit, which outlasts any transaction (RFC 3261 18).
	greetingLimit = 30 * time.Second
	idleLimit     = 5 * time.Minute
	// detourLimit is how long a request that takes TCP only for its size waits for
	// the connection. A firewall may drop the attempt without a word.
	detourLimit = time.Second

	defaultSIPPort = 5060
	maxHomes       = 4096
)

// streams is SIP over TCP and TLS (RFC 3261 18), for handset and server alike.
type streams struct {
	*tcp.Pool
	link *udp.Link
	// homes has, for the far end of each accepted plain connection, the port
	// where that peer listens.
	homes map[netip.AddrPort]uint16
}

func newStreams(link *udp.Link, o tcp.Options) *streams {
	o.Split, o.Guard = sipmsg.Split, crash.Guard
	o.Ping, o.Pong = "\r\n\r\n", "\r\n" // RFC 5626 4.4.1
	o.From = link.Zoned(netip.AddrPortFrom(link.Address(), 0)).Addr()
	o.Greeting, o.Idle = greetingLimit, max(o.Idle, idleLimit)
	return &streams{tcp.New(o), link, map[netip.AddrPort]uint16{}}
}

// learn notes where the sender of a request listens.
func (s *streams) learn(r tcp.Report) {
	if !r.Accepted || r.TLS || r.Outgoing || r.Data == nil {
		return
	}
	m, err := sipmsg.Parse(r.Data)
	if err != nil || m.Method == "" {
		return
	}
	if len(s.homes) >= maxHomes {
		for peer := range s.homes {
			if !s.Has(peer) {
				delete(s.homes, peer)
			}
		}
	}
	top, _, _ := strings.Cut(m.Get("Via"), ",")
	_, port := sipmsg.SentBy(top)
	s.homes[r.Remote] = cmp.Or(port, defaultSIPPort)
}

// send uses the peer's connection. If that has ended it opens one to the same
// host, at the port of the peer's Via (18.2.2).
func (s *streams) send(to netip.AddrPort, data []byte) error {
	if port, accepted := s.homes[to]; accepted && !s.Has(to) {
		to = netip.AddrPortFrom(to.Addr(), port)
	}
	return s.Send(s.link.Zoned(to), data)
}
