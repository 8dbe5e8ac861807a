// Package cli is talkaround's command line, one file for each subcommand.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"talkaround/call/crash"
	"talkaround/profile/suggest"
	"talkaround/tui/internal/text"
	"talkaround/wire"
)

// The exit statuses.
const (
	exitDone      = 0
	exitRefused   = 1 // a verdict failed or the action was refused
	exitCannotRun = 2 // usage, profile, file or network
)

// refusal is an error for exitRefused; every other error is exitCannotRun.
type refusal string

func (r refusal) Error() string { return string(r) }

func refuse(format string, args ...any) error { return refusal(fmt.Sprintf(format, args...)) }

// Main runs the program with the arguments after its name, and returns its exit
// status.
func Main(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), stopSignals()...)
	defer stop()
	ctx, finish := crash.Watch(ctx)
	defer finish()
	root := screenCommand()
	root.AddCommand(headlessCommand(), runCommand(), demoCommand(), checkCommand(), cancelCommand(), surveyCommand(), monitorCommand(), serverCommand(), decodeCommand(), wiresharkCommand(), doctorCommand(), profileCommand(), keysCommand(), manCommand(), versionCommand())
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(usageError)
	root.SetArgs(append([]string{}, args...)) // given nil, cobra would read os.Args
	err := root.ExecuteContext(ctx)
	if err == nil {
		return exitDone
	}
	for line := range strings.SplitSeq(err.Error(), "\n") {
		fmt.Fprintln(os.Stderr, "talkaround:", wire.Printable(line))
	}
	if errors.As(err, new(refusal)) {
		return exitRefused
	}
	return exitCannotRun
}

func stopSignals() []os.Signal {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // respect nohup
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see \"%s --help\"", err, cmd.CommandPath())
}

// atMost allows n arguments. On a command that has subcommands, one too many is
// taken for a mistyped subcommand.
func atMost(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) <= n {
			return nil
		}
		if !cmd.HasSubCommands() {
			return usageError(cmd, fmt.Errorf("unexpected argument %q", args[n]))
		}
		var names []string
		for _, sub := range cmd.Commands() {
			names = append(names, sub.Name())
		}
		return usageError(cmd, fmt.Errorf("unknown command %q%s", args[n], suggest.Hint(args[n], names)))
	}
}

// onTerminal reports whether a screen can be shown.
func onTerminal() bool {
	return term.IsTerminal(int(os.Stdin.Fd())) && term.IsTerminal(int(os.Stdout.Fd()))
}

// say prints one line of a command's result.
func say(cmd *cobra.Command, format string, args ...any) error {
	_, err := fmt.Fprintln(cmd.OutOrStdout(), wire.Printable(fmt.Sprintf(format, args...)))
	return err
}

var count = text.Count
