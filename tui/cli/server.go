package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"talkaround/call"
	"talkaround/call/live"
	"talkaround/wire"
)

func serverCommand() *cobra.Command {
	var o live.ServerOptions
	var profilePath string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "server",
		Short: "Run a lab MCPTT server for the profile's groups; not for production",
		Long: `Run a small MCPTT server for the profile's groups, with SIP over UDP and TCP,
and over TLS if the profile has a certificate under [lab]. It serves group and
private calls, emergency alerts and functional aliases, with floor control and
voice. Give a handset the command "online" to use it.

It is a lab server, not for production: it takes unencrypted SIP, and hardly
checks who a user is. It runs until a signal ends it.`,
		Args: atMost(0),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if o.Profile, err = findProfile(profilePath); err != nil {
				return err
			}
			server, err := live.Serve(o)
			if err != nil {
				return err
			}
			format := serverLine
			if asJSON || !term.IsTerminal(int(os.Stdout.Fd())) {
				format = server.MarshalEvent
			}
			signal.Ignore(syscall.SIGPIPE) // so that the capture is still closed
			err = runServer(cmd.Context(), server, format, cmd.OutOrStdout())
			return errors.Join(err, server.Close())
		},
	}
	add := func(value *string, name, usage string) { cmd.Flags().Var((*nonEmpty)(value), name, usage) }
	add(&o.Listen, "listen", "listen at `HOST:PORT` (default: the profile's server address if that is on loopback, else 127.0.0.1:5060)")
	addProfileFlag(cmd, &profilePath)
	addLogFlag(cmd, &o.Log)
	addCaptureFlag(cmd, &o.Capture)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print events as JSON lines, as when standard output is no terminal")
	return cmd
}

// runServer may leave a goroutine in a write of standard output.
func runServer(ctx context.Context, server *live.Server, format func(call.Event) ([]byte, error), out io.Writer) error {
	written := make(chan error, 1)
	go func() { written <- printEvents(server.Events(), format, out) }()
	select {
	case err := <-written:
		if ctx.Err() == nil {
			return err
		}
	case <-ctx.Done():
		server.Stop()
		_ = received(written, lastWords)
	}
	return nil
}

// serverLine is an event for a person to read.
func serverLine(e call.Event) ([]byte, error) {
	text := e.Text
	if !strings.Contains(text, e.Reason) {
		text += ": " + e.Reason
	}
	return []byte(e.Time.Format("15:04:05.000 ") + wire.Printable(text)), nil
}
