package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"talkaround/call"
	"talkaround/call/crash"
	"talkaround/call/live"
	"talkaround/tui/internal/survey"
	"talkaround/tui/internal/terminal"
	"talkaround/tui/internal/theme"
	"talkaround/tui/internal/walk"
	"talkaround/wire"
)

type surveyFlags struct {
	handsetFlags
	survey.Plan
	out, group, mark string
	json, noSound    bool
}

func surveyCommand() *cobra.Command {
	var f surveyFlags
	cmd := &cobra.Command{
		Use:   "survey",
		Short: "Walk test: map where the link to a handset in echo mode works",
		Long: `Send a second of sound to a handset in echo mode every few seconds, and add a row
for each attempt to a CSV file. To try it, run "talkaround --echo" in another
terminal. It gives way to any talker, and pauses during an emergency, an imminent
peril or an alert.

With no terminal it prints JSON lines, and reads "mark TEXT" and "quit" from
standard input.

Exit status: 0 it ended as planned or was stopped, 2 it could not run or go on.`,
		Args: atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch {
			case f.Every < time.Second:
				return usageError(cmd, errors.New("--every must be at least 1s"))
			case f.Limit < time.Second || f.Limit > 48*time.Hour:
				return usageError(cmd, errors.New("--for must be from 1s to 48h"))
			case cmd.Flags().Changed("attempts") && f.Attempts < 1:
				return usageError(cmd, errors.New("--attempts must be at least 1"))
			case f.out == "-":
				return usageError(cmd, errors.New("--out takes the name of a file"))
			}
			boundMemory()
			return f.run(cmd)
		},
	}
	f.addTo(cmd)
	f.addGPSTo(cmd)
	flags := cmd.Flags()
	flags.Var((*nonEmpty)(&f.out), "out", "add the rows to the CSV `FILE` (default: survey-DATE.csv)")
	flags.Var((*nonEmpty)(&f.group), "group", "test on the group with this `NAME` or ID (default: the first)")
	flags.Var((*nonEmpty)(&f.mark), "mark", "begin at the place that `TEXT` names")
	flags.Var((*nonEmpty)(&f.record), "record", "write each talk burst heard, but for the echoes, to an .awb file in the folder `DIR`")
	flags.BoolVar(&f.Online, "online", false, "test through the profile's server, not off-network")
	flags.DurationVar(&f.Every, "every", 6*time.Second, "leave at least this `TIME` from one attempt's start to the next")
	flags.DurationVar(&f.Limit, "for", time.Hour, "begin no attempt after this `TIME`, such as 20m or 8h")
	flags.IntVar(&f.Attempts, "attempts", 0, "stop after `N` attempts")
	flags.BoolVar(&f.json, "json", false, "print JSON lines even on a terminal")
	flags.BoolVar(&f.sound, "sound", false, "play the tones also with JSON lines")
	flags.BoolVar(&f.noSound, "no-sound", false, "play no tones")
	cmd.AddCommand(surveyReportCommand())
	return cmd
}

func (f *surveyFlags) run(cmd *cobra.Command) (err error) {
	screen := !f.json && onTerminal()
	f.sound = (f.sound || screen) && !f.noSound
	f.out = cmp.Or(f.out, time.Now().Format("survey-2006-01-02.csv"))
	o, err := f.options()
	if err != nil {
		return err
	}
	p := ownProfile(&o)
	if f.Group, err = findGroup(p, f.group); err != nil {
		return err
	}
	if f.Online && p.Server.Address == "" {
		return errNoServer
	}
	// A survey never outranks a talker, and never answers one.
	p.User.FloorPriority, p.Voice.Echo = 0, false
	w := &survey.Walk{Plan: f.Plan}
	w.Mark(f.mark)
	if w.GPS, err = f.openGPS(); err != nil {
		return err
	}
	defer w.GPS.Close()
	if w.Log, err = survey.OpenLog(f.out); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	defer func() { err = errors.Join(err, w.Log.Close()) }()
	if w.Log.Is(f.log) {
		return fmt.Errorf("--out and --log are both %s: name two files", f.out)
	}
	radio, err := live.Open(o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, radio.Close()) }()
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	if w.Radio = radio; screen {
		return f.show(ctx, stop, cmd, w)
	}
	return printWalk(ctx, stop, cmd, w)
}

func (f *surveyFlags) show(ctx context.Context, stop func(), cmd *cobra.Command, w *survey.Walk) error {
	ended := make(chan error, 1)
	go func() {
		var err error
		defer func() { ended <- err }()
		defer stop()
		defer crash.Guard()
		err = w.Run(ctx)
	}()
	err := terminal.Run(ctx, walk.New(w, f.out, theme.Detect(), os.Stdout))
	stop()
	if err = errors.Join(<-ended, err); err != nil {
		fmt.Fprint(cmd.ErrOrStderr(), "\a") // the laptop may be in a bag
		return err
	}
	// After SIGHUP there is no terminal to say it on.
	_ = say(cmd, `%s added to %s; "talkaround survey report %[2]s" sums them up`, count(len(w.Progress().Rows), "row"), f.out)
	return nil
}

// printWalk never lets a slow or absent reader hold the survey up: the file has every row.
func printWalk(ctx context.Context, stop func(), cmd *cobra.Command, w *survey.Walk) error {
	signal.Ignore(syscall.SIGPIPE)
	ignoreBackgroundInput()
	lines, written := make(chan []byte, 4096), make(chan error, 1)
	w.Tell = func(r *survey.Row, e call.Event) {
		line, err := e.MarshalJSON()
		if r != nil {
			line, err = call.EscapeJSON(append(r.AppendJSON([]byte(`{"event":"attempt",`)), '}')), nil
		}
		if err == nil && len(lines) < cap(lines) {
			lines <- append(line, '\n')
		}
	}
	go func() {
		defer close(written)
		defer crash.Guard()
		for line := range lines {
			_, _ = cmd.OutOrStdout().Write(line)
		}
	}()
	go func() {
		defer crash.Guard()
		_ = eachLine(cmd.InOrStdin(), func(line string) bool { // a survey needs no input
			switch verb, text, _ := strings.Cut(strings.Join(strings.Fields(line), " "), " "); strings.ToLower(verb) {
			case "mark":
				w.Mark(text)
			case "quit":
				stop()
			default:
				fmt.Fprintf(cmd.ErrOrStderr(), "talkaround: ignored %.40q: a survey takes \"mark TEXT\" and \"quit\"\n", wire.Printable(line))
			}
			return true
		})
	}()
	err := w.Run(ctx)
	close(lines)
	_ = received(written, lastWords)
	return err
}
