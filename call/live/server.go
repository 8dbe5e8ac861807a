package live

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/call/server"
	"talkaround/wire"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
	"talkaround/wire/tcp"
	"talkaround/wire/udp"
)

// Server is the lab server at work. Its methods are safe from any goroutine.
type Server struct {
	// tls is zero unless the profile gives the server a certificate.
	sip, tls, voice, floor netip.AddrPort

	// These belong to the goroutine of run.
	journal
	clock
	core    *server.Server
	link    *udp.Link
	streams *streams
	// deaf is true while a socket is to be opened again.
	deaf bool

	stopping, stopped chan struct{}
	stop, closing     sync.Once
	closeErr          error
}

// Events yields what happens, as Radio.Events does. The channel is closed after
// the last event of Stop, or by Close.
func (s *Server) Events() <-chan call.Event { return s.feed.events }

// MarshalEvent is the event's JSON, where ready also has the server's addresses.
func (s *Server) MarshalEvent(e call.Event) ([]byte, error) {
	line, err := e.MarshalJSON()
	if err != nil || e.Kind != call.EventReady {
		return line, err
	}
	line = line[:len(line)-1]
	if s.tls.IsValid() {
		line = fmt.Appendf(line, `,"tls_address":"%s"`, s.tls)
	}
	return fmt.Appendf(line, `,"address":"%s","voice_address":"%s","floor_address":"%s"}`, s.sip, s.voice, s.floor), nil
}

// Stop asks the server to end, and never blocks.
func (s *Server) Stop() { s.stop.Do(func() { close(s.stopping) }) }

// Close does Stop, and waits until the sockets and the files are closed. It
// does not wait for a reader of Events.
func (s *Server) Close() error {
	s.closing.Do(func() {
		s.Stop()
		<-s.stopped
		s.feed.stop()
	})
	return s.closeErr
}

func (s *Server) run() {
	defer close(s.stopped)
	defer crash.Guard()
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	var retry <-chan time.Time
	for {
		if due, ok := s.core.Deadline(); ok {
			timer.Reset(due - s.now().Mono)
		} else {
			timer.Stop()
		}
		if s.deaf && retry == nil {
			retry = time.After(retryEvery)
		}
		select {
		case <-timer.C:
			s.catchUp()
		case <-retry:
			retry, s.deaf = nil, s.listen() != nil
		case <-s.link.Ready():
			s.receive()
		case r := <-s.streams.Reports():
			s.receiveStream(r)
		case <-s.orders.wake:
			for _, o := range s.orders.take() {
				o.report.Time = s.now().Wall
				s.publish(*o.report, true)
			}
		case <-s.stopping:
			s.streams.Close(partingGrace, s.recordStream)
			s.closeErr = errors.Join(s.link.Close(), s.closeJournal())
			return
		}
	}
}

func (s *Server) listen() error { return s.link.Listen([]netip.AddrPort{s.sip, s.voice, s.floor}) }

// catchUp does what is due, and returns the time.
func (s *Server) catchUp() call.Instant {
	now := s.now()
	if due, ok := s.core.Deadline(); ok && due <= now.Mono {
		s.apply(s.core.Advance(now))
	}
	return now
}

func (s *Server) receive() {
	g, ok, err := s.link.Receive()
	if err != nil {
		s.deaf = true
		s.complain(err.Error(), err)
	}
	if ok {
		now := s.catchUp()
		s.record(s.link.Arrived(), call.Packet(g))
		s.apply(s.core.Receive(now, call.Packet(g)))
	}
}

func (s *Server) receiveStream(r tcp.Report) {
	now := s.catchUp()
	s.recordStream(r)
	s.streams.learn(r)
	to := s.sip
	if r.TLS {
		to = s.tls
	}
	switch {
	case r.Outgoing:
	case r.Err == nil:
		s.apply(s.core.ReceiveStream(now, call.Packet{From: r.Remote, To: to, Data: r.Data}))
	case !r.Accepted:
		out := s.core.StreamFailed(now, r.Remote)
		if len(out.Packets) == 0 && r.Unsent != nil {
			s.complain(fmt.Sprintf("cannot reach %s over TCP: %v", r.Remote, r.Err), r.Err)
		}
		s.apply(out)
	case !r.Closed():
		s.complain(fmt.Sprintf("the %s connection from %s has ended: %v", r.Transport(), r.Remote, r.Err), r.Err)
	}
}

func (s *Server) complain(text string, cause error) {
	s.publish(call.Event{Time: s.now().Wall, Kind: call.EventNotice, Text: wire.Printable(text), Reason: wire.Printable(cause.Error())}, false)
}

func (s *Server) apply(out call.Output) {
	for _, p := range out.Packets {
		if err := s.send(p); err != nil {
			markUnsent(out.Events, p, err)
		}
	}
	for _, e := range out.Events {
		s.publish(e, false)
	}
}

func (s *Server) send(p call.Packet) error {
	if p.From == s.tls && !s.streams.Has(p.To) { // a dial would be plain
		return fmt.Errorf("the TLS connection from %s has ended", p.To)
	}
	if p.Transport == wire.TCP {
		return s.streams.send(p.To, p.Data)
	}
	return s.sendDatagram(p)
}

func (s *Server) record(at time.Time, p call.Packet) {
	if s.capture != nil {
		s.capture.Record(at, call.Identify(p, s.monpPort))
	}
}

// sendDatagram sends p, and records it if it left.
func (s *Server) sendDatagram(p call.Packet) error {
	at := time.Now()
	err := s.link.Send(udp.Datagram(p))
	if err == nil {
		s.record(at, p)
	}
	return err
}

// markUnsent corrects a step's claim to have sent p.
func markUnsent(events []call.Event, p call.Packet, err error) {
	if sipmsg.Is(p.Data) {
		p.Data = sipmsg.Redact(p.Data) // as events have it
	} else {
		p.Data = sdp.Redact(p.Data)
	}
	for i, e := range events {
		if e.Kind == call.EventSent && e.Frame != nil && e.Frame.To == p.To && bytes.Equal(e.Frame.Data, p.Data) {
			events[i].Kind = call.EventDropped
			events[i].Reason = wire.Printable(err.Error())
			events[i].Text = wire.Printable(e.Frame.Name) + " was not sent"
			return
		}
	}
}
