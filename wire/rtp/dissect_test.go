package rtp_test

import (
	"fmt"
	"strings"
	"testing"

	"talkaround/wire/internal/codectest"
	"talkaround/wire/rtp"
)

func TestDissect(t *testing.T) {
	frame := codectest.Bytes(t, "b1e30002000001400000000700000009"+"12340001aabbccdd"+"f014"+"0002")
	fields, err := rtp.Dissect(frame)
	var got []string
	for _, f := range fields {
		got = append(got, fmt.Sprintf("%d %s=%v", f.Offset, f.Key, f.Raw()))
	}
	const want = "0 version=2, 1 marker=true, 1 payload_type=99, 2 sequence=2, 4 timestamp=320, 8 ssrc=7, 12 csrc=9, " +
		"16 extension_hex=12340001aabbccdd, 24 payload_hex=f014, 26 padding_hex=0002"
	if err != nil || strings.Join(got, ", ") != want {
		t.Errorf("got %q, %v", got, err)
	}
	for size := range len(frame) {
		fields, err := rtp.Dissect(frame[:size])
		if err == nil || size >= 12 && len(fields) < 6 {
			t.Errorf("cut at %d: %d fields, %v", size, len(fields), err)
		}
	}
}

func TestDissectNamesTheSpeech(t *testing.T) {
	frame := codectest.Bytes(t, "80630002 00000140 00000007 f0 c8 74 0102030405")
	fields, err := rtp.Dissect(frame)
	codectest.Fields(t, fields, len(frame))
	layout, types := fields[len(fields)-2], fields[len(fields)-1]
	if err != nil || layout.Text != "octet-aligned" || types.Text != "9,14" || types.Value != "comfort noise, damaged (9); lost (14)" {
		t.Errorf("got %+v, %+v, %v", layout, types, err)
	}
}
