package cli

import (
	"io"

	"github.com/spf13/cobra"

	"talkaround/wire"
)

func wiresharkCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "wireshark",
		Short: "Print a plug-in with which Wireshark reads off-network signalling",
		Long: "Print a Lua dissector for MONP, the off-network signalling protocol. Save it as\n" +
			"monp.lua in Wireshark's folder for personal Lua plug-ins, and restart Wireshark.\n" +
			"Its fields are named after the keys of \"decode --json\", as in monp.call_id.",
		Example: "  # Linux and macOS\n" +
			"  mkdir -p ~/.local/lib/wireshark/plugins\n" +
			"  talkaround wireshark > ~/.local/lib/wireshark/plugins/monp.lua\n\n" +
			"  # Windows, in cmd.exe\n" +
			"  mkdir \"%APPDATA%\\Wireshark\\plugins\"\n" +
			"  talkaround wireshark > \"%APPDATA%\\Wireshark\\plugins\\monp.lua\"\n\n" +
			"  # Then\n" +
			"  tshark -r call.pcapng -Y 'monp.call_type == \"EMERGENCY GROUP CALL\"'",
		Args: atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := io.WriteString(cmd.OutOrStdout(), wire.WiresharkDissector())
			return err
		},
	}
}
