package call_test

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the transcripts in testdata")

// TestTranscripts pins every word that the handsets say. After -update, read
// the difference against the standard.
func TestTranscripts(t *testing.T) {
	for name, play := range map[string]func(w *world, a, b, c *radio){
		"peril": func(w *world, a, b, c *radio) {
			a.then("call")
			b.then("upgrade peril", "press", "release")
			a.then("cancel peril")
			c.then("cancel peril")
			w.Run(5 * sec)
		},
		"queue": func(_ *world, a, b, c *radio) {
			a.then("press")
			b.then("press")
			c.then("press", "release")
			a.then("release")
			b.then("release")
			c.then("press", "release")
		},
		"merge": func(w *world, a, _, c *radio) {
			c.Side = 1
			a.then("call peril")
			w.Run(12 * sec)
			c.then("call peril", "press")
			c.Side = 0
			w.Run(14 * sec)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			play(w, w.add("alice"), w.add("bob"), w.add("carol", mayCancel))
			path, got := filepath.Join("testdata", name+".txt"), w.lines(len(w.log))
			if *update {
				if err := os.WriteFile(path, []byte(strings.Join(got, "\n")+"\n"), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			stored, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			want := strings.Split(strings.TrimSpace(strings.ReplaceAll(string(stored), "\r", "")), "\n")
			for i := range min(len(want), len(got)) {
				equal(w, path, strings.TrimSpace(got[i]), strings.TrimSpace(want[i]))
			}
			equal(w, "lines", len(got), len(want))
		})
	}
}
