package device

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"talkaround/call/sound/internal/pcm"
)

func TestAnInstalledProgramStandsInForTheServer(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	t.Setenv("PULSE_SERVER", "")
	t.Setenv("XDG_RUNTIME_DIR", dir)
	expect := func(d Device, want string) {
		t.Helper()
		var got string
		if _, err := d.Watch(t.Context()); err != nil {
			got = err.Error()
		} else {
			got = d.String()
		}
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	install := func(name, script string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	on := func(goos string) (speaker, microphone Device) {
		s := systemOf(goos)
		return &found[Speaker]{server: newPulseSink(), find: s.speaker}, &found[Microphone]{server: newPulseSource(), find: s.microphone}
	}
	expect(NewSpeaker(""), "or install sox")

	install("ffplay", "")
	install("ffmpeg", `printf '[dshow] "Camera" (video)\r\n[dshow] "Mic (USB 2)" (audio)\r\n' >&2; exit 1`)
	for goos, want := range map[string]string{"linux": "alsa", "darwin": "avfoundation", "windows": `-i "audio=Mic (USB 2)"`} {
		speaker, microphone := on(goos)
		expect(speaker, "ffplay")
		expect(microphone, want)
	}

	install("sox", "while :; do printf %0640d 0; done")
	speaker, microphone := on("windows")
	expect(speaker, "-L - -t waveaudio default")
	expect(microphone, "640 -t waveaudio default -t raw")
	m := NewMicrophone("")
	expect(m, "sox")
	ctx, stop := context.WithCancel(t.Context())
	var first int16
	if err := m.Record(ctx, func(f *pcm.Frame) { first = f[0]; stop() }); err != nil || first != '0'<<8|'0' {
		t.Errorf("recorded %x: %v", first, err)
	}
}
