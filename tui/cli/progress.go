package cli

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// progress is a line on a terminal that tells how much of a capture is read.
type progress struct {
	mu       sync.Mutex
	terminal io.Writer // nil if there is none, or no more to tell
	due      time.Time
	width    int // of the line that is shown
}

// newProgress has the command's own output wipe the line first, so it must come
// before anything takes that output. The caller must stop it.
func newProgress(cmd *cobra.Command) *progress {
	p := &progress{due: time.Now().Add(500 * time.Millisecond)}
	if isTerminalFile(cmd.ErrOrStderr()) {
		p.terminal = cmd.ErrOrStderr()
		cmd.SetErr(wiping{p, p.terminal})
		if out := cmd.OutOrStdout(); isTerminalFile(out) {
			cmd.SetOut(wiping{p, out})
		}
	}
	return p
}

func isTerminalFile(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// show is for trace.Reader.OnProgress.
func (p *progress) show(read, size int64) {
	const longPipe = 16 << 20 // a shorter one is likely a live capture
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.terminal == nil || time.Now().Before(p.due) || size == 0 && read < longPipe {
		return
	}
	line := fmt.Sprintf("talkaround: read %d MB", read/1e6)
	if size > 0 {
		line = fmt.Sprintf("talkaround: read %d%% of %.1f MB", 100*read/size, float64(size)/1e6)
	}
	_, _ = io.WriteString(p.terminal, "\r"+line) // it never gets shorter
	p.width, p.due = len(line), time.Now().Add(200*time.Millisecond)
}

func (p *progress) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.wipe()
	p.terminal = nil
}

// wipe uses blanks, since not every terminal knows escape sequences.
func (p *progress) wipe() {
	if p.width > 0 {
		_, _ = fmt.Fprintf(p.terminal, "\r%*s\r", p.width, "")
		p.width = 0
	}
}

// wiping writes to the terminal that shows a progress.
type wiping struct {
	*progress
	to io.Writer
}

func (w wiping) Write(b []byte) (int, error) {
	w.mu.Lock()
	w.wipe()
	w.due = time.Now().Add(200 * time.Millisecond) // output shows progress too, and may end within a line
	w.mu.Unlock()
	return w.to.Write(b)
}
