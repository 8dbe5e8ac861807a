package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"talkaround/wire/amr"
)

func TestAClipIsRecordedByteForByte(t *testing.T) {
	if !isolated(t) {
		return
	}
	path, clip := mixedClip(t)
	for _, layout := range []struct {
		octetAlign bool
		frames     int
	}{{false, 3}, {true, 1}} {
		voice := fmt.Sprintf("[voice]\noctet_align = %t\nframes_per_packet = %d", layout.octetAlign, layout.frames)
		t.Log(voice)
		a := startHandset(t, "--profile", writeProfile(t, "alice", voice))
		b := startHandset(t, "--profile", writeProfile(t, "bob", ""), "--record", t.TempDir())

		a.do("call")
		b.until(inCall("basic"))
		a.do("play " + path)
		b.expectRecording(clip)

		a.do("private sip:bob@example.org auto")
		a.until(has(`"call_state":"P4"`))
		a.do("play " + path)
		b.expectRecording(clip)
		a.do("leave")
		a.until(lacks(`"call_state":"P4"`))

		a.do("broadcast\nplay " + path)
		// A broadcast talks at once, so silence goes out for as long as the file loads.
		got := bytes.TrimPrefix(b.recorded(), []byte(amr.Magic))
		for silence := amr.Silence(2); bytes.HasPrefix(got, silence); {
			got = got[len(silence):]
		}
		if !bytes.Equal(got, clip[len(amr.Magic):]) {
			t.Errorf("recorded of the broadcast:\n%x", got)
		}

		for _, h := range []*handset{a, b} {
			h.do("quit")
			h.expectExit(0)
		}
	}
}

func TestTheEndOfInputLetsAClipFinish(t *testing.T) {
	if !isolated(t) {
		return
	}
	path, clip := mixedClip(t)
	b := startHandset(t, "--record", t.TempDir())
	expectRun(t, "play "+path, 0, `"event":"sent"`, "headless")
	b.expectRecording(clip)
}

func TestQuitAndSignalsDoNotWaitForAClip(t *testing.T) {
	if !isolated(t) {
		return
	}
	path := filepath.Join(t.TempDir(), "long.awb")
	long := append([]byte(amr.Magic), bytes.Repeat(amr.Silence(0), 50*2*int(patience.Seconds()))...)
	if err := os.WriteFile(path, long, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, signal := range []bool{false, true} {
		a := startHandset(t)
		a.do("play " + path)
		a.until(has(`"playing":"`, "O: has permission"))
		if !signal {
			a.do("quit")
		}
		a.in.Close()
		if signal {
			_ = a.cmd.Process.Signal(syscall.SIGTERM)
		}
		a.expectExit(0)
	}
}

func TestABadClipIsRefused(t *testing.T) {
	if !isolated(t) {
		return
	}
	expectRun(t, "play missing.awb\nstatus", 0, `(?s)"refused".*missing\.awb.*no such file.*"event":"status"`, "headless")
	text := writeFile(t, "not sound")
	expectRun(t, "play "+text, 0, `"refused".*WAV`, "headless")
	expectRun(t, "", 2, "not a directory", "headless", "--record", filepath.Join(text, "below"))
}

func TestEchoPlaysABurstBack(t *testing.T) {
	if !isolated(t) {
		return
	}
	path, clip := mixedClip(t)
	walker, base := startHandset(t, "--record", t.TempDir()), startHandset(t, "--echo")
	base.until(has(`"echo":true`))
	walker.do("play " + path)
	walker.expectRecording(clip)
}
