package lesson

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// filmed is the capture of a lesson that is stepped through with these keys.
func filmed(t *testing.T, keys string) []byte {
	t.Helper()
	tr, path := train(t, "emergency"), filepath.Join(t.TempDir(), "a.pcapng")
	var err error
	if tr.reel, err = newReel(t.Context(), path); err != nil {
		t.Fatal(err)
	}
	tr.lesson.paused = true
	tr.press(strings.Fields(keys)...)
	if err := tr.reel.close(nil); err != nil {
		t.Fatal(err)
	}
	file, _ := os.ReadFile(path)
	return file
}

func TestCaptureOfALesson(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	on := func(n int) string { return strings.Repeat("right ", n) }
	back := strings.Repeat("left ", 8)
	const cut = "1 u esc "
	straight, detour := filmed(t, on(14)), filmed(t, on(6)+cut+on(14))
	if !bytes.Contains(straight, []byte("GROUP CALL ANNOUNCEMENT")) || bytes.HasPrefix(detour, straight) {
		t.Fatal("the lesson has no call, or the cut changes nothing")
	}
	for name, c := range map[string][2][]byte{
		"stepping back loses nothing":    {straight, filmed(t, on(14)+back)},
		"playing again adds nothing":     {straight, filmed(t, on(14)+back+on(8))},
		"another way replaces the first": {detour, filmed(t, on(14)+back+cut+on(14))},
	} {
		if !bytes.Equal(c[0], c[1]) {
			t.Errorf("%s: %d bytes differ from the %d wanted", name, len(c[1]), len(c[0]))
		}
	}
	if again := filmed(t, on(14)+"R "+on(14)); !bytes.HasPrefix(again, straight) || len(again) == len(straight) {
		t.Error("a restart must follow what was played before")
	}
}
