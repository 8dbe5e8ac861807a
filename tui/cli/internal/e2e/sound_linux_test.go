package e2e

import (
	"testing"
	"time"
)

// sentence returns espeak-ng's file, and its samples from the first loud one.
func sentence(t *testing.T) (file []byte, samples []int16) {
	t.Helper()
	file = soundTool(t, nil, "espeak-ng", "--stdout", "Alpha one, do you hear me?")
	samples = byFFmpeg(t, file, "pcm_s16le")
	return file, samples[onset(samples):]
}

// conversation is Alice in the near room, in a call with Bob in the far one.
type conversation struct {
	alice, bob *handset
	near, far  *tap
	say        func([]int16)
}

func startConversation(t *testing.T) conversation {
	t.Helper()
	startPulse(t)
	c := conversation{near: startTap(t, "near"), far: startTap(t, "far"), say: startMouth(t, "near")}
	c.bob = startInRoom(t, "far", "bob", "--sound", "--record", t.TempDir())
	c.alice = startInRoom(t, "near", "alice", "--sound")
	// The caller starts with the floor, so the first burst only sets up the call.
	c.alice.do("press")
	c.far.awaitQuiet(t, 0, 100*time.Millisecond)
	eventually(t, "the microphone opens", func() bool { return ours(t, "source-outputs") == 1 })
	c.near.awaitQuiet(t, 0, 100*time.Millisecond)
	c.alice.do("release")
	c.bob.recorded()
	c.awaitIdle(t)
	return c
}

func (c conversation) awaitIdle(t *testing.T) {
	t.Helper()
	eventually(t, "every stream has closed", func() bool { return ours(t, "source-outputs")+ours(t, "sink-inputs") == 0 })
}

// burst speaks the moment the talk-permit tone ends. It returns Bob's recording,
// and the taps' marks from before the speech.
func (c conversation) burst(t *testing.T, speech []int16) (recording []byte, near, far int) {
	t.Helper()
	start, far := c.near.mark(), c.far.mark()
	c.alice.do("press")
	c.near.awaitQuiet(t, start, 5*time.Millisecond)
	near = c.near.mark()
	c.say(speech)
	eventually(t, "all is said", func() bool { return c.near.mark() > near+len(speech)+int(time.Second/2/sampleTime) })
	if n := ours(t, "source-outputs"); n != 1 {
		t.Errorf("%d microphones are open while one handset talks", n)
	}
	c.alice.do("release")
	recording = c.bob.recorded()
	c.awaitIdle(t)
	return recording, near, far
}

// A busy host tears holes in real sound, so only pieces are asked for. That the
// whole sentence arrives, and no tone, is shown on virtual time in call/sound.
func TestSpeechCrossesTwoProcesses(t *testing.T) {
	if !soundproof(t) {
		return
	}
	_, speech := sentence(t)
	c := startConversation(t)
	recording, _, far := c.burst(t, speech)
	played, _ := c.far.since(far)
	expectPieces(t, "the recording", speech, byFFmpeg(t, recording, "amrwb"))
	expectPieces(t, "the speaker", speech, played)
}

func TestAWAVFileIsPlayedWithNoSoundDevice(t *testing.T) {
	if !soundproof(t) {
		return
	}
	startPulse(t)
	file, speech := sentence(t)
	bob, alice := startInRoom(t, "far", "bob", "--record", t.TempDir()), startInRoom(t, "near", "alice")
	alice.do("play " + writeFile(t, string(file)))
	expectPieces(t, "the recording", speech, byFFmpeg(t, bob.recorded(), "amrwb"))
	if n := ours(t, "clients"); n != 0 {
		t.Errorf("headless handsets made %d connections to the sound server unasked", n)
	}
}

func TestSoundServerComesAndGoes(t *testing.T) {
	if !soundproof(t) {
		return
	}
	expectDiagnosis(t, 0, `(?s)ok +encoder.*ok +decoder.*warn +speaker.*To mend: .*PULSE_SERVER.*warn +mic`)
	alice := startInRoom(t, "near", "alice", "--sound")
	told := func(text string, times int) {
		t.Helper()
		alice.until(func(event) bool { return alice.count("notice", text) >= times })
	}
	told("no microphone", 1)
	stop := startPulse(t)
	expectDiagnosis(t, 0, `ok +speaker .*near\nok +mic .*near.monitor`)
	told("the microphone works again", 1)
	alice.do("press")
	eventually(t, "the microphone opens", func() bool { return ours(t, "source-outputs") == 1 })
	stop()
	told("no microphone", 2)
	alice.until(inCall("basic"))
	alice.do("quit")
	alice.expectExit(0)
}
