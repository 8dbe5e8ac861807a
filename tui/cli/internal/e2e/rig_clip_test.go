package e2e

import (
	"bytes"
	"crypto/rand"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"talkaround/wire/amr"
)

// clip is a file of all nine modes, with pauses of comfort noise and no data.
// Its bits are random, so each of its frames is like no other.
type clip struct {
	path   string
	speech []amr.Frame
}

func newClip(t *testing.T) clip {
	t.Helper()
	bits := map[byte]int{0: 132, 1: 177, 2: 253, 3: 285, 4: 317, 5: 365, 6: 397, 7: 461, 8: 477, amr.SID: 40}
	data := []byte(amr.Magic)
	for _, kind := range bytes.Repeat([]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 15, 9, 15, 15, 15, 15, 8, 7, 6, 5, 4, 3, 2, 1, 0}, 2) {
		content := make([]byte, (bits[kind]+7)/8)
		_, _ = rand.Read(content)
		if spare := len(content)*8 - bits[kind]; spare > 0 {
			content[len(content)-1] &= 0xff << spare
		}
		data = append(append(data, kind<<3|4), content...)
	}
	path := filepath.Join(t.TempDir(), "mixed clip.awb")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return clip{path, speechOf(t, data)}
}

// speechOf leaves out what a file has for pauses and gaps, and the silence that
// a talker sends while it has nothing else.
func speechOf(t *testing.T, file []byte) []amr.Frame {
	t.Helper()
	frames, err := amr.ParseFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return slices.DeleteFunc(frames, func(f amr.Frame) bool { return !f.Speech() || bytes.Equal(f, amr.Silence(f.Type())) })
}

func (c clip) index(f amr.Frame) int {
	return slices.IndexFunc(c.speech, func(own amr.Frame) bool { return bytes.Equal(own, f) })
}

// recorded waits for the notice of a recording, and reads the file it names.
func (h *handset) recorded() []byte {
	h.t.Helper()
	_, rest, _ := strings.Cut(h.awaitText("notice", `"recorded `).line, `"recorded `)
	path, _, _ := strings.Cut(rest, `"`)
	data, err := os.ReadFile(path)
	if err != nil {
		h.t.Fatal(err)
	}
	return data
}

// expectRecording passes over other bursts. It asks what a busy host can keep:
// only the clip's frames, in order, most of them, and its last. That the file is
// the same byte for byte is shown on virtual time, in call/record.
func (h *handset) expectRecording(c clip) {
	h.t.Helper()
	var places []int
	for !slices.ContainsFunc(places, func(place int) bool { return place >= 0 }) {
		places = nil
		for _, f := range speechOf(h.t, h.recorded()) {
			places = append(places, c.index(f))
		}
	}
	inOrder := slices.IsSorted(places) && len(slices.Compact(slices.Clone(places))) == len(places)
	if !inOrder || places[0] < 0 || len(places) <= len(c.speech)/2 || places[len(places)-1] != len(c.speech)-1 {
		h.t.Errorf("of the clip's %d frames of speech, the recording has these (-1 is another): %v", len(c.speech), places)
	}
}

// relay has one handset play a new clip, which the other must record.
func relay(t *testing.T, from, to *handset) {
	t.Helper()
	c := newClip(t)
	from.do("play " + c.path)
	to.expectRecording(c)
}
