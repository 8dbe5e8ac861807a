package e2e

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"talkaround/wire/amr"
)

// mixedClip is a file of all nine modes, with a pause in the middle: comfort
// noise and frames of no data. Its 26 frames do not fill packets of three.
func mixedClip(t *testing.T) (path string, data []byte) {
	t.Helper()
	bits := map[byte]int{0: 132, 1: 177, 2: 253, 3: 285, 4: 317, 5: 365, 6: 397, 7: 461, 8: 477, amr.SID: 40}
	random := rand.NewChaCha8([32]byte{})
	data = []byte(amr.Magic)
	for _, kind := range []byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 15, 9, 15, 15, 15, 15, 8, 7, 6, 5, 4, 3, 2, 1, 0} {
		speech := make([]byte, (bits[kind]+7)/8)
		_, _ = random.Read(speech)
		if spare := len(speech)*8 - bits[kind]; spare > 0 {
			speech[len(speech)-1] &= 0xff << spare
		}
		data = append(append(data, kind<<3|4), speech...)
	}
	path = filepath.Join(t.TempDir(), "mixed clip.awb")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path, data
}

// recorded waits for the notice of a recording, and reads the file it names.
func (h *handset) recorded() []byte {
	h.t.Helper()
	for {
		_, rest, ok := strings.Cut(h.await("notice").line, `"recorded `)
		if !ok {
			continue
		}
		path, _, _ := strings.Cut(rest, `"`)
		data, err := os.ReadFile(path)
		if err != nil {
			h.t.Fatal(err)
		}
		return data
	}
}

func (h *handset) expectRecording(want []byte) {
	h.t.Helper()
	if got := h.recorded(); !bytes.Equal(got, want) {
		h.t.Errorf("recorded %d bytes:\n%x\nwant %d:\n%x", len(got), got, len(want), want)
	}
}
