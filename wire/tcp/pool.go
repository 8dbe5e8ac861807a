// Package tcp carries whole messages over TCP connections, plain or with TLS,
// for an owner that must never wait for the network.
package tcp

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	// maxConnections, which holds for the accepted and the dialled ones apart,
	// and maxQueued, the messages that wait on each, bound memory.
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
	// replaces it until the first message of an accepted connection.
	Idle, Greeting time.Duration
	// DialPatience, if set, replaces Patience for a dial.
	DialPatience time.Duration
	// Ping, where it comes between messages, is answered with Pong. Split must skip both.
	Ping, Pong string
	// Guard, if set, is deferred by each goroutine, and so may recover a panic.
	Guard func()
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
	// Unsent has the messages that never left, at the end of a connection.
	Unsent [][]byte
	// Accepted is true if the peer dialled, and TLS if the connection is meant to have it.
	Accepted, TLS bool
}

// Transport is "TCP" or "TLS".
func (r Report) Transport() string {
	if r.TLS {
		return "TLS"
	}
	return "TCP"
}

// Closed reports whether the peer ended the connection in good order.
func (r Report) Closed() bool { return errors.Is(r.Err, io.EOF) }

// ErrIdle ends a connection on which nothing arrives.
var ErrIdle = errors.New("nothing arrived for too long")

// Pool is at most one connection for each peer. Its methods are for one
// goroutine, which must also take the reports.
type Pool struct {
	options   Options
	reports   chan Report
	listeners []*net.TCPListener
	workers   sync.WaitGroup
	// secure and fromPort are for dials. Either may be zero.
	secure   *tls.Config
	fromPort uint16
	// ctx ends every connection at once.
	ctx   context.Context
	abort context.CancelFunc

	mu     sync.Mutex
	peers  map[netip.AddrPort]*connection
	only   netip.Addr
	closed bool
}

// New returns a pool with no connection. The caller must Close it.
func New(o Options) *Pool {
	if o.Guard == nil {
		o.Guard = func() {}
	}
	p := &Pool{options: o, reports: make(chan Report), peers: map[netip.AddrPort]*connection{}}
	p.ctx, p.abort = context.WithCancel(context.Background())
	return p
}

// Reports yields what happens on each connection, in order.
func (p *Pool) Reports() <-chan Report { return p.reports }

// Secure makes every later dial use TLS, from the given port if that is free.
func (p *Pool) Secure(config *tls.Config, fromPort uint16) { p.secure, p.fromPort = config, fromPort }

// Listen accepts connections at one more address from now on.
func (p *Pool) Listen(at netip.AddrPort) error { return p.ListenTLS(at, nil) }

// ListenTLS is Listen for connections that begin with a TLS handshake.
func (p *Pool) ListenTLS(at netip.AddrPort, config *tls.Config) error {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(at))
	if err != nil {
		return fmt.Errorf("cannot listen on %s for %s: %w", at, Report{TLS: config != nil}.Transport(), cause(err))
	}
	p.listeners = append(p.listeners, listener)
	p.start(&p.workers, func() { p.accept(listener, config) })
	return nil
}

// DialFromListener makes later dials leave from the port of the newest listener,
// where the system allows it. The port is shared only once it is ours, so that
// another program's Listen still fails.
func (p *Pool) DialFromListener() {
	if !canSharePort || len(p.listeners) == 0 {
		return
	}
	listener := p.listeners[len(p.listeners)-1]
	if raw, err := listener.SyscallConn(); err == nil && reusePort("", "", raw) == nil {
		p.fromPort = endpoint(listener.Addr()).Port()
	}
}

// StopListening leaves the connections that are open as they are.
func (p *Pool) StopListening() {
	for _, listener := range p.listeners {
		listener.Close()
	}
	p.listeners = nil
}

// AcceptOnly turns away every other host, so that none can take up the connections.
func (p *Pool) AcceptOnly(host netip.Addr) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.only = host.Unmap().WithZone("")
}

func (p *Pool) start(group *sync.WaitGroup, work func()) {
	group.Go(func() {
		defer p.options.Guard()
		work()
	})
}

func (p *Pool) accept(listener *net.TCPListener, config *tls.Config) {
	for {
		conn, err := listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		c := newConnection(p, endpoint(conn.RemoteAddr()), config)
		c.accepted, c.local = true, endpoint(conn.LocalAddr())
		if err := p.add(c); err != nil {
			conn.Close()
			c.report(Report{Err: err})
			c.abort()
			continue
		}
		p.start(&p.workers, func() { c.serve(conn) })
	}
}

// Has reports whether there is a connection with a peer, or a dial for one.
func (p *Pool) Has(peer netip.AddrPort) bool { return p.find(peer) != nil }

// Send queues a message, dialling if need be. It never blocks, so a failure
// may also come later, as a report. data must not change afterwards.
func (p *Pool) Send(to netip.AddrPort, data []byte) error {
	if queued, err := p.enqueue(to, data); queued || err != nil {
		return err
	}
	if !p.options.From.IsValid() {
		return fmt.Errorf("the TCP connection from %s has ended", to)
	}
	c := newConnection(p, plain(to), p.secure)
	c.queue <- data
	if err := p.add(c); err != nil {
		c.abort()
		return err
	}
	fromPort := p.fromPort
	p.start(&p.workers, func() { c.dial(fromPort, to) })
	return nil
}

// enqueue holds the lock, so that a connection that has been removed gets no
// message after it has counted the unsent ones.
func (p *Pool) enqueue(to netip.AddrPort, data []byte) (bool, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c := p.peers[plain(to)]
	if c == nil {
		return false, nil
	}
	select {
	case c.queue <- data:
		return true, nil
	default:
		return false, fmt.Errorf("%d messages already wait for %s", maxQueued, to)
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
	p.StopListening()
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

func (p *Pool) add(c *connection) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	alike := 0
	for _, o := range p.peers {
		if o.accepted == c.accepted {
			alike++
		}
	}
	switch {
	case p.closed:
		return net.ErrClosed
	case c.accepted && p.only.IsValid() && c.remote.Addr() != p.only:
		return fmt.Errorf("only %s may connect", p.only)
	case alike >= maxConnections:
		return fmt.Errorf("%d connections are open already", maxConnections)
	}
	p.peers[c.remote] = c
	return nil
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
