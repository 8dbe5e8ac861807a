package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"talkaround/profile/suggest"
	"talkaround/scripts"
	"talkaround/tui/cli/internal/verdict"
)

type runFlags struct {
	seed                   uint64
	junit, capture         string
	list, show, transcript bool
	live                   liveFlags
	tape                   *tape // nil without --capture
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run [FILE|NAME]...",
		Short: "Play scenarios and judge them; with none named, the whole built-in suite",
		Long: "Play scenarios and judge them. A NAME is a built-in scenario, or the start of\n" +
			"several, such as 7.1 or field. With none named, the whole built-in suite plays.",
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.live.check(!f.list && !f.show); err != nil {
				return usageError(cmd, err)
			}
			if f.capture != "" && (f.list || f.show) {
				return usageError(cmd, errors.New("--list and --print play nothing, so there is nothing to --capture"))
			}
			names := args
			if f.list && len(args) == 0 {
				names = slices.Concat(scripts.Suite.Names(), scripts.Extras.Names())
			}
			all, err := loadScenarios(names)
			if err == nil && f.live.on && !f.show {
				all, err = f.live.prepare(cmd, args, all)
			}
			switch {
			case err != nil:
				return err
			case f.list:
				return listScenarios(cmd, all)
			case f.show && len(all) != 1:
				return usageError(cmd, errors.New("--print takes one scenario"))
			case f.show:
				return printScenario(cmd, all[0])
			}
			return f.runCaptured(cmd, all)
		},
		ValidArgsFunction: cobra.FixedCompletions(scripts.Suite.Names(), cobra.ShellCompDirectiveDefault),
	}
	cmd.Flags().Uint64Var(&f.seed, "seed", 1, "seed the air and the handsets with `N`; the same seed gives the same run")
	cmd.Flags().Var((*nonEmpty)(&f.junit), "junit", "write a JUnit report to `FILE`")
	cmd.Flags().BoolVar(&f.list, "list", false, "list the scenarios and play none")
	cmd.Flags().BoolVar(&f.show, "print", false, "print a scenario's text, to start your own from")
	cmd.Flags().BoolVar(&f.transcript, "transcript", false, "print each scenario's whole ladder")
	addCaptureFlag(cmd, &f.capture)
	f.live.addTo(cmd)
	return cmd
}

// loadScenarios reports every mistake in every file before anything runs.
func loadScenarios(args []string) ([]*scripts.Scenario, error) {
	if len(args) == 0 {
		args = scripts.Suite.Names()
	}
	var all []*scripts.Scenario
	var errs []error
	for _, arg := range args {
		found, err := findScenarios(arg, scripts.Suite, scripts.Extras, scripts.Lessons)
		all, errs = append(all, found...), append(errs, err)
	}
	return all, errors.Join(errs...)
}

// findScenarios takes a file, else a built-in name, else the start of names on
// the first shelf.
func findScenarios(arg string, shelves ...scripts.Shelf) ([]*scripts.Scenario, error) {
	if info, err := os.Stat(arg); err == nil && !info.IsDir() {
		s, err := scripts.Load(arg)
		return []*scripts.Scenario{s}, err
	}
	var names []string
	for _, shelf := range shelves {
		if s, err := shelf.Load(arg); !errors.Is(err, fs.ErrNotExist) {
			return []*scripts.Scenario{s}, err
		}
		names = append(names, shelf.Names()...)
	}
	var found []*scripts.Scenario
	for _, name := range shelves[0].Names() {
		if strings.HasPrefix(name, arg+"-") || strings.HasPrefix(name, arg+".") {
			s, err := shelves[0].Load(name)
			if err != nil {
				return nil, err
			}
			found = append(found, s)
		}
	}
	if found == nil {
		hint := cmp.Or(suggest.Hint(arg, names), `; "talkaround run --list" names the scenarios, and "talkaround demo" the lessons`)
		return nil, fmt.Errorf("%q is neither a file nor built in%s", arg, hint)
	}
	return found, nil
}

func listScenarios(cmd *cobra.Command, all []*scripts.Scenario) error {
	width := 0
	for _, s := range all {
		width = max(width, len(s.Name))
	}
	for _, s := range all {
		if err := say(cmd, "%-*s  %s", width, s.Name, s.Title); err != nil {
			return err
		}
	}
	return nil
}

func printScenario(cmd *cobra.Command, s *scripts.Scenario) error {
	for line := range strings.SplitSeq(strings.TrimSuffix(s.Source, "\n"), "\n") {
		if err := say(cmd, "%s", strings.ReplaceAll(line, "\t", "  ")); err != nil {
			return err
		}
	}
	return nil
}

func (f *runFlags) run(cmd *cobra.Command, all []*scripts.Scenario) error {
	collectSooner()
	report, err := verdict.Start(cmd.OutOrStdout(), len(all), f.seed, f.junit)
	if err != nil {
		return err
	}
	for _, s := range all {
		began := time.Now()
		play, playErr := f.play(cmd.Context(), s)
		if playErr != nil {
			return errors.Join(playErr, report.Abandon(s, playErr))
		}
		transcript := ""
		if f.transcript {
			transcript = play.Transcript()
		}
		report.Add(s, play.Result(), transcript, time.Since(began))
		if cmd.Context().Err() != nil {
			break
		}
	}
	passed, err := report.Finish()
	if err == nil && passed < len(all) {
		return refuse("%d of %s did not pass", len(all)-passed, count(len(all), "scenario"))
	}
	return err
}

func (f *runFlags) play(ctx context.Context, s *scripts.Scenario) (*scripts.Play, error) {
	if f.live.on {
		return f.live.Play(ctx, s, f.seed)
	}
	if f.tape != nil {
		return f.tape.play(ctx, s, f.seed)
	}
	play, err := s.Start(f.seed)
	if err == nil {
		play.Finish(ctx)
	}
	return play, err
}
