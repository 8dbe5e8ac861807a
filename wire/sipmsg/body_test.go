package sipmsg_test

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/base64"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"talkaround/wire/internal/codectest"
	"talkaround/wire/sipmsg"
)

const (
	key     = "PS1uQCVeeCFCanVmcjkpPywjNWhcYD0mXXtxaVBR"
	sdpText = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=audio 4000 RTP/SAVP 99\r\n" +
		"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + key + "\r\n"
)

var (
	noKey = strings.Repeat("x", len(key))
	offer = entity{"Content-Type: application/sdp\r\n", sdpText}
)

// entity is a body with the headers that describe it.
type entity struct{ headers, body string }

func invite(e entity) string {
	return fmt.Sprintf("INVITE sip:a@b SIP/2.0\r\nVia: SIP/2.0/UDP a\r\nFrom: <sip:a@b>\r\nTo: <sip:a@b>\r\nCall-ID: 1\r\n"+
		"CSeq: 1 INVITE\r\n%sContent-Length: %d\r\n\r\n%s", e.headers, len(e.body), e.body)
}

func packed(header string, open func(io.Writer) io.WriteCloser) func(entity) entity {
	return func(e entity) entity {
		var b bytes.Buffer
		w := open(&b)
		_, _ = io.WriteString(w, e.body)
		_ = w.Close()
		return entity{e.headers + header, b.String()}
	}
}

func mixed(parts ...entity) entity {
	boundary, body := fmt.Sprint("b", len(parts[0].body)), ""
	for _, p := range parts {
		body += "--" + boundary + "\r\n" + p.headers + "\r\n" + p.body + "\r\n"
	}
	return entity{"Content-Type: multipart/mixed; boundary=\"" + boundary + "\"\r\n", body + "--" + boundary + "--\r\n"}
}

var (
	gzipped = packed("Content-Encoding: gzip\r\n", func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })

	wrappings = []struct {
		name string
		wrap func(entity) entity
		// tshark is true where it finds the SDP too.
		tshark bool
	}{
		{"gzip", gzipped, true},
		{"deflate", packed("Content-Encoding: deflate\r\n", func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) }), true},
		{"bare deflate", packed("e: DEFLATE\r\n", func(w io.Writer) io.WriteCloser { z, _ := flate.NewWriter(w, 1); return z }), false},
		{"stored", packed("e: x-gzip\r\n", func(w io.Writer) io.WriteCloser { z, _ := gzip.NewWriterLevel(w, 0); return z }), false},
		{"unlabelled", func(e entity) entity { return entity{e.headers, gzipped(e).body} }, false},
		{"unpacked by a log", func(e entity) entity { return entity{gzipped(e).headers, e.body} }, false},
		{"two members", func(e entity) entity {
			half := len(e.body) - 20
			return entity{gzipped(e).headers, gzipped(entity{body: e.body[:half]}).body + gzipped(entity{body: e.body[half:]}).body + "\r\n"}
		}, false},
		{"nested", func(e entity) entity { return mixed(mixed(entity{body: "hi"}, e)) }, true},
		{"nested in gzip", func(e entity) entity { return gzipped(mixed(mixed(e))) }, true},
		{"gzip in nested", func(e entity) entity { return mixed(mixed(gzipped(e)), entity{body: "hi"}) }, false},
		{"base64", func(e entity) entity {
			return mixed(packed("Content-Transfer-Encoding: base64\r\n", func(w io.Writer) io.WriteCloser {
				return base64.NewEncoder(base64.StdEncoding, w)
			})(gzipped(e)))
		}, false},
	}
)

func notesOf(t *testing.T, message string) (notes string) {
	t.Helper()
	fields, err := sipmsg.Dissect([]byte(message))
	if codectest.Fields(t, fields, len(message)); err != nil {
		t.Fatal(err)
	}
	for _, f := range fields {
		if f.Key == "note" {
			notes += f.Text + "\n"
		}
	}
	return notes
}

