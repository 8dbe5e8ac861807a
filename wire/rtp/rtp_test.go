package rtp_test

import (
	"bytes"
	"fmt"
	"reflect"
	"testing"

	"talkaround/wire/amr"
	"talkaround/wire/internal/codectest"
	"talkaround/wire/rtp"
)

const (
	plain = "80 e3 1234 00000140 0a0b0c0d f014"
	// The same with a contributing source, an extension and padding.
	dressed = "b1 e3 1234 00000140 0a0b0c0d 00000001 12340001 00000000 f014 0002"
)

var packet = rtp.Packet{Marker: true, PayloadType: 99, Sequence: 0x1234, Timestamp: 320, SSRC: 0x0A0B0C0D, Payload: []byte{0xF0, 0x14}}

func TestPacket(t *testing.T) {
	for _, hex := range []string{plain, dressed} {
		if got, err := rtp.Decode(codectest.Bytes(t, hex)); err != nil || !reflect.DeepEqual(got, packet) {
			t.Errorf("Decode(%s) = %+v, %v", hex, got, err)
		}
	}
	if got, err := packet.Append([]byte{0xFF}); err != nil || !bytes.Equal(got, codectest.Bytes(t, "ff"+plain)) {
		t.Errorf("Append = %x, %v", got, err)
	}
	if got, err := (&rtp.Packet{PayloadType: 128}).Append(nil); err == nil {
		t.Errorf("payload type 128 was sent as %x", got)
	}
}

func TestEveryTruncation(t *testing.T) {
	frame := codectest.Bytes(t, dressed)
	for size := range len(frame) {
		want := "Padding"
		switch {
		case size < 12:
			want = "Header"
		case size < 16:
			want = "Contributing sources"
		case size < 24:
			want = "Header extension"
		}
		if _, err := rtp.Decode(frame[:size]); codectest.DecodeError(t, err, size).Field != want {
			t.Errorf("cut at %d: %v, want it to name %s", size, err, want)
		}
	}
}

func TestOtherVersion(t *testing.T) {
	if _, err := rtp.Decode(make([]byte, 12)); fmt.Sprint(err) != "RTP: Version at offset 0: is 0, not 2" {
		t.Errorf("got %v", err)
	}
}

func TestMediaPathDoesNotAllocate(t *testing.T) {
	silence := []amr.Frame{amr.Silence(2)}
	payload, frame := make([]byte, 0, 100), make([]byte, 0, 100)
	n := testing.AllocsPerRun(100, func() {
		p := rtp.Packet{Payload: amr.Pack(payload, silence, false)}
		b, _ := p.Append(frame)
		if _, err := rtp.Decode(b); err != nil {
			t.Fatal(err)
		}
	})
	if n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(codectest.Bytes(f, plain))
	f.Add(codectest.Bytes(f, dressed))
	f.Fuzz(func(t *testing.T, frame []byte) {
		p, err := rtp.Decode(frame)
		if err != nil {
			_ = codectest.DecodeError(t, err, len(frame))
			return
		}
		encoded, err := p.Append(nil)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := rtp.Decode(encoded); err != nil || !reflect.DeepEqual(again, p) {
			t.Fatalf("%+v came back as %+v, %v", p, again, err)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	frame := codectest.Bytes(b, plain)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := rtp.Decode(frame); err != nil {
			b.Fatal(err)
		}
	}
}
