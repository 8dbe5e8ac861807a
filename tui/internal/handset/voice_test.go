package handset

import (
	"os"
	"strings"
	"testing"
	"time"

	"talkaround/call/sound"
)

func TestVoiceLine(t *testing.T) {
	t.Parallel()
	r, alice, bob := pair(t)
	alice.sound, bob.sound = &sound.State{Problem: "no sound: install the codec"}, &sound.State{Speaker: true, Microphone: true}
	r.wait(time.Second)
	alice.sees("install the codec")

	alice.press(" ")
	r.wait(3 * time.Second)
	alice.sees("MIC OFF", "no microphone, so only silence is sent")
	bob.sees("Hearing alice", "lost 0 of", "jitter")
	alice.press(" ")
	bob.sees("Last burst")

	bob.press(" ")
	r.wait(time.Second)
	bob.misses("MIC ON")
	bob.sound.MicrophoneOpen, bob.sound.Level = true, 1
	bob.press("?")
	bob.sees("MIC ON  ━━━━━━━━━━")
	alice.sees("From bob")
}

func TestSignalAndEchoKeys(t *testing.T) {
	t.Parallel()
	r := &room{t: t}
	alice := r.join("alice")
	alice.press("h")
	alice.sees("ECHO")
	alice.press("h", "c")
	alice.misses("ECHO")
	r.wait(2 * time.Second)
	alice.press("s")
	alice.sees("PLAYING", "s left")
	r.wait(10 * time.Second)
	alice.misses("PLAYING")
	alice.did("echo on; echo off; call; play test")
}

func TestPlayCompletesFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.Mkdir("my clips", 0o700); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"my clips/a.txt", "my clips/b\x1b.awb", "my clips/c.WAV"} {
		if err := os.WriteFile(name, nil, 0o600); err != nil {
			t.Skip(err) // not every system takes such a name
		}
	}
	alice := (&room{t: t}).join("alice")
	alice.press(":", "play m", "tab", "tab")
	if line := alice.screen.commands.Line(); !strings.HasSuffix(line, "c.WAV") {
		t.Errorf("completed to %q", line)
	}
}
