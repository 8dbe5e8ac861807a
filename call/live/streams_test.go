package live

import (
	"io"
	"net"
	"net/netip"
	"testing"
	"time"

	"talkaround/wire/tcp"
	"talkaround/wire/udp"
	"talkaround/wire/wiretest"
)

// RFC 3261 18.2.2.
func TestAResponseOutlivesItsRequestsConnection(t *testing.T) {
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	at := netip.MustParseAddrPort("127.0.0.1:5060")
	link, err := udp.Open(udp.Options{Address: at.Addr()})
	must(err)
	defer link.Close()
	s := newStreams(link, tcp.Options{Patience: time.Minute})
	defer s.Close(0, func(tcp.Report) {})
	must(s.Listen(at))
	conn, err := net.Dial("tcp", at.String())
	must(err)
	// The Via's host is not ours to trust: only its port counts.
	_, err = io.WriteString(conn, "OPTIONS sip:a@b SIP/2.0\r\nVia: SIP/2.0/TCP [::1]:5999;branch=z9hG4bK1\r\n"+
		"From: <sip:c@d>;tag=1\r\nTo: <sip:a@b>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n")
	must(err)
	request := <-s.Reports()
	s.learn(request)
	conn.Close()
	<-s.Reports()
	eventually(t, "the connection is forgotten", func() bool { return !s.Has(request.Remote) })
	must(s.send(request.Remote, []byte("a response")))
	if r := <-s.Reports(); r.Remote.String() != "127.0.0.1:5999" {
		t.Errorf("it went to %s", r.Remote)
	}
}
