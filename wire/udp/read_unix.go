//go:build unix

package udp

import (
	"bytes"
	"errors"
	"net/netip"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// reader is a socket's descriptor. Only the link's owner reads from it or closes
// it, so the number cannot go stale under a read.
type reader struct {
	raw syscall.RawConn
	fd  int
}

func (s *socket) prepareReader() (err error) {
	if s.raw, err = s.conn.SyscallConn(); err != nil {
		return err
	}
	if err := s.raw.Control(func(fd uintptr) { s.fd = int(fd) }); err != nil {
		return err
	}
	if s.v4 != nil {
		err = s.v4.SetControlMessage(ipv4.FlagDst|ipv4.FlagInterface|ipv4.FlagTTL, true)
	} else {
		err = s.v6.SetControlMessage(ipv6.FlagDst|ipv6.FlagInterface|ipv6.FlagHopLimit, true)
	}
	askForDSCP(s.fd, s.v4 != nil)
	return errors.Join(err, unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_TIMESTAMP, 1))
}

// watch calls arrived whenever something arrives, until the socket is closed. It
// does so outside Read, where closing the socket would wait for ever. Read
// forgets what came before it began, so each begins with a call of look.
func (s *socket) watch(arrived, look func()) {
	var waited bool
	wait := func(uintptr) bool {
		if waited = !waited; waited {
			look()
		}
		return !waited
	}
	for s.raw.Read(wait) == nil {
		arrived()
	}
}

func (s *socket) stopReader() {}

// poller holds the buffers that reading reuses.
type poller struct {
	fds     []unix.PollFd
	sockets []*socket
	data    [1 << 16]byte
	// control follows a multiple of 8 octets, so its messages are aligned.
	control [256]byte
}

// readable lists the hungry sockets that have something, in one system call.
func (p *poller) readable(all map[netip.AddrPort]*socket) []*socket {
	p.fds, p.sockets = p.fds[:0], p.sockets[:0]
	for _, s := range all {
		if s.hungry() {
			p.fds = append(p.fds, unix.PollFd{Fd: int32(s.fd), Events: unix.POLLIN})
			p.sockets = append(p.sockets, s)
		}
	}
	if err := pollNow(p.fds); err != nil {
		return p.sockets // reading each tells the same, more slowly
	}
	ready := p.sockets[:0]
	for i, s := range p.sockets {
		if p.fds[i].Revents != 0 {
			ready = append(ready, s)
		}
	}
	return ready
}

// read returns nil if the socket has nothing.
func (p *poller) read(s *socket) (*arrival, error) {
	n, controlLen, from, err := receiveNow(s.fd, p.data[:], p.control[:])
	if errors.Is(err, unix.EAGAIN) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	a := &arrival{Datagram: Datagram{From: from, Data: bytes.Clone(p.data[:n])}}
	s.envelope(a, p.control[:controlLen])
	if a.at.IsZero() {
		a.at = time.Now()
	}
	return a, nil
}

// eachControl visits a datagram's control messages, and takes its time of arrival from them.
func eachControl(a *arrival, control []byte, visit func(level, kind int32, data []byte)) {
	for len(control) >= unix.CmsgLen(0) {
		h, data, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			return
		}
		// binary.Decode would use reflection, which delays every reply.
		if h.Level == unix.SOL_SOCKET && h.Type == unix.SCM_TIMESTAMP && len(data) >= int(unsafe.Sizeof(unix.Timeval{})) {
			a.at = time.Unix((*unix.Timeval)(unsafe.Pointer(&data[0])).Unix())
		} else if visit != nil {
			visit(h.Level, h.Type, data)
		}
		control = rest
	}
}
