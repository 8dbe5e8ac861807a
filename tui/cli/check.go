package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"talkaround/call/check"
	"talkaround/call/keys"
	"talkaround/call/trace"
	"talkaround/profile"
	"talkaround/tui/cli/internal/report"
	"talkaround/wire"
)

type checkFlags struct {
	json, strict  bool
	html, profile string
	port          uint16
}

func checkCommand() *cobra.Command {
	var f checkFlags
	cmd := &cobra.Command{
		Use:   "check FILE...",
		Short: "Judge a capture: say which sender broke which clause",
		Long: "Judge a pcap or pcapng capture: say which sender broke which clause, and give\n" +
			"the figures for a test report. Several files are read as one capture. With - for\n" +
			"FILE it reads standard input.\n\n" +
			"The exit status is 1 if there is an error, 0 with at most warnings, and 2 if\n" +
			"the capture is unreadable or holds no MCPTT frame.",
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) == 0:
				return usageError(cmd, errors.New("name a capture, or - for standard input"))
			case cmd.Flags().Changed("port") && f.port == 0:
				return usageError(cmd, errors.New("--port must be from 1 to 65535"))
			case f.html == "-":
				return usageError(cmd, errors.New("--html takes the name of a file"))
			}
			return f.run(cmd, args)
		},
	}
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON lines: each finding, then a summary")
	cmd.Flags().BoolVar(&f.strict, "strict", false, "the capture is whole and all are in range, so a missing frame is an error")
	cmd.Flags().Var((*nonEmpty)(&f.html), "html", "also write a self-contained report page to `FILE`")
	cmd.Flags().Var((*nonEmpty)(&f.profile), "profile", "judge by the timers and limits in `FILE`, and open calls with its keys (default: the standard's)")
	cmd.Flags().Uint16Var(&f.port, "port", 0, "take UDP port `N` for MONP (default: that of --profile, else 8809)")
	return cmd
}

// checking is one capture on its way through the checker.
type checking struct {
	profile *profile.Profile
	ring    *keys.Ring
	checker *check.Checker
	report  *report.Report
	printer report.Printer
}

func (f *checkFlags) run(cmd *cobra.Command, paths []string) error {
	if f.html != "" {
		if err := report.Page("check").CanSave(f.html); err != nil {
			return fmt.Errorf("--html: %w", err)
		}
	}
	p, ring, err := namedProfile(f.profile)
	if err != nil {
		return err
	}
	judgedBy := "the standard's default timers and limits"
	if f.profile != "" {
		judgedBy = "the timers and limits of " + f.profile
	}
	progress := newProgress(cmd)
	defer progress.stop()
	c := checking{p, ring, check.New(p, true), report.New(f.html != ""), report.Text{Out: cmd.OutOrStdout()}}
	if f.json {
		c.printer = report.JSON{Out: cmd.OutOrStdout()}
	}
	r := c.report
	r.Strict = f.strict
	r.Capture, r.JudgedBy, r.Version, r.Rules, r.User = captureName(paths), judgedBy, version(), check.Rules(), c.checker.User

	port := cmp.Or(f.port, p.Network.Port)
	ctx := cmd.Context()
	interrupted := errors.New("interrupted before the end of the capture, so there is no verdict")
	done := make(chan error, 1) // a write to a full pipe cannot be interrupted
	go func() { done <- c.read(ctx, paths, port, progress) }()
	select {
	case <-ctx.Done():
		return interrupted
	case err := <-done:
		if ctx.Err() != nil { // the signal ended a pipe early
			return interrupted
		}
		for _, note := range r.Notes {
			fmt.Fprintln(cmd.ErrOrStderr(), "talkaround:", wire.Printable(note))
		}
		return c.conclude(f.html, err)
	}
}

func (c checking) read(ctx context.Context, paths []string, port uint16, progress *progress) error {
	in, err := trace.OpenAll(ctx, paths, port)
	if err != nil {
		return err
	}
	defer in.Close()
	defer func() { c.report.Notes, c.report.Gaps, c.report.Variants = in.Notes(), in.Gaps(), in.Variants() }()
	in.KeepCut()
	in.UseKeys(c.profile, c.ring)
	c.checker.ForVerdict(func() bool { return c.report.Strict && len(in.Gaps()) == 0 })
	in.OnProgress(progress.show)
	for {
		frame, err := in.Next()
		if errors.Is(err, io.EOF) && c.report.Frames == 0 {
			return fmt.Errorf("%s holds no MCPTT frame, so nothing was checked%s", c.report.Capture, portAdvice(in, "give --port"))
		}
		if errors.Is(err, io.EOF) {
			return c.found(c.checker.Finish())
		}
		if err != nil {
			c.checker.ForVerdict(func() bool { return false })
			return cmp.Or(c.found(c.checker.Finish()), err)
		}
		c.report.AddFrame(&frame)
		if err := c.found(c.checker.Add(frame.Evidence())); err != nil {
			return err
		}
	}
}

func (c checking) found(findings []check.Finding) error {
	for _, f := range findings {
		c.report.AddFinding(f)
		if err := c.printer.Finding(f); err != nil {
			return err
		}
	}
	return nil
}

// conclude reports on the frames that were read, even if failure ended the reading.
func (c checking) conclude(html string, failure error) error {
	r := c.report
	if r.Frames == 0 {
		return failure
	}
	if failure != nil {
		r.Notes = append(r.Notes, "The rest of the capture was not checked: "+failure.Error())
	}
	r.Figures = c.checker.Report()
	failure = cmp.Or(failure, c.printer.Summary(r))
	if html != "" {
		if err := r.Save(html); err != nil {
			failure = errors.Join(failure, fmt.Errorf("--html: %w", err))
		}
	}
	if failure == nil && r.Errors > 0 {
		return refuse("%s in %s", count(r.Errors, "error"), r.Capture)
	}
	return failure
}
