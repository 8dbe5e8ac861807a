package e2e

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"talkaround/wire/wiretest"
)

const plainServer, tlsServer = "address = '127.0.0.1:5060'\n", "address = '127.0.0.1:5061'\ntransport = 'tls'\n"

// accessProfile has one group. server goes in its table, and more at the end.
func accessProfile(t *testing.T, user, server, more string) string {
	t.Helper()
	return writeFile(t, fmt.Sprintf(`[user]
id = "sip:%s@example.org"
[server]
%s
%s
[[group]]
id = "sip:north@example.org"
address = "239.255.0.1"
%s
`, user, patientServer, server, more))
}

func tokenOf(user string) string { return "s3cr3t-of-" + user }

func tlsKeys(ca, own wiretest.Certificate) string {
	return fmt.Sprintf("ca_file = %q\ncert_file = %q\nkey_file = %q\n", ca.File, own.File, own.KeyFile)
}

// labTable makes the lab server demand a certificate over TLS, and a token of these users.
func labTable(t *testing.T, ca wiretest.Certificate, more string, users ...string) string {
	t.Helper()
	table := "[lab]\n" + tlsKeys(ca, ca.Issue(t, "127.0.0.1", time.Hour)) + more
	for _, user := range users {
		table += fmt.Sprintf("\n[[lab.user]]\nid = 'sip:%s@example.org'\ntoken = %q", user, tokenOf(user))
	}
	return table
}

// optionsRequest is a request for the first handset on loopback.
func optionsRequest(transport string) string {
	return "OPTIONS sip:ann@127.0.0.2:5070 SIP/2.0\r\nVia: SIP/2.0/" + transport + " 127.0.0.1:5060;branch=z9hG4bK1\r\nMax-Forwards: 70\r\n" +
		"From: <sip:mcptt@example.org>;tag=1\r\nTo: <sip:ann@example.org>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n"
}

