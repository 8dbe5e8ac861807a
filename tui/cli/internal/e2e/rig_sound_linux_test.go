package e2e

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"talkaround/call/sound"
	"talkaround/profile"
	"talkaround/wire/wiretest"
)

const (
	sampleTime = time.Second / 16000
	// loudSample is well above the codec's noise, and below any tone or vowel.
	loudSample = 1500
)

var rawSound = []string{"--raw", "--format=s16le", "--rate=16000", "--channels=1"}

// soundTool runs a program to its end and returns its output.
func soundTool(t *testing.T, input []byte, name string, args ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), wiretest.Need(t, name), args...)
	var complaint bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &complaint
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v: %s", name, args, err, &complaint)
	}
	return out
}

// keepRunning starts a program that lasts until it is stopped or the test ends.
func keepRunning(t *testing.T, cmd *exec.Cmd) (stop func()) {
	t.Helper()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // it was killed
	})
	t.Cleanup(stop)
	return stop
}

// soundproof is isolated, and points the environment at a sound server of the test's own.
func soundproof(t *testing.T) bool {
	t.Helper()
	if !isolated(t) {
		return false
	}
	home, err := os.MkdirTemp("", "pulse") // short enough for a socket's path
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(home) })
	for name, value := range map[string]string{
		"HOME": home, "XDG_RUNTIME_DIR": home, "PULSE_SERVER": "unix:" + filepath.Join(home, "socket"),
		"PULSE_SINK": "", "PULSE_SOURCE": "", "DBUS_SESSION_BUS_ADDRESS": "disabled:", "LC_ALL": "C",
	} {
		t.Setenv(name, value)
	}
	for _, c := range sound.Examine(profile.Voice{})[:2] {
		wiretest.Require(t, "the speech codecs", c.Err)
	}
	return true
}

// startPulse has two rooms, "near" and "far": sinks whose monitors hear them.
func startPulse(t *testing.T) (stop func()) {
	t.Helper()
	socket := strings.TrimPrefix(os.Getenv("PULSE_SERVER"), "unix:")
	const room = "module-null-sink rate=16000 channels=1 format=s16le norewinds=1 sink_name="
	stop = keepRunning(t, exec.Command(wiretest.Need(t, "pulseaudio"), "-n", "--exit-idle-time=-1", "--use-pid-file=no",
		"--disable-shm", "--realtime=no", "--high-priority=no", "-L", room+"far", "-L", room+"near",
		"-L", "module-native-protocol-unix auth-anonymous=1 socket="+socket))
	pactl := wiretest.Need(t, "pactl")
	eventually(t, "PulseAudio answers", func() bool { return exec.Command(pactl, "info").Run() == nil })
	return stop
}

// startInRoom starts a handset whose microphone hears its own speaker.
func startInRoom(t *testing.T, room, user string, args ...string) *handset {
	t.Helper()
	t.Setenv("PULSE_SINK", room)
	t.Setenv("PULSE_SOURCE", room+".monitor")
	return startHandset(t, append(args, "--profile", writeProfile(t, user, ""))...)
}

// ours counts the handsets' "clients", "source-outputs" or "sink-inputs".
func ours(t *testing.T, kind string) int {
	t.Helper()
	return bytes.Count(soundTool(t, nil, "pactl", "list", kind), []byte(`application.name = "talkaround"`))
}

// tap keeps all that sounds in a room, and when it did.
type tap struct {
	mu      sync.Mutex
	odd     []byte
	samples []int16
	times   []time.Time
}

func startTap(t *testing.T, room string) *tap {
	t.Helper()
	p := &tap{}
	cmd := exec.Command(wiretest.Need(t, "parec"), append(rawSound, "--latency-msec=10", "-d", room+".monitor")...)
	cmd.Stdout = p
	keepRunning(t, cmd)
	eventually(t, "the tap runs", func() bool { return p.mark() > 0 })
	return p
}

