package live

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"talkaround/profile"
	"talkaround/wire/wiretest"
)

// refuseOnce answers the first request at the server's port with a 403 that has a warning.
func refuseOnce(t *testing.T, transport, warning string) {
	const at = "127.0.0.1:5060"
	request := make([]byte, 1<<16)
	refusal := func(n int) []byte {
		copied := regexp.MustCompile(`(?m)^(Via|From|To|Call-ID|CSeq):.*\n`).FindAllString(string(request[:n]), -1)
		return fmt.Appendf(nil, "SIP/2.0 403 Forbidden\r\n%sWarning: 399 lab %q\r\nContent-Length: 0\r\n\r\n", strings.Join(copied, ""), warning)
	}
	if transport == "udp" {
		conn, err := net.ListenPacket("udp", at)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		go func() {
			if n, from, err := conn.ReadFrom(request); err == nil {
				_, _ = conn.WriteTo(refusal(n), from)
			}
		}()
		return
	}
	listener, err := net.Listen("tcp", at)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			n, _ := conn.Read(request)
			_, _ = conn.Write(refusal(n))
			<-t.Context().Done()
		}
	}()
}

func TestATokenThatTheServerQuotesStaysOutOfTheFiles(t *testing.T) {
	wiretest.Parallel(t)
	if !wiretest.Namespace(t) {
		return
	}
	const token = "a-token-of-some-length"
	for _, transport := range []string{"udp", "tcp"} {
		dir := t.TempDir()
		file := func(name string) string { return filepath.Join(dir, name) }
		read := func(name string) string {
			text, _ := os.ReadFile(file(name)) // a file that is missing lacks the warning
			return string(text)
		}
		if err := os.WriteFile(file("token"), []byte(token), 0o600); err != nil {
			t.Fatal(err)
		}
		refuseOnce(t, transport, "we do not take "+token)
		p := profile.Builtin("")
		p.Server.Address, p.Server.TCP, p.Server.TokenFile = "127.0.0.1:5060", transport == "tcp", file("token")
		r := open(t, Options{Profile: p, Log: file("log"), Capture: file("capture")})
		do(t, r, "online")
		eventually(t, "the refusal is logged", func() bool { return strings.Contains(read("log"), "we do not take") })
		if err := r.Close(); err != nil {
			t.Fatal(err)
		}
		for _, name := range []string{"log", "capture"} {
			if text := read(name); strings.Contains(text, token) || !strings.Contains(text, "we do not take xxx") {
				t.Errorf("over %s, the %s has the token, or lacks the warning", transport, name)
			}
		}
	}
}