func connectTo(t *testing.T, network, address string) net.Conn {
	t.Helper()
	conn, err := net.Dial(network, address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	return conn
}

// RFC 3261 18.2.1 and 18.2.2.
func TestTheContactTakesTCP(t *testing.T) {
	eachTransport(t, func(t *testing.T, transport string) {
		profile := accessProfile(t, "ann", plainServer+"transport = '"+transport+"'", "")
		startServer(t, "--profile", profile)
		h := startHandset(t, "--profile", profile)
		h.do("online")
		h.until(affiliated)
		conn := connectTo(t, "tcp", "127.0.0.2:5070")
		_, _ = io.WriteString(conn, optionsRequest("TCP"))
		if line, err := bufio.NewReader(conn).ReadString('\n'); !strings.HasPrefix(line, "SIP/2.0 200") {
			t.Fatalf("on the request's connection: %q, %v", line, err)
		}
		_, _ = io.WriteString(conn, "not SIP\r\n\r\n")
		h.awaitText("dropped", "neither a request nor a response")
	})
}

// RFC 3261 18.1.1.
func TestALongRequestTakesTCPIfItCan(t *testing.T) {
	cases := map[string]func(*testing.T){}
	for name, rule := range map[string]string{"open": "accept", "refused": "reject with tcp reset", "filtered": "drop"} {
		cases[name] = func(t *testing.T) {
			nft(t, "table ip t { chain in { type filter hook input priority 0; tcp dport { 5060, 5070 } "+rule+"; }; }")
			server := startServer(t, "--profile", accessProfile(t, "lab", plainServer, ""))
			var ann, bob *handset
			for user, h := range map[string]**handset{"ann": &ann, "bob": &bob} {
				*h = startHandset(t, "--profile", accessProfile(t, user, plainServer, ""))
				(*h).do("online")
				(*h).until(affiliated)
			}
			ann.do("call")
			bob.until(inServersCall("basic"))
			server.hear("received", `"message":"INVITE"`)
			longest := 0
			for _, h := range []*handset{server, bob} {
				for _, e := range h.seen {
					if data := frameText(e); e.Event == "received" && bytes.HasPrefix(data, []byte("INVITE")) {
						longest = max(longest, len(data))
						via := regexp.MustCompile(`Via: SIP/2.0/(\w+)`).FindSubmatch(data)[1]
						if byTCP := strings.Contains(e.line, `"transport":"tcp"`); byTCP != (name == "open" && len(data) > 1300) || byTCP != (string(via) == "TCP") {
							t.Errorf("%d octets, by TCP: %t, with a Via of %s", len(data), byTCP, via)
						}
					}
				}
			}
			if longest <= 1300 {
				t.Errorf("the longest INVITE has only %d octets", longest)
			}
		}
	}
	isolatedCases(t, cases)
}

// TS 24.379 4.10.
func TestTheClientIDOutlastsARestart(t *testing.T) {
	if !isolated(t) {
		return
	}
	idOf := func(user string) string {
		h := startHandset(t, "--profile", accessProfile(t, user, plainServer, ""))
		defer h.stop()
		h.do("online")
		return string(regexp.MustCompile(`urn:uuid:[\da-f-]{36}`).Find(frameText(h.await("sent"))))
	}
	if first, again, other := idOf("ann"), idOf("ann"), idOf("bob"); first == "" || again != first || other == first {
		t.Errorf("Ann had %q, then %q, and Bob %q", first, again, other)
	}
}

func TestTLSWithATokenThatChanges(t *testing.T) {
	if !isolated(t) {
		return
	}
	ca, dir := wiretest.Authority(t, "lab CA"), t.TempDir()
	token, capture := filepath.Join(dir, "token"), filepath.Join(dir, "ann.pcapng")
	lab := accessProfile(t, "lab", plainServer, labTable(t, ca, "", "ann"))
	server := startServer(t, "--profile", lab)
	h := startHandset(t, "--capture", capture, "--profile",
		accessProfile(t, "ann", tlsServer+tlsKeys(ca, ca.Issue(t, "ann", time.Hour))+fmt.Sprintf("token_file = %q", token), ""))
	put := func(text string) {
		if err := os.WriteFile(token, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	h.hear("notice", "token_file .* cannot be read")
	put(tokenOf("nobody"))
	h.do("online")
	h.hear("refused", "token.*403")
	put("\ufeffBearer " + tokenOf("ann") + "\r\n")
	h.until(affiliated)

	_, _ = io.WriteString(connectTo(t, "udp", "127.0.0.2:5070"), optionsRequest("UDP"))
	h.hear("dropped", "not come inside TLS")
	if conn, err := net.Dial("tcp", "127.0.0.2:5070"); err == nil {
		conn.Close()
		t.Error("plain TCP is taken beside TLS")
	}

	server.stop()
	h.hear("notice", "closed the TLS connection|TLS connection .* broke")
	h.stop()
	shown := expectRun(t, "", exitDone, `(?s)REGISTER.*SIP/2.0/TLS.*PUBLISH.*NOTIFY`, "decode", capture)
	if !strings.Contains(fileText(capture), "inside TLS") {
		t.Error("the capture does not say that it was decrypted")
	}
	shown += fileText(capture)
	for _, e := range append(h.seen, server.seen...) {
		shown += e.line + string(frameText(e))
	}
	if strings.Contains(shown, tokenOf("")) {
		t.Error("a token is shown")
	}
}

func TestDoctorNamesTheStepThatFails(t *testing.T) {
	if !isolated(t) {
		return
	}
	ca, other := wiretest.Authority(t, "lab CA"), wiretest.Authority(t, "another CA")
	right := fmt.Sprintf("password = %q\n", password)
	server := startServer(t, "--profile", accessProfile(t, "lab", plainServer+right, labTable(t, ca, "", "ann")))
	own := ca.Issue(t, "ann", time.Hour)
	secure := tlsServer + tlsKeys(ca, own) + right
	token := func(text string) string { return fmt.Sprintf("token_file = %q\n", writeFile(t, text)) }

	good := accessProfile(t, "ann", secure+token(tokenOf("ann")), "")
	if err := os.Chmod(own.KeyFile, 0o644); err != nil {
		t.Fatal(err)
	}
	expectDiagnosis(t, 0, `warn +access .*key.pem holds a key but is not private`, "--profile", good)
	_, _ = io.WriteString(connectTo(t, "udp", "127.0.0.1:5060"), optionsRequest("UDP"))
	if e := server.next(); !strings.Contains(e.line, "OPTIONS") {
		t.Errorf("the doctor was not asked, yet the server has %s", e.line)
	}
	expectDiagnosis(t, 0, `ok +resolve .*\nok +connect .*\nok +tls .*\nok +register .*\nok +token .*\nok +affiliate .*north`, "--online", "--profile", good)

	for _, c := range []struct{ server, more, want string }{
		{"address = 'mcptt.invalid:5060'", "", "resolve +cannot find"},
		{"address = '127.0.0.1:5999'\ntransport = 'tcp'", "", "connect .*refused"},
		{tlsServer + "ca_file = 'lost.pem'", "", "tls +server.ca_file .*lost.pem cannot be read"},
		{tlsServer + tlsKeys(other, own), "", "tls .*unknown certificate authority.*lab CA"},
		{secure + "tls_name = 'mc.example.org'", "", "tls .*another name"},
		{tlsServer + fmt.Sprintf("ca_file = %q", ca.File), "", "tls .*demands a client certificate"},
		{plainServer + "transport = 'tls'", "", "tls .*does not speak TLS"},
		{plainServer + "password = 'wrong'", "", "register .*password"},
		{secure + token("stale"), "", "token .*token"},
		{secure + token(""), "", "token .*empty"},
		{secure, "", "token .*token_file"},
		{secure + token(tokenOf("ann")), "[[group]]\nid = 'sip:west@example.org'\naddress = '239.255.0.2'", "affiliate .*west"},
	} {
		expectAilment(t, c.want, "--online", "--profile", accessProfile(t, "ann", c.server, c.more))
	}
}

func TestAHandsetRegistersAgainWhenItsConnectionEnds(t *testing.T) {
	if !isolated(t) {
		return
	}
	startServer(t, "--profile", accessProfile(t, "lab", plainServer, ""))
	front, err := net.Listen("tcp", "127.0.0.1:5999")
	if err != nil {
		t.Fatal(err)
	}
	defer front.Close()
	_ = front.(*net.TCPListener).SetDeadline(time.Now().Add(patience)) // sooner than the keep-alive
	h := startHandset(t, "--profile", accessProfile(t, "ann", "address = '127.0.0.1:5999'\ntransport = 'tcp'", ""))
	h.do("online")
	for range 2 {
		near, err := front.Accept()
		if err != nil {
			t.Fatal(err)
		}
		far := connectTo(t, "tcp", "127.0.0.1:5060")
		go func() { _, _ = io.Copy(near, far) }()
		go func() { _, _ = io.Copy(far, near) }()
		h.awaitText("received", "to REGISTER")
		h.until(affiliated)
		near.Close()
	}
	if h.count("state", "out of coverage") > 0 {
		t.Error("coverage was lost")
	}
}

func TestOneProfileServesBothEndsOfTLS(t *testing.T) {
	if !isolated(t) {
		return
	}
	ca := wiretest.Authority(t, "lab CA")
	profile := accessProfile(t, "ann", tlsServer+tlsKeys(ca, ca.Issue(t, "ann", time.Hour)), labTable(t, ca, ""))
	h := startHandset(t, "--profile", profile)
	h.do("online")
	h.hear("state", `out of coverage \(cannot reach .* over TLS: connection refused`)
	startServer(t, "--profile", profile)
	h.do("offline\nonline")
	h.until(affiliated)
}