func (p *tap) Write(data []byte) (int, error) {
	now := time.Now()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.odd = append(p.odd, data...)
	samples := toSamples(p.odd)
	p.odd, p.samples = p.odd[2*len(samples):], append(p.samples, samples...)
	for i := range samples {
		p.times = append(p.times, now.Add(time.Duration(i-len(samples))*sampleTime))
	}
	return len(data), nil
}

func (p *tap) since(mark int) ([]int16, []time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.samples[mark:], p.times[mark:]
}

func (p *tap) mark() int {
	samples, _ := p.since(0)
	return len(samples)
}

// awaitQuiet waits for a sound after mark, and then for that much silence.
func (p *tap) awaitQuiet(t *testing.T, mark int, silence time.Duration) {
	t.Helper()
	if !comes(2*time.Millisecond, func() bool {
		samples, _ := p.since(mark)
		last := max(0, len(samples)-int(silence/sampleTime))
		return onset(samples[:last]) >= 0 && !slices.ContainsFunc(samples[last:], func(s int16) bool { return s > 100 })
	}) {
		t.Fatal("no sound came and went")
	}
}

// startMouth returns a function that says something in a room at once.
func startMouth(t *testing.T, room string) func([]int16) {
	t.Helper()
	cmd := exec.Command(wiretest.Need(t, "pacat"), append(rawSound, "--latency-msec=200", "-d", room)...)
	in, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	keepRunning(t, cmd)
	eventually(t, "pacat connects", func() bool { return bytes.Contains(soundTool(t, nil, "pactl", "list", "sink-inputs"), []byte("pacat")) })
	return func(samples []int16) {
		if err := binary.Write(in, binary.LittleEndian, samples); err != nil {
			t.Fatal(err)
		}
	}
}

func toSamples(data []byte) []int16 {
	samples := make([]int16, len(data)/2)
	for i := range samples {
		samples[i] = int16(binary.LittleEndian.Uint16(data[2*i:]))
	}
	return samples
}

// byFFmpeg decodes and resamples with code that is none of ours.
func byFFmpeg(t *testing.T, file []byte, decoder string) []int16 {
	t.Helper()
	return toSamples(soundTool(t, file, "ffmpeg", "-v", "error", "-c:a", decoder, "-i", "-", "-ar", "16000", "-f", "s16le", "-"))
}

func onset(samples []int16) int {
	return slices.IndexFunc(samples, func(s int16) bool { return s > loudSample || s < -loudSample })
}

// expectPieces cuts the original into pieces of 40 ms, and wants a third of the
// loud ones to be somewhere in what was heard. Silence, noise or a tone has none.
func expectPieces(t *testing.T, where string, original, heard []int16) {
	t.Helper()
	const size = int(40 * time.Millisecond / sampleTime)
	heard = heard[max(0, onset(heard)-size):]
	var loud, found, last int
	for piece := range slices.Chunk(original, size) {
		if len(piece) == size && onset(piece) >= 0 {
			loud++
			if at := locate(heard, piece, last); at >= 0 {
				found, last = found+1, at
			}
		}
	}
	if t.Logf("%s has %d of %d pieces", where, found, loud); found == 0 || 3*found < loud {
		t.Error("that is under a third")
	}
}

// locate finds a part of heard that has a correlation of 0.9 with piece, or gives
// -1. It tries every place, starting with from.
//
//go:norace
func locate(heard, piece []int16, from int) int {
	places := len(heard) - len(piece) + 1
	for n := range places {
		at := (from + n) % places
		var ab, aa, bb int64
		for i, y := range heard[at:][:len(piece)] {
			a, b := int64(piece[i]), int64(y)
			ab, aa, bb = ab+a*b, aa+a*a, bb+b*b
		}
		if float64(ab) > 0.9*math.Sqrt(float64(aa)*float64(bb)) {
			return at
		}
	}
	return -1
}
