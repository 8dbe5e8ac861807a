package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"talkaround/call"
	"talkaround/call/keys"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/wire"
)

func decodeCommand() *cobra.Command {
	var asJSON bool
	var port uint16
	var folder, keysFrom string
	cmd := &cobra.Command{
		Use:   "decode [FILE]...",
		Short: "Print the MCPTT frames of a capture, or of pasted hexadecimal, field by field",
		Long: "Print the MCPTT frames of a pcap or pcapng file, or of hexadecimal or SIP text,\n" +
			"field by field. Several files are read as one capture. With - for FILE, or with\n" +
			"none and a pipe, read standard input.",
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case port == 0:
				return usageError(cmd, errors.New("--port must be from 1 to 65535"))
			case len(args) == 0 && term.IsTerminal(int(os.Stdin.Fd())):
				return usageError(cmd, errors.New("name a file, or give - to paste hexadecimal"))
			case len(args) == 0:
				args = []string{"-"}
			}
			p, ring, err := namedProfile(keysFrom)
			if err != nil {
				return err
			}
			if !cmd.Flags().Changed("port") {
				port = p.Network.Port
			}
			r, err := trace.OpenAll(cmd.Context(), args, port)
			if err != nil {
				return err
			}
			r.UseKeys(p, ring)
			progress := newProgress(cmd)
			defer progress.stop()
			r.OnProgress(progress.show)
			format := appendFrameText
			if asJSON {
				format = new(frameLines).append
			}
			if cmd.Flags().Changed("extract") {
				return errors.Join(decodeAndExtract(cmd, r, format, folder), r.Close())
			}
			return errors.Join(decodeAll(cmd, r, format), r.Close())
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON for each frame")
	cmd.Flags().StringVar(&folder, "extract", "", "also write each talk burst as an .awb file in `DIR`")
	cmd.Flags().Var((*nonEmpty)(&keysFrom), "profile", "open encrypted calls with the keys of the profile `FILE`, and take its port")
	cmd.Flags().Uint16Var(&port, "port", wire.Port, "take UDP port `N` for MONP")
	return cmd
}

// namedProfile loads a profile and its keys, or with no path gives the built-in
// one. The user's own is not looked for: a result must not depend on who asks.
func namedProfile(path string) (*profile.Profile, *keys.Ring, error) {
	if path == "" {
		return profile.Builtin(""), nil, nil
	}
	p, err := profile.Load(path)
	if err != nil {
		return nil, nil, err
	}
	ring, err := keys.Load(p)
	return p, ring, err
}

func decodeAll(cmd *cobra.Command, r *trace.Reader, format func([]byte, *trace.Frame) []byte) error {
	out := bufio.NewWriterSize(cmd.OutOrStdout(), 64<<10)
	r.BeforeWait(func() { _ = out.Flush() }) // a failure comes again with the next Write
	var text []byte
	f, err := r.Next()
	for ; err == nil; f, err = r.Next() {
		text = format(text[:0], &f)
		if _, err := out.Write(text); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	notes := r.Notes()
	if errors.Is(err, io.EOF) {
		if err = nil; text == nil {
			notes = append(notes, "found no MCPTT frame"+portAdvice(r, "give --port"))
		}
	}
	for _, note := range notes {
		cmd.PrintErrln("talkaround:", wire.Printable(note))
	}
	return err
}

// portAdvice ends a sentence which says that nothing was found, if the port is
// the likely cause. Any other is in the reader's notes.
func portAdvice(r *trace.Reader, how string) string {
	if port := r.OtherPort(); port != 0 {
		return fmt.Sprintf("; MONP seems to be on UDP port %d, so %s %[1]d", port, how)
	}
	return ""
}

// captureName is what to call the files of a capture.
func captureName(paths []string) string {
	names := slices.Clone(paths)
	if i := slices.Index(names, "-"); i >= 0 {
		names[i] = "standard input"
	}
	if len(names) > 3 {
		return fmt.Sprintf("%s and %d other files", names[0], len(names)-1)
	}
	return strings.Join(names, " and ")
}

// frameLines writes the lines of --json.
type frameLines struct {
	encoder call.FrameEncoder
}

func (l *frameLines) append(b []byte, f *trace.Frame) []byte {
	b = strconv.AppendInt(append(b, `{"frame":`...), int64(f.Number), 10)
	b = call.AppendJSONTime(append(b, `,"time":`...), f.Time)
	b, err := l.encoder.AppendMembers(append(b, ','), &f.Frame)
	if f.To.IsValid() {
		b = strconv.AppendUint(append(b, `,"ttl":`...), uint64(f.TTL), 10)
		b = strconv.AppendUint(append(b, `,"dscp":`...), uint64(f.DSCP), 10)
	} else {
		b = append(b, `,"ttl":null,"dscp":null`...)
	}
	if err != nil {
		b = call.AppendJSONString(append(b, `,"error":`...), err.Error())
	}
	return append(b, '}', '\n')
}
