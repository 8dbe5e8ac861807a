package device

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"runtime"
	"strings"

	"talkaround/call/sound/internal/pcm"
)

// Without a small buffer, sox moves a quarter of a second at a time.
const (
	sox        = "sox -q --buffer 640 "
	soxPipe    = "-t raw -r 16000 -c 1 -e signed -b 16 -L -"
	ffmpeg     = "ffmpeg -loglevel error -nostdin -fflags nobuffer -probesize 32 "
	ffmpegPipe = " -ac 1 -ar 16000 -f s16le -flush_packets 1 -"
	ffplay     = "ffplay -loglevel error -nodisp -autoexit -fflags nobuffer -probesize 32 -f s16le -ar 16000 -i -"
)

// system is how the usual programs reach a system's default devices.
type system struct{ soxDevice, ffmpegInput, advice string }

func systemOf(goos string) system {
	switch goos {
	case "darwin":
		return system{"-d", "-f avfoundation -i :default", `install sox, with "brew install sox"`}
	case "windows":
		return system{"-t waveaudio default", "", `install sox, with "winget install ChrisBagwell.SoX", and put it on the PATH`}
	}
	return system{"-d", "-f alsa -i default", "start PulseAudio or PipeWire, or install sox"}
}

func installed(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}

func (s system) speaker(context.Context) command {
	switch {
	case installed("sox"):
		return command(sox + soxPipe + " " + s.soxDevice)
	case installed("ffplay"):
		return ffplay
	}
	return ""
}

func (s system) microphone(ctx context.Context) command {
	switch {
	case installed("sox"):
		return command(sox + s.soxDevice + " " + soxPipe)
	case !installed("ffmpeg"):
		return ""
	case s.ffmpegInput != "":
		return command(ffmpeg + s.ffmpegInput + ffmpegPipe)
	}
	// DirectShow has no default, so the first microphone is taken.
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	list, _ := exec.CommandContext(ctx, "ffmpeg", strings.Fields("-hide_banner -list_devices true -f dshow -i dummy")...).CombinedOutput() // it always fails
	if name := dshowMicrophone.FindSubmatch(list); name != nil {
		return command(fmt.Sprintf(`%s-f dshow -audio_buffer_size 20 -i "audio=%s"%s`, ffmpeg, name[1], ffmpegPipe))
	}
	return ""
}

var (
	dshowMicrophone = regexp.MustCompile(`"([^"\r\n]+)" \(audio\)`)
	here            = systemOf(runtime.GOOS)
)

// found is the sound server's device or, where no server has answered, an
// installed program. One goroutine uses it.
type found[D Device] struct {
	server D
	find   func(context.Context) command
	// program is empty while the server is used. served is true once it has been.
	program command
	served  bool
}

func (f *found[D]) String() string {
	if f.program != "" {
		return f.program.String()
	}
	return f.server.String()
}

func (f *found[D]) Watch(ctx context.Context) (<-chan error, error) {
	lost, err := f.server.Watch(ctx)
	if f.served = f.served || !errors.As(err, new(absent)); f.served {
		f.program = ""
		return lost, err
	}
	if f.program = f.find(ctx); f.program == "" {
		return nil, err
	}
	return nil, nil
}

// byProgram looks for the server once more, since it may have started late.
func (f *found[D]) byProgram(ctx context.Context) bool {
	if f.program == "" {
		return false
	}
	conn, err := dial(ctx)
	if err == nil {
		conn.Close()
	}
	return err != nil
}

type (
	foundSpeaker    struct{ found[Speaker] }
	foundMicrophone struct{ found[Microphone] }
)

func (f *foundSpeaker) Play(ctx context.Context, fill func([]int16) bool) error {
	if f.byProgram(ctx) {
		return f.program.Play(ctx, fill)
	}
	return f.server.Play(ctx, fill)
}

func (f *foundMicrophone) Record(ctx context.Context, take func(*pcm.Frame)) error {
	if f.byProgram(ctx) {
		return f.program.Record(ctx, take)
	}
	return f.server.Record(ctx, take)
}
