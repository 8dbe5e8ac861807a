package capture_test

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func sipWith(kind, body string) string {
	return fmt.Sprintf("INVITE sip:a@example.org SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s", kind, len(body), body)
}

const (
	sdpBody = "v=0\r\ns=-\r\nm=audio 4000 RTP/AVP 99\r\n"
	answer  = "SIP/2.0 200 OK\r\nCall-ID: c1\r\nContent-Length: 0\r\n\r\n"
)

var loggedMessages = []string{
	sipWith("application/sdp", sdpBody),
	answer,
	sipWith("multipart/mixed;boundary=a", "--a\r\nContent-Type: multipart/mixed;boundary=b\r\n\r\n--b\r\n\r\n"+sdpBody+"--b--\r\n--a--\r\n"),
	sipWith("application/xml", "<?xml version=\"1.0\"?>\n<info>\n\n</info>"),
	sipWith("text/plain", "two\r\nlines"),
	answer,
}

func logs() map[string]string {
	lf := func(s string) string { return strings.ReplaceAll(s, "\r", "") }
	margin := func(format string) (text string) {
		for i, line := range strings.Split(lf(strings.Join(loggedMessages, "\nnext\n")), "\n") {
			text += strings.ReplaceAll(format, "#", fmt.Sprintf("%03d", i)) + line + "\n"
		}
		return text
	}
	between := "\n<------------->\n2026-01-01 12:00:00\nsent to 192.0.2.1: "
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Join(loggedMessages, "\r\n"))
	return map[string]string{
		"as on the wire":  strings.Join(loggedMessages, ""),
		"with LF":         "\ufeff" + lf(strings.Join(loggedMessages, "\n")),
		"in a log":        between + lf(strings.Join(loggedMessages, between)) + between,
		"late in a log":   strings.Repeat("nothing to report\n", 10000) + strings.Join(loggedMessages, "\n"),
		"indented":        margin("    "),
		"each line dated": margin("01-01 12:00:00.# D/SIP: "),
		"in UTF-16":       wide,
		"no last blank":   strings.TrimSpace(strings.Join(loggedMessages, "\n")),
	}
}

func hexOf(messages ...string) (all []string) {
	for _, m := range messages {
		all = append(all, hex.EncodeToString([]byte(m)))
	}
	return all
}

func TestReadSIPFromALog(t *testing.T) {
	for name, text := range logs() {
		t.Run(name, func(t *testing.T) { readAll([]byte(text)).expect(t, "", hexOf(loggedMessages...)...) })
	}
	zipped := sipWith("application/sdp", string(packed([]byte(sdpBody+"\n\r\r\n"), "gzip")))
	readAll([]byte(zipped+"\n"+answer)).expect(t, "", hexOf(zipped, answer)...)
}

func TestReadSIPWhoseBodyWasEdited(t *testing.T) {
	edited := strings.Replace(loggedMessages[0], "s=-", "s=somebody", 1)
	readAll([]byte(answer+edited+"the log goes on\n")).expect(t, "corrected in 1 packet (first: frame 2)",
		hexOf(answer, sipWith("application/sdp", strings.Replace(sdpBody, "s=-", "s=somebody", 1)))...)
}

func TestReadADumpOfSIPAsADump(t *testing.T) {
	readAll([]byte(hex.Dump([]byte("SIP/2.0 200 OK\r\nVia: SIP/2.0/UDP\r\n\r\n")))).expect(t, "", hexOf("SIP/2.0 200 OK\r\nVia: SIP/2.0/UDP\r\n\r\n")...)
}

func FuzzReadSIP(f *testing.F) {
	for _, text := range logs() {
		f.Add(text[:min(len(text), 2000)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		got := readAll([]byte(answer + text))
		if got.err != nil || len(got.found) == 0 || string(got.found[0].Data) != answer {
			t.Fatalf("%+v", got)
		}
	})
}
