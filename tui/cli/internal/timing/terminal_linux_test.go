package timing

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/charmbracelet/x/vt"
	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// terminal runs a program in an 80x24 pseudo-terminal, and knows when it drew.
type terminal struct {
	t       *testing.T
	pid     int
	pty     *os.File
	started time.Time
	stop    func()

	mu     sync.Mutex
	screen *vt.Emulator
	// seen gets the time of the first output after which the screen holds wanted.
	wanted string
	seen   chan time.Time
}

// launch returns once first is on the screen, and says how long that took.
func launch(t *testing.T, cmd *exec.Cmd, answers bool, first string) (*terminal, time.Duration) {
	t.Helper()
	term := &terminal{t: t, screen: vt.NewEmulator(80, 24), wanted: first, seen: make(chan time.Time, 1)}
	var err error
	term.started = time.Now()
	term.pty, err = pty.StartWithSize(cmd, &pty.Winsize{Cols: 80, Rows: 24})
	must(t, err)
	term.pid = cmd.Process.Pid
	passOnNice(term.pid)
	term.stop = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // it was killed
		term.pty.Close()
	})
	t.Cleanup(term.stop)
	replies := io.Discard
	if answers {
		replies = term.pty
	}
	go func() { _, _ = io.Copy(replies, term.screen) }()
	go func() { _, _ = io.Copy(term, term.pty) }()
	return term, term.shown().Sub(term.started)
}

// passOnNice lets nice(1) reach a program in a session of its own, which Linux
// may schedule as a group (sched(7), "The autogroup feature").
func passOnNice(pid int) {
	if priority, err := unix.Getpriority(unix.PRIO_PROCESS, 0); err == nil && priority != 20 {
		_ = os.WriteFile(fmt.Sprintf("/proc/%d/autogroup", pid), fmt.Append(nil, 20-priority), 0)
	}
}

func (term *terminal) Write(p []byte) (int, error) {
	at := time.Now()
	term.mu.Lock()
	defer term.mu.Unlock()
	n, err := term.screen.Write(p)
	if term.wanted != "" && strings.Contains(term.screen.String(), term.wanted) {
		term.wanted = ""
		term.seen <- at
	}
	return n, err
}

// delay is the time from a cause, which returns its own time, until text shows.
func (term *terminal) delay(cause func() time.Time, text string) time.Duration {
	term.t.Helper()
	if strings.Contains(term.text(), text) {
		term.t.Fatalf("%q shows before its cause:\n%s", text, term.text())
	}
	term.mu.Lock()
	term.wanted = text
	term.mu.Unlock()
	from := cause()
	return term.shown().Sub(from)
}

func (term *terminal) shown() (at time.Time) {
	term.t.Helper()
	select {
	case at = <-term.seen:
	case <-time.After(patience):
		term.t.Fatalf("the screen stays:\n%s", term.text())
	}
	return at
}

func (term *terminal) text() string {
	term.mu.Lock()
	defer term.mu.Unlock()
	return term.screen.String()
}

// press types keys, and returns the time just before.
func (term *terminal) press(keys string) time.Time {
	term.t.Helper()
	at := time.Now()
	_, err := term.pty.WriteString(keys)
	must(term.t, err)
	return at
}

// processorTime is that of all threads, to the nanosecond.
func (term *terminal) processorTime() time.Duration {
	const scheduled = 2 // CPUCLOCK_SCHED, as clock_getcpuclockid(3) uses
	var used unix.Timespec
	must(term.t, unix.ClockGettime(int32(^term.pid<<3|scheduled), &used))
	return time.Duration(used.Nano())
}

func (term *terminal) residentMiB() float64 {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", term.pid))
	must(term.t, err)
	var size, pages int
	_, err = fmt.Sscan(string(text), &size, &pages)
	must(term.t, err)
	return float64(pages*os.Getpagesize()) / (1 << 20)
}

// rig is the two built programs and a home for them.
type rig struct {
	programs, home string
	// keyed gives the handset's group a key.
	keyed bool
}

const keyedProfile = `user.id = "sip:alice@example.org"
[[group]]
id = "sip:fire-north@example.org"
address = "239.255.0.1"
gmk = "00112233445566778899aabbccddeeff"
gmk_id = "0abcdef0"
gmk_rand = "ffeeddccbbaa99887766554433221100"`

// command leaves out CI, with which Bubble Tea asks nothing of the terminal.
func (r rig) command(path string, args ...string) *exec.Cmd {
	cmd := exec.Command(path, args...)
	cmd.Env = []string{
		"TERM=xterm-256color", "LANG=C.UTF-8", "PATH=" + os.Getenv("PATH"), "HOME=" + r.home, "XDG_RUNTIME_DIR=" + r.home,
		"PULSE_SERVER=unix:" + r.soundSocket(), "DBUS_SESSION_BUS_ADDRESS=disabled:",
	}
	return cmd
}

func (r rig) soundSocket() string { return filepath.Join(r.home, "sound") }

// startSound gives the handset a speaker and a microphone in a silent room.
func (r rig) startSound(t *testing.T, pulseaudio string) {
	t.Helper()
	cmd := r.command(pulseaudio, "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm", "--realtime=no",
		"--high-priority=no", "-L", "module-null-sink rate=16000 channels=1 norewinds=1",
		"-L", "module-native-protocol-unix auth-anonymous=1 socket="+r.soundSocket())
	must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait() // it was killed
	})
	for end := time.Now().Add(patience); unix.Access(r.soundSocket(), unix.F_OK) != nil; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("PulseAudio did not start")
		}
	}
}

func (r rig) handset(t *testing.T, answers bool) (*terminal, time.Duration) {
	t.Helper()
	args := []string{"--user", "sip:alice@example.org"}
	if r.keyed {
		args = []string{"--profile", filepath.Join(r.home, "keyed.toml")}
		must(t, os.WriteFile(args[1], []byte(keyedProfile), 0o600))
	}
	return launch(t, r.command(filepath.Join(r.programs, "talkaround"), args...), answers, "no call on")
}

func (r rig) bare(t *testing.T, answers bool) (*terminal, time.Duration) {
	t.Helper()
	return launch(t, r.command(filepath.Join(r.programs, "bare")), answers, "ready")
}

// inCall starts both programs, and leaves the handset in a call with an idle floor.
func (r rig) inCall(t *testing.T) (handset, bare *terminal) {
	t.Helper()
	handset, _ = r.handset(t, true)
	bare, _ = r.bare(t, true)
	handset.delay(func() time.Time { return handset.press(":call\r") }, nobodyTalks)
	return handset, bare
}
