package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"talkaround/wire/amr"
)

// startCall returns once both handsets listen, so that no speech comes too early for one.
func startCall(t *testing.T, aliceArgs, bobArgs []string) (alice, bob *handset) {
	t.Helper()
	alice, bob = startHandset(t, aliceArgs...), startHandset(t, bobArgs...)
	alice.do("call")
	alice.until(inCall("basic"))
	bob.until(inCall("basic"))
	return alice, bob
}

func TestAClipIsRecordedInEveryKindOfCall(t *testing.T) {
	layout := func(voice string) func(*testing.T) {
		return func(t *testing.T) {
			a, b := startCall(t, []string{"--profile", writeProfile(t, "alice", "[voice]\n"+voice)},
				[]string{"--profile", writeProfile(t, "bob", ""), "--record", t.TempDir()})
			relay(t, a, b)

			a.do("private sip:bob@example.org auto")
			for _, h := range []*handset{a, b} {
				h.until(has(`"call_state":"P4"`))
			}
			relay(t, a, b)
			a.do("leave")
			a.until(lacks(`"call_state":"P4"`))

			a.do("broadcast")
			b.until(has(`"call_state":"B2"`))
			relay(t, a, b)

			for _, h := range []*handset{a, b} {
				h.do("quit")
				h.expectExit(0)
			}
		}
	}
	isolatedCases(t, map[string]func(*testing.T){
		"three_frames_a_packet": layout("frames_per_packet = 3"),
		"octet-aligned":         layout("octet_align = true"),
	})
}

func TestTheEndOfInputLetsAClipFinish(t *testing.T) {
	if !isolated(t) {
		return
	}
	a, b := startCall(t, nil, []string{"--record", t.TempDir()})
	c := newClip(t)
	a.do("play " + c.path)
	a.in.Close()
	b.expectRecording(c)
	a.expectExit(0)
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
	walker, base := startCall(t, []string{"--record", t.TempDir()}, []string{"--echo"})
	base.until(has(`"echo":true`))
	relay(t, walker, walker)
}
