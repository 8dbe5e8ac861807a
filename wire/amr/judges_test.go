package amr_test

import (
	"encoding/binary"
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"talkaround/wire/amr"
	"talkaround/wire/internal/codectest"
	"talkaround/wire/rtp"
)

var update = flag.Bool("update", false, "encode the test signal again, with ffmpeg's libvo_amrwbenc")

const (
	sampleRate   = 16000
	signalFrames = 75
)

// chime is the test signal: a major chord, note by note, the last left to ring.
func chime() []int16 {
	samples := make([]int16, signalFrames*rtp.FrameTicks)
	for i := range samples {
		now := float64(i) / sampleRate
		note := min(int(now/0.3), 3)
		age, length := now-0.3*float64(note), []float64{0.3, 0.3, 0.3, 0.56}[note]
		phase := 2 * math.Pi * []float64{392, 493.88, 587.33, 783.99}[note] * age
		envelope := min(age/0.02, 1, max(length-age, 0)/0.05) * math.Exp(-3*age)
		samples[i] = int16(8000 * envelope * (math.Sin(phase) + math.Sin(2*phase)/4))
	}
	return samples
}

// decode uses ffmpeg's own decoder, which shares no code with the encoder.
func decode(t *testing.T, frames []amr.Frame) []int16 {
	t.Helper()
	pcm := codectest.Run(t, file(frames), "ffmpeg", "-v", "error", "-xerror", "-c:a", "amrwb", "-f", "amr", "-i", "-", "-f", "s16le", "-")
	samples := make([]int16, len(frames)*rtp.FrameTicks)
	if n, err := binary.Decode(pcm, binary.LittleEndian, samples); err != nil || n != len(pcm) {
		t.Fatalf("%d octets of sound from %d frames: %v", len(pcm), len(frames), err)
	}
	return samples
}

func TestSignalFiles(t *testing.T) {
	for mode, rate := range []string{"6600", "8850", "12650", "14250", "15850", "18250", "19850", "23050", "23850"} {
		frames := amr.TestSignal(uint8(mode))
		if *update {
			pcm, _ := binary.Append(nil, binary.LittleEndian, chime())
			data := codectest.Run(t, pcm, "ffmpeg", "-v", "error", "-f", "s16le", "-ar", "16000", "-i", "-", "-c:a", "libvo_amrwbenc", "-b:a", rate, "-f", "amr", "-")
			if err := os.WriteFile(fmt.Sprintf("signal/%d.awb", mode), data, 0o600); err != nil {
				t.Fatal(err)
			}
			frames, _ = amr.ParseFile(data)
		}
		if len(frames) != signalFrames || slices.ContainsFunc(frames, func(f amr.Frame) bool { return int(f.Type()) != mode || !f.Good() || !f.Speech() }) {
			t.Errorf("mode %d: %d frames, or one of another type", mode, len(frames))
		}
	}
}

func TestFFmpegHearsTheChime(t *testing.T) {
	var frames []amr.Frame
	for mode := range uint8(modes) {
		frames = append(frames, amr.TestSignal(mode)...)
	}
	samples, original := decode(t, frames), chime()
	for mode := range modes {
		best := 0.0
		for delay := 85; delay < 105; delay++ {
			best = max(best, correlation(original[:len(original)-delay], samples[mode*signalFrames*rtp.FrameTicks+delay:]))
		}
		if t.Logf("mode %d: correlation %.3f", mode, best); best < 0.9 {
			t.Fail()
		}
	}
}

func correlation(a, b []int16) float64 {
	var ab, aa, bb float64
	for i := range a {
		x, y := float64(a[i]), float64(b[i])
		ab, aa, bb = ab+x*y, aa+x*x, bb+y*y
	}
	return ab / math.Sqrt(aa*bb+1)
}

func TestFFmpegHearsSilence(t *testing.T) {
	const framesPerMode, loudest = 250, 32 // of 32767: -60 dBFS
	var frames []amr.Frame
	for mode := range uint8(modes) {
		frames = append(frames, slices.Repeat([]amr.Frame{amr.Silence(mode)}, framesPerMode)...)
	}
	for i, sample := range decode(t, frames) {
		if sample < -loudest || sample > loudest {
			t.Fatalf("mode %d: a sample of %d", i/rtp.FrameTicks/framesPerMode, sample)
		}
	}
}

func TestTsharkReadsOurPayloads(t *testing.T) {
	for layout, octetAlign := range map[string]bool{"RFC 3267 octet aligned": true, "RFC 3267 BW-efficient": false} {
		var datagrams [][]byte
		var want [][]string
		add := func(frames []amr.Frame, octetAlign bool) {
			n := len(datagrams)
			p := rtp.Packet{PayloadType: 99, SSRC: 0x0A0B0C0D, Sequence: uint16(n), Timestamp: uint32(n * 320), Payload: amr.Pack(nil, frames, octetAlign)}
			b, err := p.Append(nil)
			if err != nil {
				t.Fatal(err)
			}
			var types []string
			for _, f := range frames {
				types = append(types, fmt.Sprint(f.Type()))
			}
			datagrams = append(datagrams, b)
			want = append(want, []string{"", "0x0a0b0c0d", fmt.Sprint(n), fmt.Sprint(n * 320), "15", strings.Join(types, ",")})
		}
		for _, frames := range packets() {
			add(frames, octetAlign)
		}
		control := len(datagrams)
		add([]amr.Frame{amr.Silence(2)}, !octetAlign)
		rows := codectest.Tshark(t, datagrams,
			[]string{"-d", "udp.port==5004,rtp", "-d", "rtp.pt==99,amr_wb", "-o", "amr.encoding.version:" + layout},
			"_ws.expert.message", "rtp.ssrc", "rtp.seq", "rtp.timestamp", "amr.wb.cmr", "amr.wb.toc.ft")
		for i := range control {
			if !slices.Equal(rows[i], want[i]) {
				t.Errorf("%s: tshark read %q, want %q", layout, rows[i], want[i])
			}
		}
		if rows[control][0] == "" {
			t.Errorf("%s: tshark has no complaint about the other layout either", layout)
		}
	}
}
