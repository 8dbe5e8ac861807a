package sound

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/sound/internal/pcm"
	"talkaround/wire/amr"
	"talkaround/wire/wiretest"
)

// loudSample is well above the codec's noise, and below any tone or vowel.
const loudSample = 1500

func TestSpeechArrivesFromItsFirstSyllable(t *testing.T) {
	_, speech := sentence(t)
	near, far := &room{}, &room{}
	inRoom(t, near, func(_ *testing.T, e *Engine) {
		e.Cue(call.CueTalk)
		e.Microphone(true, 2)
		near.awaitEndOfTone()
		near.with(func() { near.mouth = speech })
		time.Sleep(3 * time.Second)
	})
	inRoom(t, far, func(_ *testing.T, e *Engine) {
		for i := range near.spoken {
			time.Sleep(pcm.FrameTime)
			e.Hear(call.Voice{Timestamp: uint32(pcm.FrameSamples * i), Frames: near.spoken[i : i+1]})
		}
		time.Sleep(time.Second)
	})
	syllable, sent := speech[:pcm.Rate*150/1000], framesByFFmpeg(t, near.spoken)
	_, at := correlate(speech, sent)
	if onset(sent[:max(0, at-160)]) >= 0 {
		t.Error("the talk-permit tone is on the air")
	}
	expectLike(t, "the sentence on the air", speech, sent)
	expectLike(t, "its first 150 ms", syllable, sent)
	expectLike(t, "those from the far speaker", syllable, far.played)
}

func TestAWAVFileIsEncodedWhole(t *testing.T) {
	needCodec(t)
	file, speech := sentence(t)
	path := filepath.Join(t.TempDir(), "sentence.wav")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		t.Fatal(err)
	}
	clip, err := LoadClip(path, 2)
	if err != nil {
		t.Fatal(err)
	}
	expectLike(t, "the clip", speech, framesByFFmpeg(t, clip.Frames))
}

// awaitEndOfTone returns as the end of the speaker's sound reaches the microphone.
func (r *room) awaitEndOfTone() {
	for over, end := false, time.Now().Add(time.Second); !over && time.Now().Before(end); time.Sleep(time.Millisecond) {
		r.with(func() { over = onset(r.played) >= 0 && slices.Max(r.played[len(r.played)-80:]) == 0 })
	}
	time.Sleep(2 * pcm.FrameTime)
}

// sentence returns espeak-ng's file, and its samples from the first loud one.
func sentence(t *testing.T) (file []byte, samples []int16) {
	t.Helper()
	file = runTool(t, nil, "espeak-ng", "--stdout", "Alpha one, do you hear me?")
	samples = byFFmpeg(t, file, "pcm_s16le")
	return file, samples[onset(samples):]
}

func runTool(t *testing.T, input []byte, name string, args ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), wiretest.Need(t, name), args...)
	var complaint bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &complaint
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v: %s", name, err, &complaint)
	}
	return out
}

// byFFmpeg decodes and resamples with code that is none of ours.
func byFFmpeg(t *testing.T, file []byte, decoder string) []int16 {
	t.Helper()
	raw := runTool(t, file, "ffmpeg", "-v", "error", "-c:a", decoder, "-i", "-", "-ar", "16000", "-f", "s16le", "-")
	samples := make([]int16, len(raw)/2)
	pcm.Parse(samples, raw)
	return samples
}

func framesByFFmpeg(t *testing.T, frames []amr.Frame) []int16 {
	t.Helper()
	return byFFmpeg(t, append([]byte(amr.Magic), slices.Concat(frames...)...), "amrwb")
}

func onset(samples []int16) int {
	return slices.IndexFunc(samples, func(s int16) bool { return s > loudSample || s < -loudSample })
}

func expectLike(t *testing.T, what string, original, heard []int16) {
	t.Helper()
	got, _ := correlate(original, heard)
	if t.Logf("correlation of %s: %.3f", what, got); got < 0.9 {
		t.Error("that is under 0.9")
	}
}

// correlate finds where the original lies in heard, near their first loud samples.
func correlate(original, heard []int16) (best float64, at int) {
	guess := onset(heard) - onset(original)
	for lag := max(0, guess-200); lag < guess+200; lag++ {
		if c := correlation(original, heard[min(lag, len(heard)):]); c > best {
			best, at = c, lag
		}
	}
	return best, at
}

// correlation takes what b lacks for silence.
func correlation(a, b []int16) float64 {
	var ab, aa, bb float64
	for i, x := range a {
		aa += float64(x) * float64(x)
		if i < len(b) {
			ab, bb = ab+float64(x)*float64(b[i]), bb+float64(b[i])*float64(b[i])
		}
	}
	return ab / math.Sqrt(aa*bb+1)
}
