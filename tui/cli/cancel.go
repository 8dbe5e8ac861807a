package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/profile"
	"talkaround/profile/suggest"
	"talkaround/tui/cli/internal/operator"
	"talkaround/wire"
)

func cancelCommand() *cobra.Command {
	var flags handsetFlags
	var group nonEmpty
	var online bool
	cmd := &cobra.Command{
		Use:   "cancel peril|emergency",
		Short: "Return a group's imminent peril or emergency call to basic, and check that it held",
		Long: `Find the group's call, join it, send every END, then ask the members what they
hold now. It says in one line what happened, and never starts a call. On a
terminal it shows its progress meanwhile, on standard error.

With --online it cancels through the profile's server instead, and succeeds only
when the server confirms it. It calls the group only if the server will not say
whether a call is running.

Exit status: 0 cancelled; 1 there is no such call, the right is missing or the
old type still stands; 2 it could not run, or the server did not let it in.`,
		ValidArgs: []string{call.TypePeril, call.TypeEmergency},
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) > 1 {
				return usageError(cmd, fmt.Errorf("unexpected argument in %q: say only peril or emergency, and name a group with --group", strings.Join(args, " ")))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			kind := strings.ToLower(strings.Join(args, ""))
			if !slices.Contains(cmd.ValidArgs, kind) {
				return usageError(cmd, fmt.Errorf("say which to cancel, peril or emergency%s", suggest.Hint(kind, cmd.ValidArgs)))
			}
			o, err := flags.options()
			if err != nil {
				return err
			}
			return runCancel(cmd, o, kind, string(group), online)
		},
	}
	flags.addTo(cmd)
	cmd.Flags().Var(&group, "group", "the group's `NAME` or ID (default: the profile's first)")
	cmd.Flags().BoolVar(&online, "online", false, "cancel through the profile's server, not off-network")
	return cmd
}

func runCancel(cmd *cobra.Command, o live.Options, kind, name string, online bool) error {
	p := ownProfile(&o)
	group, err := findGroup(p, name)
	if err != nil {
		return err
	}
	label := group.Name
	if name == "" && len(p.Groups) > 1 {
		label += " (the first group; --group names another)"
	}
	o.Group = group.ID
	p.Voice.Echo = false // an operator's cancel never takes the floor
	cancel := operator.Cancel
	if online {
		if p.Server.Address == "" {
			return errNoServer
		}
		operator.Apart(p, cmp.Or(o.Address, p.Network.Address))
		cancel = operator.CancelOnline
	}
	radio, err := live.Open(o)
	if err != nil {
		return err
	}
	defer func() {
		if err := radio.Close(); err != nil { // a file's failure says nothing about the call
			fmt.Fprintln(cmd.ErrOrStderr(), "talkaround:", wire.Printable(err.Error()))
		}
	}()
	result, err := withProgress(group.Name, func(show func(operator.Progress)) (string, error) {
		return cancel(cmd.Context(), radio, kind, show)
	})
	switch {
	case errors.As(err, new(operator.Failure)):
		return refuse("%s: %v", label, err)
	case err != nil:
		return fmt.Errorf("%s: %w", label, err)
	}
	return say(cmd, "%s: %s", label, result)
}

// withProgress shows the progress if standard error is a terminal.
func withProgress(group string, cancel func(show func(operator.Progress)) (string, error)) (string, error) {
	fd := int(os.Stderr.Fd())
	if !term.IsTerminal(fd) {
		return cancel(func(operator.Progress) {})
	}
	meter := operator.NewMeter(os.Stderr, func() int {
		columns, _, _ := term.GetSize(fd)
		return cmp.Or(columns, 80) // a serial line tells no size
	}, group)
	defer meter.Clear()
	return cancel(meter.Show)
}

// findGroup prefers the exact name or ID to one in another letter case.
func findGroup(p *profile.Profile, name string) (profile.Group, error) {
	if name == "" {
		return p.Groups[0], nil
	}
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		for _, g := range p.Groups {
			if same(g.Name, name) || same(g.ID, name) {
				return g, nil
			}
		}
	}
	names := groupNames(p)
	return profile.Group{}, fmt.Errorf("unknown group %q%s; %s has %s",
		name, suggest.Hint(name, names), cmp.Or(p.Source, "the built-in profile"), strings.Join(names, ", "))
}
