package tui_test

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

	"talkaround/tui/cli"
	"talkaround/wire/wiretest"
)

const asProgram = "TALKAROUND_TEST_SCREEN"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		os.Exit(cli.Main(os.Args[1:]))
	}
	os.Exit(m.Run())
}

// terminal runs the real program on an 80x24 terminal that answers no query.
type terminal struct {
	t        *testing.T
	cmd      *exec.Cmd
	pty, tty *os.File
	before   *unix.Termios
	exited   chan struct{}

	mu     sync.Mutex
	screen *vt.Emulator
	raw    strings.Builder
}

func start(t *testing.T, user string, env ...string) *terminal {
	t.Helper()
	term := launch(t, []string{"--no-sound", "--user", "sip:" + user + "@example.org"}, env...)
	term.await("no call on")
	return term
}

func launch(t *testing.T, args []string, env ...string) *terminal {
	t.Helper()
	term := &terminal{t: t, screen: vt.NewEmulator(80, 24), exited: make(chan struct{})}
	var err error
	term.pty, term.tty, err = pty.Open()
	term.must(err)
	term.must(pty.Setsize(term.pty, &pty.Winsize{Cols: 80, Rows: 24}))
	term.before = term.modes()

	term.cmd = exec.Command(os.Args[0], args...)
	// Without CI in it: Bubble Tea asks nothing of the terminal when that is set.
	term.cmd.Env = append([]string{asProgram + "=1", "TERM=xterm-256color", "HOME=" + t.TempDir(), "GORACE=atexit_sleep_ms=0"}, env...)
	term.cmd.Stdin, term.cmd.Stdout, term.cmd.Stderr = term.tty, term.tty, term.tty
	term.cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	term.must(term.cmd.Start())
	go func() {
		_ = term.cmd.Wait()
		close(term.exited)
	}()
	go func() { _, _ = io.Copy(term, term.pty) }()
	go func() { _, _ = io.Copy(io.Discard, term.screen) }()
	t.Cleanup(func() {
		_ = term.cmd.Process.Kill()
		<-term.exited
		term.tty.Close()
		term.pty.Close()
	})
	return term
}

func (term *terminal) must(err error) {
	term.t.Helper()
	if err != nil {
		term.t.Fatal(err)
	}
}

func (term *terminal) modes() *unix.Termios {
	modes, err := unix.IoctlGetTermios(int(term.tty.Fd()), unix.TCGETS)
	term.must(err)
	return modes
}

func (term *terminal) Write(p []byte) (int, error) {
	term.mu.Lock()
	defer term.mu.Unlock()
	term.raw.Write(p)
	return term.screen.Write(p)
}

func (term *terminal) output() string {
	term.mu.Lock()
	defer term.mu.Unlock()
	return term.raw.String()
}

func (term *terminal) text() string {
	term.mu.Lock()
	defer term.mu.Unlock()
	return term.screen.String()
}

func (term *terminal) until(what string, done func() bool) {
	term.t.Helper()
	for end := time.Now().Add(20 * time.Second); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			term.t.Fatalf("%q never came:\n%s", what, term.text())
		}
	}
}

func (term *terminal) poll(source func() string, want string) {
	term.t.Helper()
	term.until(want, func() bool { return strings.Contains(source(), want) })
}

func (term *terminal) await(want string) {
	term.t.Helper()
	term.poll(term.text, want)
}

// send types keys and waits for their effect.
func (term *terminal) send(keys, effect string) {
	term.t.Helper()
	_, err := term.pty.WriteString(keys)
	term.must(err)
	term.await(effect)
}

func (term *terminal) awaitRestored() {
	term.t.Helper()
	select {
	case <-term.exited:
	case <-time.After(20 * time.Second):
		term.t.Fatalf("still running:\n%s", term.text())
	}
	// The main screen, the cursor, the mouse and bracketed paste.
	for _, undo := range []string{"\x1b[?1049l", "\x1b[?25h", "\x1b[?1002l", "\x1b[?2004l"} {
		term.poll(term.output, undo)
	}
	if after := term.modes(); *after != *term.before {
		term.t.Errorf("terminal modes were %+v, are %+v", term.before, after)
	}
	if code := term.cmd.ProcessState.ExitCode(); code != 0 {
		term.t.Errorf("exit status %d", code)
	}
}

func sideBySide(t *testing.T) {
	if testing.Short() {
		t.Skip("-short starts no process of the program")
	}
	wiretest.Parallel(t)
}

func TestTwoTerminals(t *testing.T) {
	sideBySide(t)
	if !wiretest.Namespace(t) {
		return
	}
	alice, bob := start(t, "alice"), start(t, "bob", "NO_COLOR=1")
	alice.send("\x1b[<0;4;9M", "YOU ARE TALKING") // mouse down on PTT
	bob.await("alice is talking")
	bob.poll(bob.output, "\a")
	alice.send("\x1b[<0;60;20m", "Nobody is talking")
	bob.send("e", "Press Y")
	bob.send("Y", "EMERGENCY call")
	alice.await("set by bob")
	alice.send(":cancel emergency\r", "basic call on")
	bob.await("basic call on")
	bob.send("\x1b[200~e Y\x1b[201~", "Text ignored")
	alice.send(" eY", "Text ignored") // the blank presses PTT, which the rest takes back
	// No sign tells that nothing follows, so leave time for a wrong floor request or emergency to show.
	time.Sleep(500 * time.Millisecond)
	alice.await("Nobody is talking")
	alice.await("basic call on")
	alice.send("q", "Press Y")
	alice.send("Y", "")
	alice.awaitRestored()

	if strings.Contains(alice.output(), "\x1b]11;?") || strings.Contains(alice.output(), "\x1b[6n") {
		t.Error("the terminal was queried, which takes 5 s if it is silent")
	}
	if !strings.Contains(alice.output(), "48;5;160") || strings.Contains(bob.output(), "48;5;") {
		t.Error("colour should follow the true TERM, and NO_COLOR")
	}
}

func TestSignalsRestoreTheTerminal(t *testing.T) {
	sideBySide(t)
	if !wiretest.Namespace(t) {
		return
	}
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT} {
		term := start(t, "alice")
		if *term.modes() == *term.before {
			t.Fatal("the terminal was never raw")
		}
		term.must(term.cmd.Process.Signal(signal))
		term.awaitRestored()
	}
}

func TestDemoOnATerminal(t *testing.T) {
	sideBySide(t)
	term := launch(t, []string{"demo"}, "NO_COLOR=1")
	term.await("sandbox")
	term.send("0", "Press 1 to 4")
	term.send("2", "You hold bob")
	term.send(":call emergency\r", "by bob")
	term.send("m", "back-in-range")
	term.send("q", "")
	term.awaitRestored()
	if strings.Contains(term.output(), "8;5;") {
		t.Error("there is colour in spite of NO_COLOR")
	}
}
