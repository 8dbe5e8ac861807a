package tcp

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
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

var errStalled = errors.New("the peer takes no more")

// connection has one goroutine that reads and one that writes.
type connection struct {
	pool          *Pool
	local, remote netip.AddrPort
	queue         chan []byte
	// finishing is closed by finish, once nothing more will be queued.
	finishing chan struct{}
	finish    func()
	// ctx ends the connection at once. Its cause is that of a failed write.
	ctx  context.Context
	fail context.CancelCauseFunc
}

func newConnection(p *Pool, remote netip.AddrPort) *connection {
	c := &connection{pool: p, remote: remote, queue: make(chan []byte, maxQueued), finishing: make(chan struct{})}
	c.finish = sync.OnceFunc(func() { close(c.finishing) })
	c.ctx, c.fail = context.WithCancelCause(p.ctx)
	return c
}

func (c *connection) abort() { c.fail(nil) }

func (c *connection) report(r Report) {
	r.Local, r.Remote, r.Time = c.local, c.remote, time.Now()
	c.pool.reports <- r
}

// reportEnd says nothing of an end that the owner asked for.
func (c *connection) reportEnd(err error) {
	if err = cmp.Or(context.Cause(c.ctx), err); !errors.Is(err, context.Canceled) {
		c.report(Report{Err: cause(err)})
	}
}

func (c *connection) dial(to netip.AddrPort) {
	o := c.pool.options
	dialer := net.Dialer{Timeout: o.Patience, LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(o.From, 0))}
	conn, err := dialer.DialContext(c.ctx, "tcp", to.String())
	if err != nil {
		c.pool.remove(c)
		c.reportEnd(err)
		c.abort()
		return
	}
	c.serve(conn.(*net.TCPConn))
}

func (c *connection) serve(conn *net.TCPConn) {
	c.local = endpoint(conn.LocalAddr())
	defer c.abort()
	defer conn.Close()
	defer context.AfterFunc(c.ctx, func() {
		_ = conn.SetLinger(0) // or the system would deliver stale messages much later
		conn.Close()
	})()
	var writer sync.WaitGroup
	writer.Go(func() { c.write(conn) })
	err := c.read(conn)
	if c.pool.options.From.IsValid() {
		c.pool.remove(c) // the next message dials anew
	}
	c.reportEnd(err) // once it is taken, the answer to the last message is queued
	c.pool.remove(c)
	if !errors.Is(err, io.EOF) {
		_ = conn.SetLinger(0)
		c.abort()
	}
	c.finish()
	writer.Wait()
}

func (c *connection) read(conn *net.TCPConn) error {
	o := c.pool.options
	in := &patientReader{conn: conn}
	_ = conn.SetReadDeadline(time.Now().Add(cmp.Or(o.Greeting, o.Idle)))
	messages := bufio.NewScanner(in)
	messages.Buffer(nil, maxBuffer)
	messages.Split(o.Split)
	for messages.Scan() {
		c.report(Report{Data: bytes.Clone(messages.Bytes())})
		in.idle = o.Idle
	}
	if errors.Is(messages.Err(), os.ErrDeadlineExceeded) {
		return ErrIdle
	}
	return cmp.Or(messages.Err(), io.EOF)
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

func (c *connection) write(conn *net.TCPConn) {
	for c.ctx.Err() == nil {
		select {
		case data := <-c.queue:
			c.report(Report{Data: data, Outgoing: true}) // first, or the answer could overtake it
			_ = conn.SetWriteDeadline(time.Now().Add(c.pool.options.Patience))
			if _, err := conn.Write(data); errors.Is(err, os.ErrDeadlineExceeded) {
				c.fail(errStalled)
			} else if err != nil {
				return // the reader learns of it too, after what has already arrived
			}
		case <-c.finishing:
			if len(c.queue) == 0 {
				_ = conn.CloseWrite() // a full close could reset what the peer has not read
				return
			}
		case <-c.ctx.Done():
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
