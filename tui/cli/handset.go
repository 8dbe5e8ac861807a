package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"talkaround/tui"
)

// screenCommand is the root: the program with no subcommand.
func screenCommand() *cobra.Command {
	var flags handsetFlags
	var noSound bool
	cmd := &cobra.Command{
		Use:   "talkaround",
		Short: "An MCPTT handset for the terminal",
		Long: `An MCPTT handset (3GPP TS 24.379, TS 24.380) for the terminal. It works
off-network, and through a server.

With no profile it runs on the loopback interface with an identity of its own,
so a second terminal is a second handset. Press ? on the screen for the keys.

Exit status: 0 done, 1 the action was refused, 2 it could not run.`,
		Args: atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			boundMemory()
			flags.sound = !noSound
			o, err := flags.options()
			if err != nil {
				return err
			}
			if !onTerminal() {
				return errors.New(`the screen needs a terminal; from a script or a pipe, use "talkaround headless"`)
			}
			radio, err := flags.open(cmd.Context(), o)
			if err != nil {
				return err
			}
			ctx := cmd.Context()
			// A signal releases the floor even if the screen is stuck on its terminal.
			defer context.AfterFunc(ctx, func() { radio.Close() })()
			err = tui.Run(ctx, radio)
			if ctx.Err() != nil {
				err = nil // after SIGHUP there is no terminal left to restore
			}
			return errors.Join(err, radio.Close())
		},
	}
	flags.addTo(cmd)
	flags.addVoiceTo(cmd)
	cmd.Flags().BoolVar(&noSound, "no-sound", false, "use neither the microphone nor the speaker")
	return cmd
}
