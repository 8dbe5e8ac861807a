package udp

import (
	"bytes"
	"errors"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// fionbio makes a socket's plain reads return at once. Package net's overlapped ones still wait.
const fionbio = 0x8004667e

// reader is a socket's handle, which only the link's owner reads from or closes.
// x/net has no control messages on Windows, so the TTL is unknown. The destination
// is taken to be the endpoint: Windows gives a socket only the groups that it joined.
type reader struct {
	handle windows.Handle
	// drained signals that the owner has found the socket empty.
	drained, stopped chan struct{}
}

func (s *socket) prepareReader() error {
	s.drained, s.stopped = make(chan struct{}, 1), make(chan struct{})
	raw, err := s.conn.SyscallConn()
	if err != nil {
		return err
	}
	if err := raw.Control(func(fd uintptr) { s.handle = windows.Handle(fd) }); err != nil {
		return err
	}
	on, size := uint32(1), uint32(0)
	return windows.WSAIoctl(s.handle, fionbio, (*byte)(unsafe.Pointer(&on)), 4, nil, 0, &size, nil, 0)
}

var wsaPoll = windows.NewLazySystemDLL("ws2_32.dll").NewProc("WSAPoll")

// watch calls arrived whenever something waits, until the socket is closed. It
// only polls: a goroutine that read could be overtaken by another socket's, and
// under Wine even a pending peek hides a datagram from the owner.
func (s *socket) watch(arrived, _ func()) {
	// Closing the socket ends the poll. The timeout is for a close just before it.
	const readable, timeoutMS = 0x0100, 1000
	for {
		poll := struct {
			handle       windows.Handle
			asked, found int16
		}{handle: s.handle, asked: readable}
		// If this fails, so does the owner's read, which reports it.
		n, _, _ := wsaPoll.Call(uintptr(unsafe.Pointer(&poll)), 1, timeoutMS)
		select {
		case <-s.stopped:
			return
		default:
		}
		if int32(n) == 0 {
			continue
		}
		arrived()
		select {
		case <-s.stopped:
			return
		case <-s.drained:
		}
	}
}

func (s *socket) stopReader() { close(s.stopped) }

// poller holds the buffers that reading reuses.
type poller struct {
	sockets []*socket
	data    [1 << 16]byte
}

// readable lists every hungry socket; reading tells which have something.
func (p *poller) readable(all map[netip.AddrPort]*socket) []*socket {
	p.sockets = p.sockets[:0]
	for _, s := range all {
		if s.hungry() {
			p.sockets = append(p.sockets, s)
		}
	}
	return p.sockets
}

// read returns nil if the socket has nothing.
func (p *poller) read(s *socket) (*arrival, error) {
	n, source, err := windows.Recvfrom(s.handle, p.data[:], 0)
	// A reset only tells that an earlier datagram of ours did not arrive.
	if errors.Is(err, windows.WSAEWOULDBLOCK) || errors.Is(err, windows.WSAECONNRESET) || errors.Is(err, windows.WSAENETRESET) {
		raise(s.drained)
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	d := Datagram{To: s.at, Data: bytes.Clone(p.data[:n])}
	switch source := source.(type) {
	case *windows.SockaddrInet4:
		d.From = endpoint(netip.AddrFrom4(source.Addr), uint16(source.Port))
	case *windows.SockaddrInet6:
		d.From = endpoint(netip.AddrFrom16(source.Addr), uint16(source.Port))
	}
	return &arrival{Datagram: d, at: time.Now().Add(handicap(d.Data))}, nil
}

// handicap stands in for the time of arrival, which Windows does not tell. Of
// datagrams that wait together, it puts first the one that a sender sends first:
// signalling, then floor control, then voice, and last the Floor Release.
func handicap(data []byte) time.Duration {
	const step, app, floorRelease = 20 * time.Millisecond, 204, 4
	switch {
	case len(data) < 2 || data[0]>>6 != 2: // not RTP's version
		return 0
	case data[1] != app:
		return 2 * step
	case data[0]&0x0f == floorRelease:
		return 3 * step
	}
	return step
}
