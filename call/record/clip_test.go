package record_test

import (
	"bytes"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"talkaround/call"
	simulated "talkaround/call/air"
	"talkaround/call/record"
	"talkaround/call/sound"
	"talkaround/profile"
	"talkaround/wire/amr"
)

// mixedFile has all nine modes, and a pause in the middle: comfort noise and
// frames of no data. Its 26 frames do not fill packets of three.
func mixedFile() []byte {
	var speech []amr.Frame
	for mode := range uint8(9) {
		speech = append(speech, amr.TestSignal(mode)[20])
	}
	noise, none := append(amr.Empty(amr.SID), "noise"...), amr.Empty(amr.NoData)
	frames := slices.Concat(speech, []amr.Frame{noise, none, none, noise, none, none, none, none})
	slices.Reverse(speech)
	return append([]byte(amr.Magic), slices.Concat(append(frames, speech...)...)...)
}

// The way from one file to the other, on virtual time, where no frame is late.
func TestAClipIsRecordedByteForByte(t *testing.T) {
	file, path := mixedFile(), filepath.Join(t.TempDir(), "mixed.awb")
	must(t, os.WriteFile(path, file, 0o600))
	clip, err := sound.LoadClip(path, 2)
	must(t, err)
	for _, start := range []string{"call", "private sip:bob@example.org auto", "broadcast"} {
		for _, layout := range []profile.Voice{{FramesPerPacket: 3}, {OctetAlign: true, FramesPerPacket: 1}} {
			got := playAndRecord(t, start, layout, clip)
			if start == "broadcast" { // it talks at once, so silence goes out before the clip
				speech, silence := got[len(amr.Magic):], amr.Silence(layout.Mode)
				for bytes.HasPrefix(speech, silence) {
					speech = speech[len(silence):]
				}
				got = append([]byte(amr.Magic), speech...)
			}
			if !bytes.Equal(got, file) {
				t.Errorf("%s, %+v: recorded\n%x\nwant\n%x", start, layout, got, file)
			}
		}
	}
}

// playAndRecord has Alice start a call and play the clip, and returns Bob's file of it.
func playAndRecord(t *testing.T, start string, layout profile.Voice, clip call.Clip) []byte {
	t.Helper()
	var paths []string
	dir, err := record.Open(t.TempDir(), func(path string, _ error) { paths = append(paths, path) })
	must(t, err)
	epoch := time.Unix(1_800_000_000, 0)
	medium, talker := simulated.New(1, epoch), profile.Builtin("sip:alice@example.org")
	talker.Voice = layout
	talker.Contacts = []profile.Contact{{Name: "bob", ID: "sip:bob@example.org", Address: netip.MustParseAddr("127.0.0.3")}}
	alice, err := medium.Add(call.Config{Profile: talker, Address: netip.MustParseAddr("127.0.0.2")})
	must(t, err)
	_, err = medium.Add(call.Config{Profile: profile.Builtin(talker.Contacts[0].ID), Address: talker.Contacts[0].Address})
	must(t, err)
	medium.OnVoice = func(_ *simulated.Node, v call.Voice) { dir.Hear(epoch.Add(medium.Now()), v) }
	command := func(line string) call.Command {
		c, err := call.ParseCommand(line)
		must(t, err)
		return c
	}
	medium.Do(alice, command(start))
	medium.Run(time.Second)
	medium.Do(alice, command("play mixed.awb").WithClip(clip))
	medium.Run(2 * time.Second)
	if err := dir.Close(); err != nil || len(paths) != 1 {
		t.Fatalf("%s: recorded %q: %v", start, paths, err)
	}
	file, err := os.ReadFile(paths[0])
	must(t, err)
	return file
}
