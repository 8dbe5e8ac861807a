package cli

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os/signal"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/call/live"
)

// lastWords is how long, after a signal, the last events wait for a reader.
const lastWords = time.Second

func headlessCommand() *cobra.Command {
	var flags handsetFlags
	cmd := &cobra.Command{
		Use:   "headless",
		Short: "Run a handset with commands on standard input and JSON lines on standard output",
		Long:  headlessHelp(),
		Args:  atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			boundMemory()
			o, err := flags.options()
			if err != nil {
				return err
			}
			radio, err := flags.open(cmd.Context(), o)
			if err != nil {
				return err
			}
			// A reader that goes away must not kill us while we hold the floor.
			signal.Ignore(syscall.SIGPIPE)
			err = runHeadless(cmd.Context(), radio, cmd.InOrStdin(), cmd.OutOrStdout())
			return errors.Join(err, radio.Close())
		},
	}
	flags.addTo(cmd)
	flags.addVoiceTo(cmd)
	cmd.Flags().BoolVar(&flags.sound, "sound", false, "use the microphone and the speaker")
	return cmd
}

func headlessHelp() string {
	var help strings.Builder
	help.WriteString("Run a handset with commands on standard input, one a line, and events on standard\n" +
		"output as JSON lines. It ends at quit or a signal, or at the end of input once\n" +
		"a clip that plays has been sent.\n\nCommands:")
	for _, s := range call.Language() {
		fmt.Fprintf(&help, "\n  %-25s %s", s.Usage(), s.Help)
	}
	return help.String()
}

// runHeadless may leave a goroutine in a read or write of a standard stream,
// which nothing but the end of the process can interrupt.
func runHeadless(ctx context.Context, radio *live.Radio, in io.Reader, out io.Writer) error {
	quit, _ := call.ParseCommand("quit")
	read, written := make(chan error, 1), make(chan error, 1)
	go func() {
		defer crash.Guard()
		read <- eachLine(in, func(line string) bool { return radio.Enter(ctx, line) })
		radio.Finish()
	}()
	go func() { written <- printEvents(radio.Events(), call.Event.MarshalJSON, out) }()

	select {
	case err := <-written:
		if ctx.Err() == nil {
			return errors.Join(err, received(read, 0))
		}
	case <-ctx.Done():
		radio.Do(quit)
		_ = received(written, lastWords)
	}
	return nil // the signal may have taken the reader too, which is no failure
}

// received is the error that is on the channel, or comes within wait.
func received(c <-chan error, wait time.Duration) error {
	if len(c) > 0 {
		return <-c
	}
	select {
	case err := <-c:
		return err
	case <-time.After(wait):
		return nil
	}
}

// eachLine passes over blank lines and comments, and stops when take says no.
func eachLine(in io.Reader, take func(line string) bool) error {
	lines := bufio.NewReaderSize(anyLineEnd{withoutBOM(in)}, 64<<10)
	for {
		line, err := readLine(lines)
		if err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("cannot read commands: %w", err)
		}
		text := strings.TrimSpace(line)
		skip := text == "" || text[0] == '#'
		stopped := !skip && !take(strings.TrimRight(line, "\n"))
		if stopped || errors.Is(err, io.EOF) {
			return nil
		}
	}
}

// withoutBOM also reads UTF-16 that has a byte order mark, as PowerShell writes.
func withoutBOM(in io.Reader) io.Reader {
	r := bufio.NewReader(in)
	if first, err := r.Peek(1); err == nil && first[0] < utf8.RuneSelf {
		return r // looking further would hold back a short first line
	}
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// anyLineEnd reads CR as LF. The empty line that it makes of CR LF is skipped.
type anyLineEnd struct{ io.Reader }

func (r anyLineEnd) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	copy(b, bytes.ReplaceAll(b[:n], []byte("\r"), []byte("\n")))
	return n, err
}

// readLine keeps no more of a line than the reader's buffer holds, which is far
// more than the radio accepts.
func readLine(r *bufio.Reader) (string, error) {
	head, err := r.ReadSlice('\n')
	line := string(head)
	for errors.Is(err, bufio.ErrBufferFull) {
		_, err = r.ReadSlice('\n')
	}
	return line, err
}

func printEvents(events <-chan call.Event, format func(call.Event) ([]byte, error), out io.Writer) error {
	defer crash.Guard()
	for e := range events {
		line, err := format(e)
		if err == nil {
			_, err = out.Write(append(line, '\n'))
		}
		if err != nil {
			return fmt.Errorf("cannot write events: %w", err)
		}
	}
	return nil
}
