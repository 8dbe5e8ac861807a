package tcp

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/netip"
	"syscall"
	"testing"
	"time"

	"talkaround/wire/sipmsg"
	"talkaround/wire/wiretest"
)

const patience = 20 * time.Second // only bounds a test that is failing

var (
	serverAt = netip.MustParseAddrPort("127.0.0.1:5060")
	clientAt = netip.MustParseAddr("127.0.0.2")
)

func lines() Options { return Options{Split: bufio.ScanLines, Patience: patience, Idle: patience} }

func listening(t *testing.T, o Options) *Pool {
	t.Helper()
	p := New(o)
	if err := p.Listen(serverAt); err != nil {
		t.Fatal(err)
	}
	return p
}

func dialling(o Options) *Pool {
	o.From = clientAt
	return New(o)
}

func shut(p *Pool) { p.Close(0, func(Report) {}) }

func next(t *testing.T, p *Pool) Report {
	t.Helper()
	select {
	case r := <-p.Reports():
		return r
	case <-time.After(patience):
		t.Fatal("no report")
		return Report{}
	}
}

func send(t *testing.T, p *Pool, to netip.AddrPort, line string) {
	t.Helper()
	if err := p.Send(to, []byte(line+"\n")); err != nil {
		t.Fatal(err)
	}
}

// pass sends a line, and returns the receiver's report of it.
func pass(t *testing.T, from, to *Pool, at netip.AddrPort, line string) Report {
	t.Helper()
	send(t, from, at, line)
	out, in := next(t, from), next(t, to)
	if !out.Outgoing || string(in.Data) != line || in.Remote != out.Local {
		t.Fatalf("sent %+v, received %+v", out, in)
	}
	return in
}

func connect(t *testing.T) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", serverAt.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func TestDialsOnDemandAndAgainAfterABreak(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	client := dialling(lines())
	defer shut(client)
	send(t, client, serverAt, "lost")
	if r := next(t, client); !errors.Is(r.Err, syscall.ECONNREFUSED) || len(r.Unsent) != 1 {
		t.Fatalf("with no server: %+v", r)
	}
	for range 2 {
		server := listening(t, lines())
		peer := pass(t, client, server, serverAt, "one").Remote
		pass(t, server, client, peer, "two")
		if again := pass(t, client, server, serverAt, "three").Remote; again != peer || peer.Addr() != clientAt {
			t.Fatalf("came from %s, then %s", peer, again)
		}
		shut(server)
		if r := next(t, client); r.Err == nil {
			t.Fatalf("after the server's end: %+v", r)
		}
	}
}

func TestAPeerMayDialThePortThatWeCameFrom(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	contact := netip.AddrPortFrom(clientAt, 5070)
	server, client, rival := listening(t, lines()), dialling(lines()), dialling(lines())
	defer shut(server)
	defer shut(client)
	defer shut(rival)
	if err := client.Listen(contact); err != nil {
		t.Fatal(err)
	}
	client.DialFromListener()
	if from := pass(t, client, server, serverAt, "register").Remote; from != contact {
		t.Fatalf("came from %s, want %s", from, contact)
	}
	pass(t, rival, client, contact, "invite")
	if err := rival.Listen(contact); !errors.Is(err, syscall.EADDRINUSE) {
		t.Fatalf("a second listener on the shared port: %v", err)
	}
}

func TestCloseLetsTheLastMessagesLeave(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	server, client := listening(t, lines()), dialling(lines())
	defer shut(server)
	send(t, client, serverAt, "bye")
	answer := make(chan string, 1)
	go func() {
		var last Report
		client.Close(patience, func(r Report) {
			if r.Data != nil {
				last = r
			}
		})
		answer <- string(last.Data)
	}()
	r := next(t, server)
	send(t, server, r.Remote, "ok "+string(r.Data))
	if a, b := next(t, server), next(t, server); !errors.Is(errors.Join(a.Err, b.Err), io.EOF) {
		t.Fatalf("no clean end: %+v %+v", a, b)
	}
	if got := <-answer; got != "ok bye" {
		t.Fatalf("the last message was %q", got)
	}
}

func TestSilentConnectionEnds(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	o := lines()
	o.Greeting = 20 * time.Millisecond
	server := listening(t, o)
	defer shut(server)
	connect(t)
	if r := next(t, server); !errors.Is(r.Err, ErrIdle) {
		t.Fatalf("%+v", r)
	}
}

func TestPeerThatReadsNothingNeverBlocksTheOwner(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	o := lines()
	o.Patience = 50 * time.Millisecond
	server := listening(t, o)
	defer shut(server)
	_, _ = io.WriteString(connect(t), "hello\n")
	peer, large := next(t, server).Remote, make([]byte, 1<<20)
	// The system's buffers take a few messages besides those that are queued.
	for n := 0; server.Send(peer, large) == nil; n++ {
		if n > maxQueued+16 {
			t.Fatal("the queue has no bound")
		}
	}
	r := next(t, server)
	for r.Outgoing {
		r = next(t, server)
	}
	if !errors.Is(r.Err, errStalled) {
		t.Fatalf("ended with %v", r.Err)
	}
}

func TestConnectionsAreBounded(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	server := listening(t, lines())
	defer shut(server)
	var last net.Conn
	for range maxConnections + 1 {
		last = connect(t)
	}
	if r := next(t, server); r.Err == nil || r.Remote != endpoint(last.LocalAddr()) {
		t.Fatalf("%+v", r)
	}
}

func TestOtherHostsAreTurnedAway(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	server, client := listening(t, lines()), dialling(lines())
	defer shut(server)
	defer shut(client)
	server.AcceptOnly(clientAt)
	connect(t)
	if r := next(t, server); r.Err == nil {
		t.Fatalf("%+v", r)
	}
	pass(t, client, server, serverAt, "one")
}

func TestPingGetsAPong(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	o := lines()
	o.Split, o.Ping, o.Pong = sipmsg.Split, "\r\n\r\n", "\r\n"
	defer shut(listening(t, o))
	conn := connect(t)
	_ = conn.SetDeadline(time.Now().Add(patience))
	_, _ = io.WriteString(conn, o.Ping)
	if got, err := bufio.NewReader(conn).ReadString('\n'); got != o.Pong {
		t.Fatalf("got %q, %v", got, err)
	}
}

func TestAPanicReachesTheGuard(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	caught := make(chan any, 1)
	o := lines()
	o.Split = func([]byte, bool) (int, []byte, error) { panic("trap") }
	o.Guard = func() {
		if cause := recover(); cause != nil {
			caught <- cause
		}
	}
	defer shut(listening(t, o))
	_, _ = io.WriteString(connect(t), "one\n")
	select {
	case <-caught:
	case <-time.After(patience):
		t.Fatal("the guard caught nothing")
	}
}
