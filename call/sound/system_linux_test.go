package sound

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"talkaround/call"
	"talkaround/call/sound/internal/pcm"
	"talkaround/profile"
	"talkaround/wire/amr"
)

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(20 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("never: " + what)
		}
	}
}

func write(t *testing.T, name, data string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// tinyWAV holds two samples.
const tinyWAV = "RIFF....WAVEfmt \x10\x00\x00\x00\x01\x00\x01\x00\x80\x3e\x00\x00....\x02\x00\x10\x00data\x04\x00\x00\x00abcd"

func TestLoadClip(t *testing.T) {
	needCodec(t)
	for _, data := range []string{amr.Magic + string(amr.Silence(4)), tinyWAV} {
		clip, err := LoadClip(write(t, "any.name", data), 4)
		if err != nil || clip.Name != "any.name" || len(clip.Frames) != 1 || clip.Frames[0].Type() != 4 {
			t.Errorf("%q: %+v, %v", data, clip, err)
		}
	}
	fifo, huge := filepath.Join(t.TempDir(), "fifo"), write(t, "huge", "")
	if syscall.Mkfifo(fifo, 0o600) != nil || os.Truncate(huge, largestClip+1) != nil {
		t.Fatal("cannot make the files")
	}
	for path, want := range map[string]string{
		fifo: "not a regular file", os.DevNull: "not a regular file", huge: "larger than", fifo + "x": "no such file",
		write(t, "a.wav", "text"): "neither", write(t, "a", tinyWAV[:44]): "no sound", write(t, "a", tinyWAV[:30]): "cut short",
		write(t, "a.wav", "ID3\x04"): "it is MP3, which is neither", write(t, "a", "\x00\x00\x00 ftypM4A "): "M4A", write(t, "a", "#!AMR\n"): "narrow-band",
		write(t, "a", strings.Replace(tinyWAV, "\x01\x00", "\x11\x00", 1)): "convert it with: ffmpeg -i",
		write(t, "a", amr.Magic+strings.Repeat("\x7c", 30001)):             "longer than",
	} {
		if _, err := LoadClip(path, 2); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestCommands(t *testing.T) {
	needCodec(t)
	pid, played := write(t, "pid", ""), write(t, "played", "")
	var spoken atomic.Int64
	start := time.Now()
	e := Open(profile.Voice{
		MicrophoneCommand: fmt.Sprintf(`sh -c 'cat /dev/zero & echo $! >%s; wait'`, pid),
		SpeakerCommand:    fmt.Sprintf(`sh -c 'cat >>%s'`, played),
	}, func(amr.Frame) { spoken.Add(1) }, func(text string) { t.Error(text) })
	defer e.Close()
	e.Microphone(true, 2)
	e.Hear(call.Voice{Frames: sine(500, 5)})
	e.Hear(call.Voice{End: true})
	// The speaker may skip later frames to catch up, but never a burst's first.
	firstFrame := pcm.Append(nil, decode(sine(500, 1)))
	eventually(t, "speech both ways", func() bool {
		data, _ := os.ReadFile(played)
		child, _ := os.ReadFile(pid)
		return spoken.Load() > 5 && len(child) > 0 && bytes.Contains(data, firstFrame)
	})
	e.Microphone(false, 0)
	if n := spoken.Load(); n > int64(time.Since(start)/pcm.FrameTime)*2 {
		t.Errorf("%d frames in %v", n, time.Since(start))
	}
	child, _ := os.ReadFile(pid)
	eventually(t, "the command's child ends", func() bool {
		stat, err := os.ReadFile("/proc/" + strings.TrimSpace(string(child)) + "/stat")
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}

func TestFailingCommandsSayWhy(t *testing.T) {
	needCodec(t)
	v := profile.Voice{MicrophoneCommand: `sh -c 'echo no card >&2; exit 3'`, SpeakerCommand: "no-such-player -"}
	e := Open(v, func(amr.Frame) {}, func(string) {})
	defer e.Close()
	e.Microphone(true, 2)
	eventually(t, "both problems", func() bool {
		return e.State().Problem == "no sound: install no-such-player, or correct the profile's command; sh ended (exit status 3): no card"
	})
}
