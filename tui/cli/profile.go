package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"talkaround/profile"
)

func profileCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "profile",
		Short: "Write, check or import a profile",
		Args:  atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return usageError(cmd, errors.New("say init or check, or import"))
		},
	}
	cmd.AddCommand(&cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a commented profile, by default your own; nothing is overwritten",
		Args:  atMost(1),
		RunE:  onProfilePath(initProfile),
	}, &cobra.Command{
		Use:   "check [FILE]",
		Short: "Report every mistake in a profile, by default your own",
		Args:  atMost(1),
		RunE:  onProfilePath(checkProfile),
	}, profileImportCommand())
	return cmd
}

func onProfilePath(run func(*cobra.Command, string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 {
			return run(cmd, args[0])
		}
		path, err := profile.DefaultPath()
		if err != nil {
			return fmt.Errorf("%w; name a file", err)
		}
		return run(cmd, path)
	}
}

func initProfile(cmd *cobra.Command, path string) error {
	if err := profile.Init(path); err != nil {
		return err
	}
	return say(cmd, "wrote %s; put your own user ID and groups in it", path)
}

func checkProfile(cmd *cobra.Command, path string) error {
	p, err := profile.Load(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf(`%w; "talkaround profile init" writes a profile`, err)
	}
	if err != nil {
		return err
	}
	return say(cmd, "%s is valid: %s, %s (%s)", path, p.User.ID, count(len(p.Groups), "group"), strings.Join(groupNames(p), ", "))
}

func groupNames(p *profile.Profile) []string {
	names := make([]string, len(p.Groups))
	for i, g := range p.Groups {
		names[i] = g.Name
	}
	return names
}
