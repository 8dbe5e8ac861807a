package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"talkaround/profile/textfile"
	"talkaround/tui/cli/internal/provision"
	"talkaround/wire/mcxml"
)

func profileImportCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "import FILE...",
		Short: "Print a profile made from an operator's configuration documents",
		Long: `Print a commented profile made from an operator's XML documents, in any order:
user profile, group, service configuration, UE configuration and UE initial
configuration. Warnings, and what you must still fill in, go to standard error
too.`,
		Example: "  talkaround profile import operator/*.xml > radio.toml",
		RunE:    importProfile,
	}
}

func importProfile(cmd *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return usageError(cmd, errors.New("name the documents to import"))
	}
	files, errs := make([]provision.File, len(paths)), make([]error, len(paths))
	for i, path := range paths {
		files[i].Name = path
		files[i].Data, errs[i] = textfile.Read(path, mcxml.MaxFileSize)
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	made, err := provision.Import(files)
	if err != nil {
		return err
	}
	if _, err := io.WriteString(cmd.OutOrStdout(), made.Profile); err != nil {
		return err
	}
	for _, warning := range made.Warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
	for _, blank := range made.ToFillIn {
		fmt.Fprintln(cmd.ErrOrStderr(), "fill in:", blank)
	}
	return nil
}
