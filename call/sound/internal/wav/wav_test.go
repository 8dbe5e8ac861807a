package wav

import (
	"bytes"
	"io"
	"math"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	"talkaround/call/sound/internal/pcm"
	"talkaround/wire/wiretest"
)

// file holds 0.1 s of a sine at half of full scale, after a chunk of odd length.
func file(tag, bits, channels, rate int, hertz float64, extensible bool) []byte {
	head := little.AppendUint16(little.AppendUint16(nil, uint16(tag)), uint16(channels))
	head = little.AppendUint16(append(little.AppendUint32(head, uint32(rate)), 0, 0, 0, 0, 0, 0), uint16(bits))
	if extensible {
		head = append(append(head, 22, 0, 0, 0, 0, 0, 0, 0, byte(tag)), make([]byte, 15)...)
		little.PutUint16(head, tagExtensible)
	}
	data := append(little.AppendUint32([]byte("RIFF\xff\xff\xff\x7fWAVEfmt "), uint32(len(head))), head...)
	data = append(data, "LIST\x01\x00\x00\x00x\x00data\x00\xf0\xff\x7f"...)
	for i := range rate / 10 * channels {
		v := 0.5 * math.Sin(2*math.Pi*hertz*float64(i/channels)/float64(rate))
		switch {
		case bits == 64:
			data = little.AppendUint64(data, math.Float64bits(v))
		case tag == tagFloat:
			data = little.AppendUint32(data, math.Float32bits(float32(v)))
		case bits == 8:
			data = append(data, byte(128.5+v*128))
		default:
			data = append(data, little.AppendUint32(nil, uint32(int32(v*(1<<31))))[4-bits/8:]...)
		}
	}
	return data
}

func expectSine(t *testing.T, data []byte, hertz, amplitude float64) {
	t.Helper()
	samples, err := parse(data, time.Second)
	if err != nil || len(samples) != 1600 {
		t.Fatalf("%x: %d samples, %v", data[20:36], len(samples), err)
	}
	for i := 100; i < 1500; i++ {
		if want := amplitude * math.Sin(2*math.Pi*hertz*float64(i)/16000); math.Abs(float64(samples[i])-want) > 250 {
			t.Fatalf("%x: sample %d is %d, want %.0f", data[20:36], i, samples[i], want)
		}
	}
}

func TestFormats(t *testing.T) {
	for _, f := range [][2]int{{tagPCM, 8}, {tagPCM, 16}, {tagPCM, 24}, {tagPCM, 32}, {tagFloat, 32}, {tagFloat, 64}} {
		for i, rate := range []int{8000, 16000, 22050, 44100, 96000} {
			expectSine(t, file(f[0], f[1], 1+i%2, rate, 1000, i > 2), 1000, 1<<14)
		}
	}
}

func TestNothingFoldsIntoTheSpeechBand(t *testing.T) {
	expectSine(t, file(tagPCM, 16, 1, 48000, 6000, false), 6000, 1<<14)
	expectSine(t, file(tagPCM, 16, 1, 48000, 9000, false), 9000, 0)
}

func TestRefusals(t *testing.T) {
	good := file(tagPCM, 16, 1, 8000, 440, false)
	for want, data := range map[string][]byte{
		"no WAV header":          good[:11],
		"byte 12: cut short":     good[:30],
		"ends before its data":   good[:40],
		"before its format":      []byte("RIFF....WAVEdata\x02\x00\x00\x00.."),
		"encoding 0x31":          file(0x31, 8, 1, 8000, 440, false),
		"samples of 0 bits":      file(tagPCM, 0, 1, 8000, 440, false),
		"0 channels":             file(tagPCM, 16, 0, 8000, 440, false),
		"longer than 50ms":       good,
		"channels at 0 Hz hold ": file(tagPCM, 16, 1, 0, 440, false),
	} {
		if _, err := parse(data, 50*time.Millisecond); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(file(tagPCM, 24, 2, 100, 10, true))
	f.Add(file(tagFloat, 32, 1, 16000, 440, false)[:90])
	f.Fuzz(func(t *testing.T, data []byte) {
		if samples, err := parse(data, time.Second); len(samples) > 16000 || err != nil && samples != nil {
			t.Fatalf("%d samples, %v", len(samples), err)
		}
	})
}

func parse(data []byte, longest time.Duration) (samples []int16, err error) {
	err = Read(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), longest, func(v int16) { samples = append(samples, v) })
	return samples, err
}

func TestG711AsSoxDecodesIt(t *testing.T) {
	sox, codes := wiretest.Need(t, "sox"), make([]byte, 256)
	for i := range codes {
		codes[i] = byte(i)
	}
	for tag, kind := range map[int]string{tagALaw: "al", tagMuLaw: "ul"} {
		cmd := exec.Command(sox, "-t", kind, "-r", "16000", "-c", "1", "-", "-t", "s16", "-L", "-")
		cmd.Stdin = bytes.NewReader(codes)
		want, err := cmd.Output()
		header := file(tag, 8, 1, 16000, 0, false)
		got, err2 := parse(append(header[:len(header)-1600], codes...), time.Second)
		if err != nil || err2 != nil || !bytes.Equal(pcm.Append(nil, got), want) {
			t.Errorf("%s: %v, %v: %v", kind, err, err2, got)
		}
	}
}

func TestALongFileIsNeverHeldWhole(t *testing.T) {
	data := append(file(tagPCM, 16, 2, 48000, 440, false), make([]byte, 2<<20)...)
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	n := 0
	err := Read(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), time.Minute, func(int16) {
		if n++; n == 170_000 {
			runtime.GC()
			runtime.ReadMemStats(&after)
		}
	})
	if err != nil || after.HeapAlloc == 0 || after.HeapAlloc > before.HeapAlloc+300<<10 {
		t.Errorf("%v: the heap went from %d to %d bytes", err, before.HeapAlloc, after.HeapAlloc)
	}
}
