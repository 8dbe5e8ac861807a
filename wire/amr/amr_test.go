package amr_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"talkaround/wire/amr"
	"talkaround/wire/internal/codectest"
)

const modes = 9

var (
	sid    = amr.Frame{0x4C, 0x80, 0x01, 0xFF, 0x00, 0x12}
	lost   = amr.Empty(amr.Lost)
	noData = amr.Empty(amr.NoData)
)

func file(frames []amr.Frame) []byte { return append([]byte(amr.Magic), slices.Concat(frames...)...) }

// packets has each mode alone, by the dozen, and among every other type.
func packets() [][]amr.Frame {
	all := [][]amr.Frame{{sid}, {lost}, {noData}}
	for mode := range uint8(modes) {
		s := amr.TestSignal(mode)
		all = append(all, s[5:6], s[10:22], []amr.Frame{s[30], lost, amr.Silence(8 - mode), sid, noData, s[31]})
	}
	return all
}

func TestPayloadsWorkedOutByHand(t *testing.T) {
	// 1111, then 1 1001 1 and 0 1110 1, then the 40 bits.
	for octetAlign, want := range map[bool]string{false: "fcdd 8001ff0012", true: "f0 cc 74 8001ff0012"} {
		if got := amr.Pack([]byte{7}, []amr.Frame{sid, lost}, octetAlign); !bytes.Equal(got, codectest.Bytes(t, "07"+want)) {
			t.Errorf("got %x, want 07 %s", got, want)
		}
	}
	// 1111, then 0 1001 1, then the 40 bits and 6 of padding.
	if got := amr.Pack(nil, []amr.Frame{sid}, false); !bytes.Equal(got, codectest.Bytes(t, "f4 e0 00 7f c0 04 80")) {
		t.Errorf("got %x", got)
	}
}

func TestPayloadRoundTrip(t *testing.T) {
	for _, frames := range packets() {
		for _, octetAlign := range []bool{false, true} {
			payload := amr.Pack(nil, frames, octetAlign)
			if got, layout, ok := amr.Guess(payload); !ok || layout != octetAlign || !reflect.DeepEqual(got, frames) {
				t.Errorf("Guess(%x) = %x, %v, %v", payload, got, layout, ok)
			}
			for size := range len(payload) {
				_, err := amr.Unpack(payload[:size], octetAlign)
				_ = codectest.DecodeError(t, err, size)
			}
			got, err := amr.Unpack(payload, octetAlign)
			if clear(payload); err != nil || !reflect.DeepEqual(got, frames) {
				t.Errorf("%x came back as %x, %v", frames, got, err)
			}
		}
	}
}

func TestPackMendsBadFrames(t *testing.T) {
	got, err := amr.Unpack(amr.Pack(nil, []amr.Frame{nil, sid[:3], amr.Empty(12)}, false), false)
	if err != nil || !reflect.DeepEqual(got, []amr.Frame{noData, lost, lost}) {
		t.Errorf("got %x, %v", got, err)
	}
}

