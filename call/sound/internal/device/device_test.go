package device

import (
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"talkaround/call/sound/internal/pcm"
)

func TestWords(t *testing.T) {
	for line, want := range map[command][]string{
		` sox  -q - `:                    {"sox", "-q", "-"},
		`"C:\My Tools\rec" a="b 'c'" ''`: {`C:\My Tools\rec`, "a=b 'c'", ""},
		`rec $HOME;x | *`:                {"rec", "$HOME;x", "|", "*"},
		`rec "open`:                      nil,
		` `:                              nil,
	} {
		if got, err := line.words(); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("%s: got %q, %v; want %q", line, got, err, want)
		}
	}
}

func TestServerAddress(t *testing.T) {
	for name, want := range map[string]string{
		"/run/p": "unix /run/p", "{id}unix:/run/p": "unix /run/p",
		"localhost": "tcp localhost:4713", "tcp:localhost:9": "tcp localhost:9", "tcp6:[::1]": "tcp6 [::1]:4713",
	} {
		if network, address := serverAddress(name); network+" "+address != want {
			t.Errorf("%s: got %s %s, want %s", name, network, address, want)
		}
	}
}

// The handset sends filler after 100 ms without a frame, and drops one that is 200 ms early.
func TestLargeBlocksComeOutOneFrameAtATime(t *testing.T) {
	for _, block := range []int{640, 4096, 8192, 32768} {
		synctest.Test(t, func(t *testing.T) {
			r, w := io.Pipe()
			go func() {
				defer w.Close()
				start, length := time.Now(), time.Duration(block)*time.Second/(2*pcm.Rate)
				for i := range 30 * time.Second / length {
					time.Sleep(time.Until(start.Add((i+1)*length + i%3*15*time.Millisecond)))
					_, _ = w.Write(make([]byte, block))
				}
			}()
			var first, last time.Time
			var n time.Duration
			pace(t.Context(), r, func(*pcm.Frame) {
				if n++; n == 1 {
					first = time.Now()
				} else if gap, early := time.Since(last), (n-1)*pcm.FrameTime-time.Since(first); gap > 100*time.Millisecond || early > 150*time.Millisecond {
					t.Errorf("with blocks of %d, frame %d comes after %v and is %v early", block, n, gap, early)
				}
				last = time.Now()
			})
			if n < 1450 {
				t.Errorf("with blocks of %d, %d frames", block, n)
			}
		})
	}
}
