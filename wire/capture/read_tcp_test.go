package capture_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"talkaround/wire/capture"
)

const message = "BYE sip:a@b SIP/2.0\r\nContent-Length: 7\r\n\r\n1234567"

// segments captures the given spans of a stream whose numbers wrap round.
func segments(stream string, spans ...[2]int) []byte {
	b := capture.AppendHeader(nil)
	for _, s := range spans {
		e := capture.Entry{
			From: netip.MustParseAddrPort("[::1]:4000"), To: netip.MustParseAddrPort("[::2]:5060"),
			TCP: &capture.Segment{Sequence: uint32(s[0]) - 40}, Data: []byte(stream[s[0]:s[1]]),
		}
		b = e.Append(b)
	}
	return b
}

func TestReadSIPOverTCP(t *testing.T) {
	const n = len(message)
	for _, c := range []struct {
		name          string
		spans         [][2]int
		numbers, note string
	}{
		{"two in a segment", [][2]int{{0, 2 * n}}, "[1 1]", ""},
		{"across segments", [][2]int{{0, 30}, {30, n + 3}, {n + 3, 2 * n}}, "[2 3]", ""},
		{"out of order, overlapping", [][2]int{{0, 25}, {35, n}, {22, 38}}, "[3]", ""},
		{"sent again", [][2]int{{0, n}, {0, n}}, "[1]", "(frame 2): a TCP segment that came again"},
		{"a gap", [][2]int{{0, 25}, {n, 2 * n}}, "[2]", "(frame 1): TCP segments of a SIP message that never"},
		{"begun and ended midway", [][2]int{{30, n}, {n, 2*n + 5}}, "[2]", "(frame 2): TCP segments of a SIP message that never"},
	} {
		r, err := capture.NewReader(bytes.NewReader(segments(strings.Repeat(message, 3), c.spans...)))
		if err != nil {
			t.Fatal(err)
		}
		var numbers []int
		for f, err := r.Next(); err == nil; f, err = r.Next() {
			if numbers = append(numbers, f.Number); string(f.Data) != message || f.To.Port() != 5060 {
				t.Errorf("%s: found %+v", c.name, f)
			}
		}
		notes := strings.Join(r.Notes(), "\n")
		if fmt.Sprint(numbers) != c.numbers || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("%s: frames %v, notes %q", c.name, numbers, notes)
		}
	}
}
