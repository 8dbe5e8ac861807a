package tcp

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"talkaround/wire/wiretest"
)

func pair(t *testing.T, c wiretest.Certificate) []tls.Certificate {
	t.Helper()
	loaded, err := tls.LoadX509KeyPair(c.File, c.KeyFile)
	if err != nil {
		t.Fatal(err)
	}
	return []tls.Certificate{loaded}
}

func roots(c wiretest.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	text, _ := os.ReadFile(c.File)
	pool.AppendCertsFromPEM(text)
	return pool
}

// outcome is the first report that is not of our own message.
func outcome(t *testing.T, client *Pool) Report {
	t.Helper()
	for {
		if r := next(t, client); !r.Outgoing {
			return r
		}
	}
}

func TestTLSNamesTheCauseOfAFailure(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	const host = "127.0.0.1"
	ca, other := wiretest.Authority(t, "ours"), wiretest.Authority(t, "theirs")
	good := pair(t, ca.Issue(t, host, time.Hour))
	for name, c := range map[string]struct {
		server, client []tls.Certificate
		demand         tls.ClientAuthType
		want           error
	}{
		"good":         {server: good},
		"mutual":       {good, pair(t, ca.Issue(t, "ann", time.Hour)), tls.RequireAndVerifyClientCert, nil},
		"unknown CA":   {server: pair(t, other.Issue(t, host, time.Hour)), want: ErrUnknownCA},
		"wrong name":   {server: pair(t, ca.Issue(t, "mc.example.org", time.Hour)), want: ErrWrongName},
		"expired":      {server: pair(t, ca.Issue(t, host, -time.Hour)), want: ErrOutOfDate},
		"demanded":     {good, nil, tls.RequireAndVerifyClientCert, ErrCertNeeded},
		"ours refused": {good, pair(t, other.Issue(t, "ann", time.Hour)), tls.RequireAndVerifyClientCert, ErrCertRefused},
	} {
		for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
			server, client := New(lines()), dialling(lines())
			if err := server.ListenTLS(serverAt, &tls.Config{Certificates: c.server, ClientAuth: c.demand, ClientCAs: roots(ca), MaxVersion: version}); err != nil {
				t.Fatal(err)
			}
			client.Secure(&tls.Config{RootCAs: roots(ca), ServerName: host, Certificates: c.client}, 5070)
			if c.want == nil {
				if r := pass(t, client, server, serverAt, "one"); !r.TLS || r.Remote.Port() != 5070 {
					t.Errorf("%s: %+v", name, r)
				}
			} else if send(t, client, serverAt, "one"); !errors.Is(outcome(t, client).Err, c.want) {
				t.Errorf("%s, %s: not %v", name, tls.VersionName(version), c.want)
			}
			shut(client)
			shut(server)
		}
	}
}

func TestTLSToAPlainPort(t *testing.T) {
	if !wiretest.Namespace(t) {
		return
	}
	listener, err := net.Listen("tcp", serverAt.String())
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	for name, behave := range map[string]func(net.Conn){
		"answers":  func(c net.Conn) { _, _ = io.WriteString(c, "SIP/2.0 400 Bad Request\r\n\r\n") },
		"hangs up": func(c net.Conn) { c.Close() },
		"waits":    func(net.Conn) {},
	} {
		o := lines()
		o.DialPatience, o.Patience = patience, time.Hour // or running out of it would hide the other causes
		if name == "waits" {
			o.Patience = 20 * time.Millisecond
		}
		client := dialling(o)
		client.Secure(&tls.Config{ServerName: "x"}, 0)
		send(t, client, serverAt, "secret")
		conn, err := listener.Accept()
		if err != nil {
			t.Fatal(err)
		}
		behave(conn)
		if r := next(t, client); !errors.Is(r.Err, ErrNotTLS) || len(r.Unsent) != 1 {
			t.Errorf("a peer that %s: %+v", name, r)
		}
		conn.Close()
		shut(client)
	}
}
