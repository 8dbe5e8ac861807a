package e2e

import (
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/charmbracelet/x/vt"
	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// console is a program on a terminal that can be stalled.
type console struct {
	t        *testing.T
	cmd      *exec.Cmd
	pty, tty *os.File
	before   unix.Termios
	exited   chan struct{}
	// reading is held while the terminal is not to be read.
	reading sync.Mutex
	resume  func()

	mu     sync.Mutex
	screen *vt.Emulator
	raw    strings.Builder
}

func openConsole(t *testing.T, cmd *exec.Cmd) *console {
	t.Helper()
	c := &console{t: t, cmd: cmd, screen: vt.NewEmulator(100, 30), exited: make(chan struct{}), resume: func() {}}
	var err error
	c.pty, c.tty, err = pty.Open()
	c.must(err)
	c.must(pty.Setsize(c.pty, &pty.Winsize{Cols: 100, Rows: 30}))
	c.before = c.modes()
	cmd.Env = append(cmd.Environ(), "TERM=xterm-256color", "HOME="+t.TempDir())
	cmd.Stdin, cmd.Stdout, cmd.Stderr = c.tty, c.tty, c.tty
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	c.must(cmd.Start())
	go func() {
		_ = cmd.Wait()
		close(c.exited)
	}()
	go func() { _, _ = io.Copy(c, c.pty) }()
	go func() { _, _ = io.Copy(io.Discard, c.screen) }()
	t.Cleanup(func() {
		<-c.exited // the end of the test's context has killed it
		c.resume()
		c.tty.Close()
		c.pty.Close()
	})
	return c
}

func (c *console) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *console) modes() unix.Termios {
	modes, err := unix.IoctlGetTermios(int(c.tty.Fd()), unix.TCGETS)
	c.must(err)
	return *modes
}

func (c *console) Write(p []byte) (int, error) {
	c.reading.Lock()
	defer c.reading.Unlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.raw.Write(p)
	return c.screen.Write(p)
}

// suspend stops output as Ctrl-S does.
func (c *console) suspend() { c.must(unix.IoctlSetInt(int(c.tty.Fd()), unix.TCXONC, unix.TCOOFF)) }

// fill stops reading, and leaves the terminal no room for another byte.
func (c *console) fill() {
	c.reading.Lock()
	c.resume = sync.OnceFunc(c.reading.Unlock)
	fd, err := unix.Open(c.tty.Name(), unix.O_WRONLY|unix.O_NONBLOCK|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	c.must(err)
	defer unix.Close(fd)
	for range 3 { // the system moves some on to the reader's side
		for err = nil; err == nil; {
			_, err = unix.Write(fd, []byte(" "))
		}
		time.Sleep(10 * time.Millisecond)
	}
}

func (c *console) output() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.raw.String()
}

func (c *console) text() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.screen.String()
}

func (c *console) poll(source func() string, want string) {
	c.t.Helper()
	if !comes(usualPause, func() bool { return strings.Contains(source(), want) }) {
		c.t.Fatalf("%q never came:\n%s", want, c.text())
	}
}

func (c *console) await(want string) {
	c.t.Helper()
	c.poll(c.text, want)
}

func (c *console) press(keys, effect string) {
	c.t.Helper()
	_, err := c.pty.WriteString(keys)
	c.must(err)
	c.await(effect)
}

func (c *console) awaitRestored(status int) {
	c.t.Helper()
	select {
	case <-c.exited:
	case <-time.After(patience):
		c.t.Fatalf("still running:\n%s", c.text())
	}
	c.resume()
	for _, undo := range []string{"\x1b[?1049l", "\x1b[?25h", "\x1b[?1002l", "\x1b[?2004l"} {
		c.poll(c.output, undo)
	}
	if after, code := c.modes(), c.cmd.ProcessState.ExitCode(); after != c.before || code != status {
		c.t.Errorf("exit status %d; the terminal's modes were %+v, are %+v\n%s", code, c.before, after, c.text())
	}
}
