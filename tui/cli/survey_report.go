package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"talkaround/profile"
	"talkaround/tui/cli/internal/coverage"
	"talkaround/tui/cli/internal/report"
	"talkaround/tui/internal/survey"
)

// mapFile is one of the files that a report can write.
type mapFile struct {
	flag, usage, path string
	report.Kind
	write func(*coverage.Report, io.Writer) error
}

type surveyReportFlags struct {
	coverage.Options
	track, dates, from string
	offset             time.Duration
	json               bool
	files              []mapFile
}

func surveyReportCommand() *cobra.Command {
	f := surveyReportFlags{files: []mapFile{
		{flag: "html", usage: "a self-contained page with a map", Kind: coverage.HTML, write: (*coverage.Report).WriteHTML},
		{flag: "geojson", usage: "the points as GeoJSON", Kind: coverage.GeoJSON, write: (*coverage.Report).WriteGeoJSON},
		{flag: "kml", usage: "the points as KML", Kind: coverage.KML, write: (*coverage.Report).WriteKML},
	}}
	cmd := &cobra.Command{
		Use:   "report FILE.csv",
		Short: "Sum a survey up, and write its maps",
		Long: `Sum a survey up: the share of attempts and of map tiles that pass, the results
by mark, and the farthest good and nearest silent points.

Exit status: 0 done, 1 a share is below what is required, 2 it could not run.`,
		Args: atMost(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.check(cmd, args); err != nil {
				return usageError(cmd, err)
			}
			boundMemory()
			return f.run(cmd, args[0])
		},
	}
	flags := cmd.Flags()
	for i := range f.files {
		flags.Var((*nonEmpty)(&f.files[i].path), f.files[i].flag, "also write "+f.files[i].usage+" to `FILE`")
	}
	flags.Var((*nonEmpty)(&f.track), "track", "take missing positions from the GPX `FILE`, by time")
	flags.DurationVar(&f.offset, "offset", 0, "add this `TIME` to the track's times, such as -2h or 15s")
	flags.Var((*nonEmpty)(&f.from), "from", "measure distances from `LAT,LON` (default: the first position)")
	flags.Float64Var(&f.Tile, "tile", 50, "make the map tiles so many `METRES` wide")
	flags.Float64Var(&f.Require, "require", 0, "exit with status 1 unless this `PERCENT` of the tested attempts pass")
	flags.Float64Var(&f.RequireTiles, "require-tiles", 0, "exit with status 1 unless this `PERCENT` of the tested tiles pass")
	flags.Var((*nonEmpty)(&f.dates), "dates", "read 01/02/2026 in this `ORDER`: day-first or month-first")
	flags.BoolVar(&f.json, "json", false, "print the summary as one line of JSON")
	return cmd
}

func (f *surveyReportFlags) check(cmd *cobra.Command, args []string) (err error) {
	within := func(v, least, most float64) bool { return v >= least && v <= most }
	switch {
	case len(args) == 0:
		return errors.New("name the survey's CSV file")
	case !within(f.Tile, 1, 100_000):
		return errors.New("--tile must be from 1 to 100000 metres")
	case !within(f.Require, 0, 100) || !within(f.RequireTiles, 0, 100):
		return errors.New("a required share must be from 0 to 100 percent")
	case !slices.Contains([]survey.DateOrder{"", survey.DayFirst, survey.MonthFirst}, survey.DateOrder(f.dates)):
		return fmt.Errorf("--dates must be %s or %s", survey.DayFirst, survey.MonthFirst)
	case cmd.Flags().Changed("offset") && f.track == "":
		return errors.New("--offset needs --track")
	case f.from != "":
		if f.Start, err = profile.ParseLocation(f.from); err != nil {
			return fmt.Errorf("--from: %w", err)
		}
	}
	f.files = slices.DeleteFunc(f.files, func(m mapFile) bool { return m.path == "" })
	for i, m := range f.files {
		if m.path == "-" || slices.ContainsFunc(f.files[:i], func(o mapFile) bool { return filepath.Clean(o.path) == filepath.Clean(m.path) }) {
			return fmt.Errorf("--%s takes the name of a file of its own", m.flag)
		}
	}
	return nil
}

func (f *surveyReportFlags) run(cmd *cobra.Command, path string) error {
	for _, m := range f.files {
		if err := m.CanSave(m.path); err != nil {
			return fmt.Errorf("--%s: %w", m.flag, err)
		}
	}
	table, err := survey.Read(path, survey.DateOrder(f.dates))
	if err != nil {
		return err
	}
	if f.track != "" {
		if err := table.Join(f.track, f.offset); err != nil {
			return fmt.Errorf("--track: %w", err)
		}
	}
	r := coverage.New(filepath.Base(path), table, f.Options)
	summary := r.WriteText
	if f.json {
		summary = r.WriteJSON
	}
	for _, m := range f.files {
		if failure := m.Save(m.path, func(w io.Writer) error { return m.write(r, w) }); failure != nil {
			err = errors.Join(err, fmt.Errorf("--%s: %w", m.flag, failure))
		}
	}
	if err = cmp.Or(err, summary(cmd.OutOrStdout())); err == nil && r.Shortfall() != "" {
		return refuse("%s", r.Shortfall())
	}
	return err
}
