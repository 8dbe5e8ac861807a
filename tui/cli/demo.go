package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"talkaround/scripts"
	"talkaround/tui"
)

func demoCommand() *cobra.Command {
	var capture string
	cmd := &cobra.Command{
		Use:   "demo [LESSON|FILE]",
		Short: "Show lessons: several handsets on simulated air, in one terminal",
		Long: "Show a lesson, or any scenario, on simulated air. It needs no network and no\n" +
			"profile. With no argument it opens the menu of lessons. Press ? for the keys.",
		Args:              atMost(1),
		ValidArgsFunction: cobra.FixedCompletions(scripts.Lessons.Names(), cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			var first *scripts.Scenario
			if len(args) == 1 {
				found, err := findScenarios(args[0], scripts.Lessons, scripts.Suite, scripts.Extras)
				if err != nil {
					return err
				}
				if len(found) > 1 {
					return fmt.Errorf("%q is the start of %d lessons: name one", args[0], len(found))
				}
				first = found[0]
			}
			if !onTerminal() {
				return errors.New(`the demo needs a terminal; to print a scenario's ladder, use "talkaround run --transcript"`)
			}
			return tui.Demo(cmd.Context(), first, capture)
		},
	}
	addCaptureFlag(cmd, &capture)
	return cmd
}
