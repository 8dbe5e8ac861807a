package scripts

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/profile"
)

const (
	profileMark = "{profile}"
	// readyWithin is how long a command may take to start.
	readyWithin = 10 * time.Second
	// grace is how long it has to end at each request, or to take a line.
	grace = time.Second
	// headStart keeps a command from overtaking the frame sent before it.
	headStart = 30 * time.Millisecond
)

// process is a command that works the device in headless mode.
type process struct {
	*session
	cmd     *exec.Cmd
	in, out *os.File
	file    string // the profile, if the command takes one
	stderr  tail
	ended   chan struct{}
	// trouble has the first thing that went wrong.
	trouble chan error
	// quit is true once the scenario has told it to.
	quit bool
}

// greeting is what is read of the command's output.
type greeting struct {
	Event   call.EventKind
	User    string
	Address netip.Addr
}

func (d *process) prepare(ctx context.Context) error {
	err := d.start()
	if err == nil {
		err = d.awaitReady(ctx)
	}
	if err != nil {
		d.stop()
	}
	return err
}

func (d *process) start() (err error) {
	line := d.Command
	if strings.Contains(line, profileMark) {
		if err := d.writeProfile(); err != nil {
			return fmt.Errorf("cannot write the device's profile: %w", err)
		}
		line = strings.ReplaceAll(line, profileMark, quotePath(d.file))
	}
	cmd := shell(line)
	var stdin, stdout *os.File
	if stdin, d.in, err = os.Pipe(); err != nil {
		return err
	}
	defer stdin.Close()
	if d.out, stdout, err = os.Pipe(); err != nil {
		return err
	}
	defer stdout.Close()
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = stdin, stdout, &d.stderr, grace/10
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("cannot start the device command: %w", err)
	}
	d.cmd, d.ended, d.trouble = cmd, make(chan struct{}), make(chan error, 2)
	go func() {
		_ = cmd.Wait() // ProcessState tells how it ended
		d.trouble <- errors.Join(fmt.Errorf("the device command ended early (%s)", cmd.ProcessState), d.stderr.err())
		close(d.ended)
	}()
	return nil
}

// writeProfile describes the role for another talkaround.
func (d *process) writeProfile() error {
	s, b := d.scenario, d.bridge
	text := profileText(d.id(s.device), d.keyedGroups(), s.roles[s.device].settings)
	if source := d.profile(); source.Keys.Folder != "" {
		folder, err := filepath.Abs(source.Path(source.Keys.Folder))
		if err != nil {
			return err
		}
		text += fmt.Sprintf("\n[keys]\nfolder = %q\n", folder)
	}
	text += fmt.Sprintf("\n[network]\nport = %d\n", b.port)
	if b.device.IsValid() {
		text += fmt.Sprintf("address = %q\n", b.device)
	} else {
		text += fmt.Sprintf("interface = %q\n", b.stations[0].Interface())
	}
	for i, r := range s.roles {
		if i != s.device {
			text += fmt.Sprintf("\n[[contact]]\nname = %q\nid = %q\naddress = %q\n", r.name, d.id(i), b.address(i))
		}
	}
	f, err := os.CreateTemp("", "talkaround-*.toml")
	if err != nil {
		return err
	}
	d.file = f.Name()
	_, err = f.WriteString(text)
	return errors.Join(err, f.Close())
}

func (d *process) awaitReady(ctx context.Context) error {
	ready := make(chan greeting, 1)
	go func() {
		lines := bufio.NewScanner(d.out)
		for lines.Buffer(nil, maxFileSize); lines.Scan(); {
			var g greeting
			if json.Unmarshal(lines.Bytes(), &g) == nil && g.Event == call.EventReady {
				ready <- g
				break
			}
		}
		_, _ = io.Copy(io.Discard, d.out) // only the wire is judged
	}()
	select {
	case g := <-ready:
		d.user, d.bridge.device = cmp.Or(d.user, g.User), cmp.Or(d.bridge.device, g.Address.Unmap().WithZone(""))
	case err := <-d.trouble:
		return err
	case <-time.After(readyWithin):
		return fmt.Errorf(`the device command printed no "ready" event within %s; it must speak headless mode`, readyWithin)
	case <-ctx.Done():
		return errInterrupted
	}
	if profile.CheckID(d.user) != nil || !d.bridge.device.IsValid() {
		return errors.New(`the device command's "ready" lacks a user or an address; give --device-user and --device-address`)
	}
	return d.bridge.checkDevice()
}

func (d *process) command(p *Play, c call.Command) *waiting {
	write := func() {
		d.quit = d.quit || c.Verb() == "quit"
		_ = d.in.SetWriteDeadline(time.Now().Add(grace))
		if _, err := fmt.Fprintln(d.in, strings.Join(d.translate(c), " ")); err != nil && !d.quit {
			select {
			case d.bridge.err = <-d.trouble:
			case <-time.After(grace):
				d.bridge.err = fmt.Errorf("the device command takes no input: %w", err)
			}
		}
	}
	at := headStart - time.Since(d.bridge.lastSignal)
	if at <= 0 {
		write()
		return nil
	}
	return &waiting{p.Now() + at, func(late bool) (bool, string) {
		if late {
			write()
		}
		return late, ""
	}}
}

func (d *process) news() <-chan error {
	if d.quit {
		return nil
	}
	return d.trouble
}

func (d *process) answered() {}

func (d *process) finish(context.Context) error {
	defer d.stop()
	if s := d.scenario; d.play != nil && d.file == "" && len(s.roles[s.device].settings) > 0 {
		d.play.result.NotChecked = append(d.play.result.NotChecked,
			fmt.Sprintf("%s: that the device has %s's settings: its command has no %s", s.File, s.roles[s.device].name, profileMark))
	}
	select {
	case err := <-d.news():
		return err
	default:
		return nil
	}
}

// stop ends the input, which is "quit", and then insists.
func (d *process) stop() {
	d.in.Close()
	if d.cmd != nil {
		for _, force := range []bool{false, true} {
			select {
			case <-d.ended:
			case <-time.After(grace):
			}
			stopTree(d.cmd, force)
		}
		<-d.ended
	}
	d.out.Close()
	if d.file != "" {
		os.Remove(d.file)
	}
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(b []byte) (int, error) {
	*t = append(*t, b...)
	*t = (*t)[max(len(*t)-2000, 0):]
	return len(b), nil
}

func (t *tail) err() error {
	if text := strings.TrimSpace(string(*t)); text != "" {
		return errors.New("it said: " + text)
	}
	return nil
}
