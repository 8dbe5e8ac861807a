package cli

import (
	"github.com/spf13/cobra"

	"talkaround/tui/cli/internal/doctor"
)

func doctorCommand() *cobra.Command {
	var flags handsetFlags
	var online bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that a handset can work here, and say how to mend what fails",
		Long: `List the interfaces, then check the profile and its keys, the ports, joining each
group, hearing itself, the clock and sound. It sends no MONP, and sends only on
the interface that a flag or the profile names, else on loopback.

With --online it also takes a handset through each step to the profile's server
(resolve, connect, TLS, register, token, affiliate), and then de-registers.
Without that flag it sends the server nothing.

Exit status: 0 no check failed, 1 a check failed, 2 it could not run.`,
		Args: atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			address, err := flags.ip()
			if err != nil {
				return err
			}
			patient := doctor.Patient{Interface: flags.iface, Address: address, Clock: doctor.SystemClock(), Online: online}
			patient.Profile, patient.ProfileErr = findProfile(flags.profile)
			failed, err := doctor.Examine(cmd.OutOrStdout(), patient)
			if err == nil && failed > 0 {
				return refuse("%s failed", count(failed, "check"))
			}
			return err
		},
	}
	flags.addNetworkTo(cmd)
	cmd.Flags().BoolVar(&online, "online", false, "also register with the profile's server, and say which step fails")
	return cmd
}