func TestWrappedSDPIsReadAndLosesItsKey(t *testing.T) {
	for _, c := range wrappings {
		t.Run(c.name, func(t *testing.T) {
			message := invite(c.wrap(offer))
			expect(t, string(parse(t, message).Part(sipmsg.SDPType)), sdpText)
			clean := sipmsg.Redact([]byte(message))
			expect(t, len(clean), len(message))
			expect(t, string(parse(t, string(clean)).Part(sipmsg.SDPType)), strings.Replace(sdpText, key, noKey, 1))
			expect(t, sipmsg.Redact(clean), clean)

			harmless := invite(c.wrap(entity{offer.headers, sdpText[:strings.Index(sdpText, "a=crypto")]}))
			expect(t, string(sipmsg.Redact([]byte(harmless))), harmless)
		})
	}
}

func TestTsharkReadsWhatWasPackedAgain(t *testing.T) {
	var messages [][]byte
	for _, c := range wrappings {
		if c.tshark {
			messages = append(messages, sipmsg.Redact([]byte(invite(c.wrap(offer)))))
		}
	}
	for _, row := range codectest.Tshark(t, messages, []string{"-d", "udp.port==5004,sip"}, "sdp.media.port", "sdp.media_attr") {
		expect(t, row, []string{"4000", "crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + noKey})
	}
}

func TestABodyThatNoLongerFitsGrows(t *testing.T) {
	const text = "k=clear:abcd\r\nabcd k=clear:abcd\r\nabcd k=clear:abcd\r\n"
	message := invite(gzipped(entity{offer.headers, text}))
	clean := sipmsg.Redact([]byte(message))
	expect(t, len(clean) > len(message), true)
	expect(t, string(parse(t, string(clean)).Part(sipmsg.SDPType)), strings.Replace(text, "abcd", "xxxx", 1))
}

func TestABodyPastTheBoundsIsRefusedAndOverwritten(t *testing.T) {
	deep, many := gzipped(offer), make([]entity, 17)
	for range 8 {
		deep = mixed(deep)
	}
	for i := range many {
		many[i] = gzipped(entity{body: "k=" + key})
	}
	whole := gzipped(offer)
	bomb := gzipped(entity{body: strings.Repeat("\x00", 1<<20)})
	for want, e := range map[string]entity{
		"more than 256 KiB":   {bomb.headers, strings.Repeat(bomb.body, 50)},
		"more than 8 deep":    deep,
		"more than 16 parts":  mixed(many...),
		"damaged or cut":      {whole.headers, whole.body[:len(whole.body)-9]},
		"gzip is damaged":     {whole.headers, whole.body + "\r\nk=" + key},
		`"br" is neither gzi`: {"Content-Encoding: br\r\n", "\x01" + whole.body},
	} {
		message := invite(e)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		notes, clean := notesOf(t, message), string(sipmsg.Redact([]byte(message)))
		summary := parse(t, message).Summary()
		runtime.ReadMemStats(&after)
		if !strings.Contains(notes, want) || !strings.Contains(summary, want) {
			t.Errorf("%q and %q do not say %q", notes, summary, want)
		}
		if strings.Contains(clean, whole.body[:100]) || strings.Contains(clean, many[0].body) {
			t.Errorf("%s: a packed key is left", want)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 64<<20 {
			t.Errorf("%s took %d MiB", want, used>>20)
		}
	}
}

func TestLinesMayEndInLF(t *testing.T) {
	whole := invite(mixed(offer))
	head, body, _ := strings.Cut(whole, "\r\n\r\n")
	lf := func(s string) string { return strings.ReplaceAll(s, "\r\n", "\n") }
	recounted := mixed(offer)
	recounted.body = lf(recounted.body)
	for i, message := range []string{lf(head) + "\n\n" + body, lf(invite(recounted)), head + "\n\r\n" + body, lf(whole)} {
		m := parse(t, message)
		expect(t, m.Get("CSeq"), "1 INVITE")
		expect(t, lf(string(m.Part(sipmsg.SDPType))), lf(sdpText))
		expect(t, notesOf(t, message), "lines end in LF, where RFC 3261 7 asks for CR LF\n")
		if i < 3 { // a stream has only Content-Length to go by
			_, first, _ := sipmsg.Split([]byte(message+message), false)
			expect(t, string(first), message)
		}
	}
	expect(t, notesOf(t, whole), "")
}
