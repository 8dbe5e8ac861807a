package tcp

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"
)

// maxBuffer is only a backstop: Options.Split refuses a long message first.
const maxBuffer = 1 << 20

// The last connection from a port may take a moment to close.
const (
	portTries = 10
	portPause = 25 * time.Millisecond
)

var errStalled = errors.New("the peer takes no more")

// connection has one goroutine that reads and one that writes.
type connection struct {
	pool          *Pool
	local, remote netip.AddrPort
	accepted      bool
	// secure is nil without TLS.
	secure *handshake
	queue  chan []byte
	// pinged has room for one, so that pings cannot crowd out messages.
	pinged chan struct{}
	// finishing is closed by finish, once nothing more will be queued.
	finishing chan struct{}
	finish    func()
	// ctx ends the connection at once. Its cause is that of a failed write.
	ctx  context.Context
	fail context.CancelCauseFunc
}

// stream is a TCP or a TLS connection.
type stream interface {
	net.Conn
	CloseWrite() error
}

func newConnection(p *Pool, remote netip.AddrPort, config *tls.Config) *connection {
	c := &connection{
		pool: p, remote: remote,
		queue: make(chan []byte, maxQueued), pinged: make(chan struct{}, 1), finishing: make(chan struct{}),
	}
	if config != nil {
		c.secure = &handshake{config: config}
	}
	c.finish = sync.OnceFunc(func() { close(c.finishing) })
	c.ctx, c.fail = context.WithCancelCause(p.ctx)
	return c
}

func (c *connection) abort() { c.fail(nil) }

func (c *connection) report(r Report) {
	r.Local, r.Remote, r.Time = c.local, c.remote, time.Now()
	r.Accepted, r.TLS = c.accepted, c.secure != nil
	c.pool.reports <- r
}

// reportEnd says nothing of an end that the owner asked for.
func (c *connection) reportEnd(err error, unsent [][]byte) {
	if err = cmp.Or(context.Cause(c.ctx), err); !errors.Is(err, context.Canceled) {
		c.report(Report{Err: cause(err), Unsent: unsent})
	}
}

// giveUp ends a connection that never carried a message.
func (c *connection) giveUp(err error) {
	c.pool.remove(c)
	var unsent [][]byte
	for len(c.queue) > 0 {
		unsent = append(unsent, <-c.queue)
	}
	c.reportEnd(err, unsent)
	c.abort()
}

func (c *connection) dial(fromPort uint16, to netip.AddrPort) {
	o := c.pool.options
	dialer := net.Dialer{Timeout: cmp.Or(o.DialPatience, o.Patience), LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(o.From, fromPort))}
	if fromPort != 0 {
		dialer.Control = reusePort
	}
	conn, err := dialer.DialContext(c.ctx, "tcp", to.String())
	for i := 0; i < portTries && fromPort != 0 && isTaken(err); i++ {
		time.Sleep(portPause)
		conn, err = dialer.DialContext(c.ctx, "tcp", to.String())
	}
	switch {
	case err == nil:
		c.local = endpoint(conn.LocalAddr())
		c.serve(conn.(*net.TCPConn))
	case fromPort != 0 && isTaken(err):
		c.dial(0, to)
	default:
		c.giveUp(err)
	}
}

func (c *connection) serve(raw *net.TCPConn) {
	defer c.abort()
	defer raw.Close()
	defer context.AfterFunc(c.ctx, func() {
		_ = raw.SetLinger(0) // or the system would deliver stale messages much later
		raw.Close()
	})()
	conn, err := c.secure.run(raw, c.accepted, c.pool.options.Patience)
	if err != nil {
		c.giveUp(err)
		return
	}
	var writer sync.WaitGroup
	c.pool.start(&writer, func() { c.write(conn) })
	err = c.read(conn)
	if !c.accepted {
		c.pool.remove(c) // the next message dials anew
	}
	c.reportEnd(err, nil) // once it is taken, the answer to the last message is queued
	c.pool.remove(c)
	if !errors.Is(err, io.EOF) {
		_ = raw.SetLinger(0)
		c.abort()
	}
	c.finish()
	writer.Wait()
}

func (c *connection) read(conn stream) error {
	o := c.pool.options
	in := &patientReader{conn: conn, idle: o.Idle}
	if c.accepted && o.Greeting > 0 {
		in.idle = 0
		_ = conn.SetReadDeadline(time.Now().Add(o.Greeting))
	}
	messages := bufio.NewScanner(in)
	messages.Buffer(nil, maxBuffer)
	messages.Split(c.split)
	heard := false
	for messages.Scan() {
		c.report(Report{Data: bytes.Clone(messages.Bytes())})
		in.idle, heard = o.Idle, true
	}
	err := cmp.Or(messages.Err(), io.EOF)
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return ErrIdle
	case !heard && c.secure != nil:
		return c.secure.explainEnd(err)
	}
	return err
}

func (c *connection) split(data []byte, atEOF bool) (int, []byte, error) {
	o := c.pool.options
	advance, message, err := o.Split(data, atEOF)
	if o.Ping != "" && bytes.HasPrefix(data[:advance], []byte(o.Ping)) {
		select {
		case c.pinged <- struct{}{}:
		default:
		}
	}
	return advance, message, err
}

// patientReader renews its deadline at each read once idle is set, so that
// keep-alive bytes between messages count.
type patientReader struct {
	conn net.Conn
	idle time.Duration
}

func (r *patientReader) Read(b []byte) (int, error) {
	if r.idle > 0 {
		_ = r.conn.SetReadDeadline(time.Now().Add(r.idle))
	}
	return r.conn.Read(b)
}

func (c *connection) write(conn stream) {
	for c.ctx.Err() == nil {
		var data []byte
		select {
		case data = <-c.queue:
			c.report(Report{Data: data, Outgoing: true}) // first, or the answer could overtake it
		case <-c.pinged:
			data = []byte(c.pool.options.Pong)
		case <-c.finishing:
			if len(c.queue) == 0 {
				_ = conn.CloseWrite() // a full close could reset what the peer has not read
				return
			}
			continue
		case <-c.ctx.Done():
			return
		}
		_ = conn.SetWriteDeadline(time.Now().Add(c.pool.options.Patience))
		if _, err := conn.Write(data); errors.Is(err, os.ErrDeadlineExceeded) {
			c.fail(errStalled)
		} else if err != nil {
			return // the reader learns of it too, after what has already arrived
		}
	}
}

// cause leaves out the addresses and the system call, which the owner knows or
// does not need.
func cause(err error) error {
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		return call.Err
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}
