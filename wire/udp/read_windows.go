package udp

import (
	"bytes"
	"net/netip"
	"time"
)

// reader is a goroutine that reads ahead. x/net has no control messages on
// Windows, so the TTL is unknown and the order across sockets is that of reading.
// The destination is taken to be the endpoint: Windows gives a socket only the
// groups that it joined itself.
type reader struct {
	results chan result
	stopped chan struct{}
}

type result struct {
	arrival *arrival
	err     error
}

func (s *socket) prepareReader() error {
	s.reader = reader{results: make(chan result, 16), stopped: make(chan struct{})}
	return nil
}

// watch calls arrived whenever something arrives, until the socket fails or is closed.
func (s *socket) watch(arrived, _ func()) {
	buf := make([]byte, 1<<16)
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(buf)
		r := result{err: err}
		if err == nil {
			d := Datagram{From: endpoint(from.Addr(), from.Port()), To: s.at, Data: bytes.Clone(buf[:n])}
			r.arrival = &arrival{Datagram: d, at: time.Now()}
		}
		select {
		case s.results <- r:
			arrived()
		case <-s.stopped:
			return
		}
		if err != nil {
			return
		}
	}
}

func (s *socket) stopReader() { close(s.stopped) }

type poller struct{}

// readable lists the hungry sockets that have something.
func (poller) readable(all map[netip.AddrPort]*socket) (ready []*socket) {
	for _, s := range all {
		if s.hungry() && len(s.results) > 0 {
			ready = append(ready, s)
		}
	}
	return ready
}

// read returns nil if the socket has nothing.
func (poller) read(s *socket) (*arrival, error) {
	select {
	case r := <-s.results:
		return r.arrival, r.err
	default:
		return nil, nil
	}
}
