// Package tcp carries whole messages over TCP connections, for an owner that
// must never wait for the network.
package tcp

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	// maxConnections and maxQueued, the messages that wait on each, bound memory.
	maxConnections = 256
	maxQueued      = 256
	// acceptPause follows a failure to accept, such as a lack of descriptors.
	acceptPause = 100 * time.Millisecond
)

// Options say how a Pool behaves.
type Options struct {
	// Split cuts a stream into messages, and must bound their size.
	Split bufio.SplitFunc
	// From is the address to dial from. If it is zero the pool never dials.
	From netip.Addr
	// Patience bounds a dial and a write.
	Patience time.Duration
	// Idle is the silence after which a connection is closed. Greeting, if set,
	// replaces it until the first message.
	Idle, Greeting time.Duration
}

// Report is a message that came or is leaving, or else the end of a connection.
type Report struct {
	// Local is zero if a dial failed. Neither address has a zone.
	Local, Remote netip.AddrPort
	Time          time.Time
	// Data is nil at the end of a connection.
	Data     []byte
	Outgoing bool
	// Err says why the connection ended: io.EOF if the peer closed it.
	Err error
}

// ErrIdle ends a connection on which nothing arrives.
var ErrIdle = errors.New("nothing arrived for too long")

// Pool is at most one connection for each peer. Its methods are for one
// goroutine, which must also take the reports.
type Pool struct {
	options  Options
	reports  chan Report
	listener *net.TCPListener
	workers  sync.WaitGroup
	// ctx ends every connection at once.
	ctx   context.Context
	abort context.CancelFunc

	mu     sync.Mutex
	peers  map[netip.AddrPort]*connection
	closed bool
}

// New returns a pool with no connection. The caller must Close it.
func New(o Options) *Pool {
	p := &Pool{options: o, reports: make(chan Report), peers: map[netip.AddrPort]*connection{}}
	p.ctx, p.abort = context.WithCancel(context.Background())
	return p
}

// Reports yields what happens on each connection, in order.
func (p *Pool) Reports() <-chan Report { return p.reports }

// Listen accepts connections at one address from now on.
func (p *Pool) Listen(at netip.AddrPort) error {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(at))
	if err != nil {
		return fmt.Errorf("cannot listen on %s for TCP: %w", at, cause(err))
	}
	p.listener = listener
	p.workers.Go(p.accept)
	return nil
}

func (p *Pool) accept() {
	for {
		conn, err := p.listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		remote := endpoint(conn.RemoteAddr())
		c, err := p.add(remote)
		if err != nil {
			conn.Close()
			p.reports <- Report{Local: endpoint(conn.LocalAddr()), Remote: remote, Time: time.Now(), Err: err}
			continue
		}
		p.workers.Go(func() { c.serve(conn) })
	}
}

// Send queues a message, dialling if need be. It never blocks, so a failure
// may also come later, as a report. data must not change afterwards.
func (p *Pool) Send(to netip.AddrPort, data []byte) error {
	c := p.find(to)
	if c == nil {
		if !p.options.From.IsValid() {
			return fmt.Errorf("the TCP connection from %s has ended", to)
		}
		var err error
		if c, err = p.add(plain(to)); err != nil {
			return err
		}
		p.workers.Go(func() { c.dial(to) })
	}
	select {
	case c.queue <- data:
		return nil
	default:
		return fmt.Errorf("%d messages already wait for %s", maxQueued, to)
	}
}

// Drop gives up the connection with a peer and whatever still waits on it.
func (p *Pool) Drop(peer netip.AddrPort) {
	if c := p.find(peer); c != nil {
		p.remove(c)
		c.abort()
	}
}

// Close lets queued messages leave, for no longer than grace, and passes on the
// last reports. It returns once every goroutine has stopped.
func (p *Pool) Close(grace time.Duration, last func(Report)) {
	if p.listener != nil {
		p.listener.Close()
	}
	p.mu.Lock()
	p.closed = true
	for _, c := range p.peers {
		c.finish()
	}
	p.mu.Unlock()
	defer p.abort()
	defer time.AfterFunc(grace, p.abort).Stop()
	go func() {
		p.workers.Wait()
		close(p.reports)
	}()
	for r := range p.reports {
		last(r)
	}
}

func (p *Pool) find(peer netip.AddrPort) *connection {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.peers[plain(peer)]
}

func (p *Pool) add(peer netip.AddrPort) (*connection, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, net.ErrClosed
	}
	if len(p.peers) >= maxConnections {
		return nil, fmt.Errorf("%d connections are open already", maxConnections)
	}
	c := newConnection(p, peer)
	p.peers[peer] = c
	return c, nil
}

func (p *Pool) remove(c *connection) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.peers[c.remote] == c {
		delete(p.peers, c.remote)
	}
}

func endpoint(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr)
	return plain(tcp.AddrPort())
}

func plain(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}
