package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"talkaround/call/keys"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/profile/suggest"
	"talkaround/tui/cli/internal/report"
)

type monitorFlags struct {
	handset handsetFlags
	capture string
	groups  []string
	json    bool
}

// observer is where a monitor's frames go: the screen, or JSON lines.
type observer interface {
	Add(trace.Frame)
	Advance(at time.Duration)
	Finish()
	// fault tells why frames are being missed, or with nil that they no longer are.
	fault(error)
	// remark tells of something that stays true, such as a capture that has failed.
	remark(string)
	// show runs feed and shows what it brings, until the user or ctx ends it.
	show(ctx context.Context, feed func(context.Context) error) error
}

func monitorCommand() *cobra.Command {
	var flags monitorFlags
	cmd := &cobra.Command{
		Use:   "monitor [FILE]...",
		Short: "Watch the groups, or a capture, and send nothing",
		Long: `Watch the profile's groups and send nothing, or open the capture FILE. It shows calls,
alerts and findings; Enter opens a ladder, and Enter again a frame. Press ? for the keys.
Several files are read as one capture.

With --json, or if standard output is no terminal, it prints a line for each frame and
finding, until a signal or the end of FILE.`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			boundMemory()
			flags.json = flags.json || !term.IsTerminal(int(os.Stdout.Fd()))
			if !flags.json && !term.IsTerminal(int(os.Stdin.Fd())) {
				return errors.New("the monitor's screen needs a terminal for its keys; from a script or a pipe, add --json")
			}
			o, err := flags.handset.options()
			if err != nil {
				return err
			}
			p := cmp.Or(o.Profile, profile.Builtin(""))
			ring, err := keys.Load(p)
			if err != nil {
				return err
			}
			if len(args) > 0 {
				return flags.read(cmd, p, ring, args)
			}
			p.Network.Interface, p.Network.Address = cmp.Or(o.Interface, p.Network.Interface), cmp.Or(o.Address, p.Network.Address)
			return flags.listen(cmd, p, ring)
		},
	}
	add := func(value *string, name, usage string) { cmd.Flags().Var((*nonEmpty)(value), name, usage) }
	add(&flags.handset.profile, "profile", "take the groups, keys and timers from the profile `FILE` (default: your own, else the built-in one)")
	add(&flags.handset.iface, "interface", "listen on the interface `NAME`")
	add(&flags.handset.address, "address", "listen on the interface that has this `IP` address")
	add(&flags.capture, "capture", "write every frame to `FILE` as pcapng")
	cmd.Flags().StringArrayVar(&flags.groups, "group", nil, "join only this group, by `NAME|ADDRESS`; may be repeated")
	cmd.Flags().BoolVar(&flags.json, "json", false, "print JSON lines instead of the screen")
	return cmd
}

func (f *monitorFlags) observer(cmd *cobra.Command, p *profile.Profile, source string, onAir bool) observer {
	if f.json {
		return newMonitorLines(p, source, onAir, cmd.OutOrStdout())
	}
	return newMonitorScreen(p, source, onAir)
}

func (f *monitorFlags) read(cmd *cobra.Command, p *profile.Profile, ring *keys.Ring, paths []string) error {
	for _, name := range []string{"interface", "address", "group", "capture"} {
		if cmd.Flags().Changed(name) {
			return usageError(cmd, fmt.Errorf("--%s is for listening, and cannot go with a file", name))
		}
	}
	reader, err := trace.OpenAll(cmd.Context(), paths, p.Network.Port)
	if err != nil {
		return err
	}
	reader.UseKeys(p, ring)
	progress := newProgress(cmd)
	defer progress.stop()
	o := f.observer(cmd, p, "of "+captureName(paths), false)
	if screen, ok := o.(monitorScreen); ok {
		reader.OnProgress(screen.progress)
	} else {
		reader.OnProgress(progress.show)
	}
	return o.show(cmd.Context(), func(ctx context.Context) error {
		defer reader.Close()
		for found := false; ctx.Err() == nil; found = true {
			frame, err := reader.Next()
			if err == nil {
				o.Add(frame)
				continue
			}
			o.Finish()
			notes := gapsFirst(reader)
			if advice := portAdvice(reader, "give a --profile whose port is"); !found && advice != "" {
				notes = slices.Insert(notes, 0, "found no MCPTT frame"+advice)
			}
			if len(notes) > 0 {
				o.remark(strings.Join(notes, "; "))
			}
			if errors.Is(err, io.EOF) || ctx.Err() != nil {
				break
			}
			return err
		}
		return nil
	})
}

// gapsFirst orders the notes for a screen, which has room only for the first.
func gapsFirst(r *trace.Reader) []string {
	var first, rest []string
	gaps := r.Gaps()
	for _, note := range r.Notes() {
		if report.TellsOfGap(note, gaps) {
			first = append(first, note)
		} else {
			rest = append(rest, note)
		}
	}
	return append(first, rest...)
}

func (f *monitorFlags) listen(cmd *cobra.Command, p *profile.Profile, ring *keys.Ring) error {
	groups, names, err := monitoredGroups(p, f.groups)
	if err != nil {
		return err
	}
	listener, err := trace.Listen(p.Network, groups)
	if err != nil {
		return err
	}
	defer listener.Close()
	o := f.observer(cmd, p, fmt.Sprintf("on %s: %s", listener.Interface(), strings.Join(names, ", ")), true)
	listener.UseKeys(p, ring)
	var captureFailed atomic.Bool
	listener.OnProtection(func(words string) {
		if f.json || !captureFailed.Load() { // the screen has room for one remark
			o.remark(words)
		}
	})
	heard, finish := o.Add, func() error { return nil }
	if f.capture != "" {
		recorder, err := trace.Create(f.capture, func(err error) {
			captureFailed.Store(true)
			o.remark(err.Error())
		})
		if err != nil {
			return err
		}
		finish = recorder.Close
		heard = func(frame trace.Frame) {
			recorder.Record(frame.Time, frame.Frame)
			o.Add(frame)
		}
	}
	return o.show(cmd.Context(), func(ctx context.Context) (err error) {
		defer func() { err = finish() }() // also after a panic
		listener.Run(ctx, heard, func(at time.Duration, fault error) {
			o.Advance(at)
			o.fault(fault)
		})
		return nil
	})
}

// monitoredGroups are those asked for, or else all of the profile's.
func monitoredGroups(p *profile.Profile, asked []string) (groups []profile.Group, names []string, err error) {
	for _, g := range p.Groups {
		names = append(names, g.Name)
	}
	if len(asked) == 0 {
		return p.Groups, names, nil
	}
	for _, word := range asked {
		address, _ := netip.ParseAddr(word)
		i := slices.IndexFunc(p.Groups, func(g profile.Group) bool { return g.Name == word || g.ID == word || g.Address == address })
		switch usual := profile.Builtin("").Groups[0]; {
		case i >= 0:
			groups = append(groups, p.Groups[i])
		case address.IsMulticast():
			// The usual ports catch the floor message that follows the first SDP at once.
			groups = append(groups, profile.Group{Address: address.Unmap().WithZone(""), MediaPort: usual.MediaPort, FloorPort: usual.FloorPort})
		default:
			return nil, nil, fmt.Errorf("--group: %q is neither a multicast address nor a group of the profile (%s)%s",
				word, strings.Join(names, ", "), suggest.Hint(word, names))
		}
	}
	return groups, asked, nil
}