func TestPayloadErrors(t *testing.T) {
	silence := []amr.Frame{amr.Silence(2)}
	for _, c := range []struct {
		payload    []byte
		octetAlign bool
		want       string
	}{
		{amr.Pack(nil, silence, true), false, "18 octets when bandwidth-efficient, not 34; it would fit the octet-aligned layout"},
		{amr.Pack(nil, silence, false), true, "it would fit the bandwidth-efficient layout"},
		{append(amr.Pack(nil, silence, true), 0), true, "34 octets when octet-aligned, not 35"},
		{[]byte{0xF0, 0xFC, 0x54}, true, "Frame type at offset 2: 10 is reserved"},
		{bytes.Repeat([]byte{0xFF}, 1000), false, "lists more than 255 frames"},
	} {
		if _, err := amr.Unpack(c.payload, c.octetAlign); !strings.HasSuffix(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

var badFiles = map[string]string{
	"":                         "offset 0: the file is empty",
	"#!AMR-":                   "offset 0: the file is cut short",
	"#!AMR\n\x7c":              "offset 0: the file is narrow-band",
	"#!AMR-WB_MC1.0\n":         "offset 0: the file is multi-channel",
	"RIFF":                     "offset 0: not an AMR-WB file",
	amr.Magic:                  "offset 9: the file is empty",
	amr.Magic + "\x7c\x14\x00": "offset 10: frame 2 is cut short: needs 33 octets, has 2",
	amr.Magic + "\x54":         "offset 9: frame 1 has the reserved type 10",
}

func TestFileErrors(t *testing.T) {
	for data, want := range badFiles {
		if _, err := amr.ParseFile([]byte(data)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", data, err, want)
		}
	}
}

func TestChoose(t *testing.T) {
	for _, c := range [][3]uint16{{0, 2, 2}, {0x1FF, 8, 8}, {0x003, 2, 1}, {0x180, 2, 7}, {0x00A, 2, 1}, {0x100, 0, 8}, {0x8000, 2, 2}, {0, 200, 8}} {
		if got := amr.Choose(c[0], uint8(c[1])); uint16(got) != c[2] {
			t.Errorf("Choose(%#x, %d) = %d, want %d", c[0], c[1], got, c[2])
		}
	}
}

func TestBurst(t *testing.T) {
	s := amr.TestSignal(2)
	type packet struct {
		ticks  int
		frames []amr.Frame
	}
	for name, c := range map[string]struct {
		packets []packet
		want    []amr.Frame
	}{
		"late and twice":   {[]packet{{640, s[2:4]}, {0, s[:1]}, {320, s[1:3]}, {0, s[9:10]}}, s[:4]},
		"loss":             {[]packet{{0, s[:1]}, {960, s[3:4]}}, []amr.Frame{s[0], lost, lost, s[3]}},
		"pause":            {[]packet{{0, []amr.Frame{sid}}, {960, s[3:4]}}, []amr.Frame{sid, noData, noData, s[3]}},
		"a better copy":    {[]packet{{0, []amr.Frame{lost}}, {0, s[:1]}}, s[:1]},
		"uneven timestamp": {[]packet{{0, s[:1]}, {630, s[2:3]}, {325, s[1:2]}}, s[:3]},
		"wild jumps":       {[]packet{{0, s[:1]}, {1 << 30, s[1:2]}, {-1 << 29, s[2:3]}, {-1<<29 + 320, s[3:4]}}, s[:4]},
	} {
		for _, start := range []uint32{0, 1<<32 - 400, 1<<31 - 400} {
			var b amr.Burst
			for _, p := range c.packets {
				b.Add(start+uint32(p.ticks), p.frames)
			}
			if got := b.Frames(); !reflect.DeepEqual(got, c.want) {
				t.Errorf("%s from %d: got %x", name, start, got)
			}
		}
	}
}

func TestBurstIsBounded(t *testing.T) {
	var b amr.Burst
	for i := range uint32(200_000) {
		b.Add(i*499*320, []amr.Frame{sid})
	}
	if n := len(b.Frames()); n != 210_000 {
		t.Errorf("%d frames, want an hour and 10 minutes", n)
	}
}

func TestSettlingChangesNothing(t *testing.T) {
	random, s := rand.New(rand.NewPCG(1, 2)), append(amr.TestSignal(0), sid)
	var whole, piecemeal amr.Burst
	var got []amr.Frame
	for i := range 3000 {
		n := i + random.IntN(400)
		frames := s[n%len(s):][:1]
		whole.Add(uint32(n*320), frames)
		piecemeal.Add(uint32(n*320), frames)
		got = append(got, piecemeal.Settle()...)
	}
	if tail := piecemeal.Frames(); len(tail) > 520 || !reflect.DeepEqual(append(got, tail...), whole.Frames()) {
		t.Errorf("%d frames settled and %d did not, of %d", len(got), len(tail), len(whole.Frames()))
	}
}

func FuzzUnpack(f *testing.F) {
	for _, frames := range packets() {
		f.Add(amr.Pack(nil, frames, false), false)
		f.Add(amr.Pack(nil, frames, true), true)
	}
	f.Fuzz(func(t *testing.T, payload []byte, octetAlign bool) {
		_, _, fits := amr.Guess(payload)
		frames, err := amr.Unpack(payload, octetAlign)
		if err != nil {
			_ = codectest.DecodeError(t, err, len(payload))
			return
		}
		if size := len(amr.Pack(nil, frames, octetAlign)); !fits || size != len(payload) {
			t.Fatalf("packed again it has %d octets; Guess says %v", size, fits)
		}
		for _, layout := range []bool{false, true} {
			if again, err := amr.Unpack(amr.Pack(nil, frames, layout), layout); err != nil || !reflect.DeepEqual(again, frames) {
				t.Fatalf("%x came back as %x, %v", frames, again, err)
			}
		}
		if again, err := amr.ParseFile(file(frames)); err != nil || !reflect.DeepEqual(again, frames) {
			t.Fatalf("%x came back from a file as %x, %v", frames, again, err)
		}
	})
}

func FuzzParseFile(f *testing.F) {
	for data := range badFiles {
		f.Add([]byte(data))
	}
	f.Add(file([]amr.Frame{amr.Silence(0), sid, noData, lost}))
	f.Fuzz(func(t *testing.T, data []byte) {
		frames, err := amr.ParseFile(data)
		if err != nil {
			codectest.Printable(t, err.Error())
			return
		}
		if !bytes.Equal(file(frames), data) {
			t.Fatalf("came back as %x", file(frames))
		}
		for _, frame := range frames {
			sent, err := amr.Unpack(amr.Pack(nil, []amr.Frame{frame}, false), false)
			if err != nil || sent[0].Type() != frame.Type() || sent[0].Good() != frame.Good() || len(sent[0]) != len(frame) {
				t.Fatalf("%x was sent as %x, %v", frame, sent, err)
			}
		}
	})
}
