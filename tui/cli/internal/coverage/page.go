package coverage

import (
	_ "embed"
	"html/template"
	"io"

	"talkaround/tui/cli/internal/report"
	"talkaround/tui/internal/survey"
	"talkaround/wire"
)

// maxMarks bounds the table of marks on a page.
const maxMarks = 1000

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
)

type markRow struct {
	*Mark
	Pass, Interval string
}

// WriteHTML writes what follows the signature. The template keeps markup as text.
func (r *Report) WriteHTML(w io.Writer) error {
	t, err := template.New("page").Funcs(template.FuncMap{"text": wire.Printable}).Parse(pageHTML)
	if err != nil {
		return err
	}
	p := struct {
		*Report
		report.Look
		Facts              []fact
		MarkRows           []markRow
		Legend             []series
		Map                *drawnMap
		ByTime, ByDistance *chart
	}{Report: r, Look: report.LookWith(pageCSS), Facts: r.facts(), Map: r.drawMap(), ByTime: r.chartByTime(), ByDistance: r.chartByDistance()}
	for _, m := range r.Marks[:min(len(r.Marks), maxMarks)] {
		pass, interval := m.Columns()
		p.MarkRows = append(p.MarkRows, markRow{m, pass, interval})
	}
	for _, result := range survey.Results {
		p.Legend = append(p.Legend, series{result, "M8 8" + shapes[result]})
	}
	return t.Execute(w, p)
}
