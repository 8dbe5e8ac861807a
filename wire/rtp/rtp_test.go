package rtp_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"testing"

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
	payload, frame := make([]byte, 0, 100), make([]byte, 0, 100)
	n := testing.AllocsPerRun(100, func() {
		p := rtp.Packet{Payload: rtp.AppendSilence(payload, false, 0)}
		b, _ := p.Append(frame)
		if _, err := rtp.Decode(b); err != nil {
			t.Fatal(err)
		}
	})
	if n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// speechBits is by mode.
var speechBits = []int{132, 177, 253, 285, 317, 365, 397, 461, 477}

func TestSilenceTakesAnAllowedMode(t *testing.T) {
	for modeSet, want := range map[uint16]byte{0: 2, 0x1FF: 2, 0x003: 0, 0x180: 7, 0x8000: 2} {
		if got := rtp.AppendSilence(nil, true, modeSet)[1] >> 3; got != want {
			t.Errorf("mode set %#x: mode %d, want %d", modeSet, got, want)
		}
	}
}

func TestBothLayoutsCarryTheSameBits(t *testing.T) {
	for mode, bits := range speechBits {
		aligned := rtp.AppendSilence(nil, true, 1<<mode)
		speech := new(big.Int).SetBytes(aligned[2:])
		want := big.NewInt(int64(0xF<<6 | mode<<1 | 1))
		want.Lsh(want, uint(bits)).Or(want, speech.Rsh(speech, uint(-bits&7))).Lsh(want, uint(-(10+bits)&7))
		if got := rtp.AppendSilence([]byte{0}, false, 1<<mode); got[0] != 0 || !bytes.Equal(got[1:], want.Bytes()) {
			t.Errorf("mode %d: got %x, want 00%x", mode, got, want)
		}
	}
}

func TestFFmpegHearsSilence(t *testing.T) {
	const framesPerMode, loudest = 250, 32 // of 32767: -60 dBFS
	file := []byte("#!AMR-WB\n")
	for mode := range speechBits {
		file = append(file, bytes.Repeat(rtp.AppendSilence(nil, true, 1<<mode)[1:], framesPerMode)...)
	}
	pcm := codectest.Run(t, file, "ffmpeg", "-v", "error", "-xerror", "-c:a", "amrwb", "-f", "amr", "-i", "-", "-f", "s16le", "-")
	if want := 2 * rtp.FrameTicks * framesPerMode * len(speechBits); len(pcm) != want {
		t.Fatalf("%d octets of sound, want %d", len(pcm), want)
	}
	for i := 0; i < len(pcm); i += 2 {
		if sample := int16(binary.LittleEndian.Uint16(pcm[i:])); sample < -loudest || sample > loudest {
			t.Fatalf("mode %d: a sample of %d", i/2/rtp.FrameTicks/framesPerMode, sample)
		}
	}
}

func TestTsharkReadsOurFrames(t *testing.T) {
	for layout, octetAlign := range map[string]bool{"RFC 3267 octet aligned": true, "RFC 3267 BW-efficient": false} {
		var frames [][]byte
		for mode := range speechBits {
			p := packet
			p.Sequence, p.Timestamp, p.Payload = uint16(mode), uint32(mode*rtp.FrameTicks), rtp.AppendSilence(nil, octetAlign, 1<<mode)
			frame, err := p.Append(nil)
			if err != nil {
				t.Fatal(err)
			}
			frames = append(frames, frame)
		}
		control := rtp.AppendSilence(bytes.Clone(frames[0][:12]), !octetAlign, 0)
		rows := codectest.Tshark(t, append(frames, control),
			[]string{"-d", "udp.port==5004,rtp", "-d", "rtp.pt==99,amr_wb", "-o", "amr.encoding.version:" + layout},
			"_ws.expert.message", "rtp.ssrc", "rtp.seq", "rtp.timestamp", "amr.wb.cmr", "amr.wb.toc.ft")
		for mode := range speechBits {
			want := []string{"", "0x0a0b0c0d", fmt.Sprint(mode), fmt.Sprint(mode * 320), "15", fmt.Sprint(mode)}
			if !slices.Equal(rows[mode], want) {
				t.Errorf("%s: tshark read %q, want %q", layout, rows[mode], want)
			}
		}
		if rows[len(frames)][0] == "" {
			t.Errorf("%s: tshark has no complaint about the other layout either", layout)
		}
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
