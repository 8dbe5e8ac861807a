package sipmsg_test

import (
	"bufio"
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"talkaround/wire/internal/codectest"
	"talkaround/wire/mcxml"
	"talkaround/wire/sdp"
	"talkaround/wire/sipmsg"
)

const (
	contact = `"Ann, <A>" <sip:ann@[::1]:5070;gr=5f2a;x=a,b>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3A7;a,b"`
	request = "INVITE sip:call-81@mc.example;gr=5f2a;lr SIP/2.0\r\n" +
		"v: SIP/2.0/UDP a;branch=z9hG4bK1, SIP/2.0/UDP b;branch=z9hG4bK2\r\n" +
		"f: <sip:ann@mc.example>;tag=1\r\nTO: sip:fire@mc.example\r\ni: 7\r\ncseq: 2\r\n INVITE\r\n" +
		"m: " + contact + "\r\n" +
		`warning: 399 h "120 not, \"affiliated\"", 399 h "plain"` + "\r\nl: 2\r\n\r\nhi"
)

func parse(t testing.TB, s string) *sipmsg.Message {
	t.Helper()
	m, err := sipmsg.Parse([]byte(s))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func encode(t testing.TB, m *sipmsg.Message) string {
	t.Helper()
	b, err := m.Append(nil)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

func expect[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestParseKeepsValuesWhole(t *testing.T) {
	b := []byte(request)
	m, err := sipmsg.Parse(b)
	if err != nil {
		t.Fatal(err)
	}
	clear(b)
	expect(t, m.URI, "sip:call-81@mc.example;gr=5f2a;lr")
	expect(t, m.Headers[3], sipmsg.Header{Name: "Call-ID", Value: "7"})
	expect(t, fmt.Sprintln(m.CSeq()), "2 INVITE\n")
	expect(t, m.Branch(), "z9hG4bK1")
	expect(t, len(m.All("via")), 2)
	expect(t, m.All("Contact"), []string{contact})
	expect(t, sipmsg.URI(contact), "sip:ann@[::1]:5070;gr=5f2a;x=a,b")
	expect(t, sipmsg.URI("sip:a@b;tag=1"), "sip:a@b")
	for name, want := range map[string]string{"gr": " false\n", "+g.3gpp.mcptt": " true\n", "+G.3gpp.icsi-ref": "urn%3A7;a,b true\n"} {
		expect(t, fmt.Sprintln(sipmsg.Param(contact, name)), want)
	}
	expect(t, m.Warnings(), []sipmsg.Warning{{Code: 120, Text: `not, "affiliated"`}, {Text: "plain"}})
	expect(t, string(m.Body), "hi")
	expect(t, parse(t, encode(t, m)), m)
}

func TestParseFailures(t *testing.T) {
	for _, c := range [][3]string{
		{"i: 7\r\n", "", "no Call-ID"},
		{"cseq: 2", "cseq: x", "CSeq is not"},
		{"l: 2", "l: 3", "shorter than Content-Length"},
		{"l: 2", "l: -2", "not a number"},
		{"l: 2", "l: 4000000000", "longer than 65535"},
		{"i: 7", "Authorization secret", "a header line is malformed"},
		{"l: 2", strings.Repeat("a: b\r\n", 256) + "l: 2", "more than 256 headers"},
		{" SIP/2.0\r", " HTTP/1.1\r", "first line"},
	} {
		if _, err := sipmsg.Parse([]byte(strings.Replace(request, c[0], c[1], 1))); !strings.Contains(fmt.Sprint(err), c[2]) {
			t.Errorf("got %v, want %q", err, c[2])
		}
	}
}

func TestAppendKeepsTextFromBecomingSIP(t *testing.T) {
	for _, m := range []sipmsg.Message{
		{Status: 200, Headers: []sipmsg.Header{{Name: "Subject", Value: "a\r\nVia: b"}}},
		{Status: 200, Headers: []sipmsg.Header{{Name: "A: b", Value: "c"}}},
		{Status: 200, Reason: "OK\n"},
		{Status: 200, Body: make([]byte, 65535)},
		{Status: 99},
		{Method: "BYE X", URI: "sip:a@b"},
		{Method: "BYE", URI: "sip:a@b>;x"},
		{Method: "BYE", URI: "sip:a b@c"},
		{Method: "BYE", URI: "sip:a@"},
		{Method: "BYE", URI: "*"},
	} {
		if b, err := m.Append([]byte("x")); err == nil || string(b) != "x" {
			t.Errorf("wrote %.80q", b)
		}
	}
}

func TestPartsSurviveTheirOwnBoundary(t *testing.T) {
	m := parse(t, request)
	m.SetParts(sipmsg.Part{Type: "a/b", Data: []byte("1")}, sipmsg.Part{Type: "c/d", Data: []byte("2")})
	inner := m.Body
	m.SetParts(sipmsg.Part{Type: "text/plain; charset=utf-8", Data: inner}, sipmsg.Part{Type: sipmsg.SDPType, Data: []byte("v=0\r\n")})
	m = parse(t, encode(t, m))
	expect(t, m.Part("Text/Plain"), inner)
	expect(t, string(m.Part(sipmsg.SDPType)), "v=0\r\n")
	expect(t, m.Part("c/d"), nil)
	m.SetParts(sipmsg.Part{Type: "c/d", Data: []byte("2")})
	expect(t, m.All("Content-Type"), []string{"c/d"})
	expect(t, string(m.Part("c/d")), "2")
}

func TestSplit(t *testing.T) {
	for _, c := range []struct {
		stream   string
		messages int
		fault    string
	}{
		{"\r\n\r\n" + request + request + "\r\n", 2, "<nil>"},
		{request + request[:len(request)-1], 1, "ends inside"},
		{request + "GET / HTTP/1.1\r\n", 1, "first line"},
		{strings.Replace(request, "l: 2", "l: 65535", 1), 0, "longer than"},
	} {
		for _, s := range []*bufio.Scanner{
			bufio.NewScanner(strings.NewReader(c.stream)), bufio.NewScanner(iotest.OneByteReader(strings.NewReader(c.stream))),
		} {
			s.Split(sipmsg.Split)
			n := 0
			for ; s.Scan(); n++ {
				expect(t, s.Text(), request)
			}
			if n != c.messages || !strings.Contains(fmt.Sprint(s.Err()), c.fault) {
				t.Errorf("%d messages and %v, want %d and %s", n, s.Err(), c.messages, c.fault)
			}
		}
	}
}

func TestRedact(t *testing.T) {
	for _, s := range []string{
		`Authorization: Digest username="ann", response="SECRET", nonce="n"`,
		"To: a\r\nproxy-authorization : Digest nonce=n,\r\n RESPONSE = SECRET\r\nTo: b",
		`Authorization: Digest response="SECRET`,
		"Authorization: Bearer SECRET\r\n",
		`<mcptt-access-token type="Normal"><mcpttString>SECRET</mcpttString></mcptt-access-token><a>kept</a>`,
		"<m:mcptt-access-token>\n<![CDATA[SECRET]]></m:mcptt-access-token>",
		"<mcptt-access-token>SECRET",
		`WWW-Authenticate: Digest nonce="a/ck=", ck="SECRET",ik=SECRET, algorithm=AKAv1-MD5`,
		"proxy-authenticate: Digest\n CK = \"SECRET\",\n\tIK=\"SECRET",
		"Security-Server: ipsec-3gpp;ck=SECRET;port-c=1",
		"Refer-To: <sip:a@b?body=a%3Dcrypto%3A1%20S%20inline%3ASECRET%0D%0A>",
		"Refer-To: <sip:c@d?body=a%3Dkey-mgmt:mikey%20SECRET>",
		"Refer-To: <sip:c@d?body=v%3D0%0D%0Ak=clear%3ASECRET>",
		"c: application/mikey\r\n\r\nSECRET",
		"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:SECRET|2^20|1:4;INLINE:SECRET|2^20|2:4 FEC_KEY=inline:SECRET\r\n",
		"a=acap:1 crypto:1 S inline: SECRET\nk=clear:SECRET\nK=base64:SECRET\r\nk=SECRET\nk=prompt\n",
		"a=key-mgmt:mikey SECRET\r\n a=KEY-MGMT: mikey SECRET\na=ice-pwd:SECRET\na=maxptime:20\n",
		`<mcptt-access-token type="Normal"/><a>kept</a>`,
	} {
		b := []byte(s)
		expect(t, string(sipmsg.Redact(b)), strings.ReplaceAll(s, "SECRET", "xxxxxx"))
		expect(t, string(b), s)
	}
}

func TestNameAndSummary(t *testing.T) {
	m := parse(t, request)
	info := mcxml.Info{RequestURI: "sip:fire@x", Emergency: new(true), Peril: new(false), Alias: "sip:engine5@x"}
	m.SetParts(sipmsg.Part{Type: mcxml.InfoType, Data: info.Marshal()})
	m.Method, m.Status, m.Reason = "", 200, "O K"
	m.Set("Warning", `399 h "123 joined"`)
	expect(t, sipmsg.Name([]byte(encode(t, m))), "200 O K")
	expect(t, sipmsg.Name([]byte(request)), "INVITE")
	expect(t, m.Summary(), `to INVITE, group sip:fire@x, emergency, no imminent peril, alias sip:engine5@x, warning 123 "joined"`)
}

func FuzzParse(f *testing.F) {
	m := parse(f, request)
	m.SetParts(sipmsg.Part{Type: mcxml.InfoType, Data: mcxml.Info{Alias: "a"}.Marshal()}, sipmsg.Part{Type: sipmsg.SDPType})
	f.Add([]byte(encode(f, m)))
	f.Add([]byte("SIP/2.0 200 OK\r\nAuthorization: Digest response=1" + request[strings.Index(request, "\r"):]))
	for _, e := range wrappings {
		f.Add([]byte(invite(e.wrap(offer))))
	}
	for cut := 0; cut <= len(request); cut += 9 {
		f.Add([]byte(request[:cut]))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		fields, err := sipmsg.Dissect(b)
		if codectest.Fields(t, fields, len(b)); err != nil {
			_ = codectest.DecodeError(t, err, len(b))
		}
		for _, f := range fields {
			if f.Key == "sdp" && string(sdp.Redact([]byte(f.Text))) != f.Text {
				t.Fatalf("a key is left in %q", f.Text)
			}
		}
		codectest.Printable(t, sipmsg.Name(b))
		if clean := sipmsg.Redact(b); len(clean) < len(b) {
			t.Fatalf("Redact left %d octets of %d", len(clean), len(b))
		}
		if n, message, _ := sipmsg.Split(b, false); n > len(b) || !bytes.HasSuffix(b[:n], message) {
			t.Fatalf("Split took %d octets for %q", n, message)
		}
		m, err := sipmsg.Parse(b)
		if err != nil {
			return
		}
		codectest.Printable(t, m.Summary())
		if out, err := m.Append(nil); err == nil {
			again := parse(t, string(out))
			if again.URI != m.URI || !slices.Equal(again.Headers, m.Headers) || !bytes.Equal(again.Body, m.Body) {
				t.Fatalf("%+v came back as %+v", m, again)
			}
		}
	})
}
