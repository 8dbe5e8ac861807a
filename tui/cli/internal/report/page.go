package report

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"slices"
	"strings"
	"time"

	"talkaround/call/check"
	"talkaround/wire"
)

// Page is the kind of file that a subcommand's pages are. A template goes on from within their head.
func Page(subcommand string) Kind {
	return Kind{
		Name:      "a report of talkaround " + subcommand,
		Signature: `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="generator" content="talkaround ` + subcommand + `">`,
	}
}

// Look is the style of a page, and the hash by which its security policy allows it.
type Look struct {
	Style     template.CSS
	StyleHash string
}

// LookWith is the pages' common style and more.
func LookWith(more string) Look {
	style := strings.ReplaceAll(pageCSS+more, "\r", "") // as a browser does before it hashes
	hash := sha256.Sum256([]byte(style))
	return Look{template.CSS(style), base64.StdEncoding.EncodeToString(hash[:])}
}

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
)

type page struct {
	*Report
	Look
	Verdict         string
	Remarks         []string
	Partial         string
	Senders         []*sender
	Findings        []listed
	FindingsLeftOut int
	Outcomes        []outcome
	Measures        []measure
	KPIs            []KPI
	LowerBounds     string
	Timeline        timeline
	Ladder          drawnLadder
}

type outcome struct {
	check.Rule
	Tally
}

// render needs a report that was made for a page. The template keeps markup as
// text, and its "text" does so for control characters.
func (r *Report) render() ([]byte, error) {
	t, err := template.New("page").Funcs(template.FuncMap{
		"text": wire.Printable, "ms": ms, "seconds": seconds, "loss": loss, "count": count,
		"utc": func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05.000 UTC") },
	}).Parse(pageHTML)
	if err != nil {
		return nil, err
	}
	p := page{
		Remarks: append(r.remarks(), r.otherNotes()...),
		Report:  r, Look: LookWith(""),
		Verdict: r.verdict(), Senders: r.blame(),
		Findings: slices.Clone(r.listed), FindingsLeftOut: r.Errors + r.Warnings - len(r.listed),
		KPIs: r.kpis(), LowerBounds: lowerBounds, Timeline: drawTimeline(r.Figures), Ladder: r.drawLadder(),
	}
	if r.offNetwork() {
		p.Measures = r.measures()
	}
	slices.SortStableFunc(p.Findings, func(a, b listed) int { // errors first
		return cmp.Or(cmp.Compare(a.Severity, b.Severity), a.Frame-b.Frame)
	})
	if r.Figures.Partial {
		p.Partial = partialNote
	}
	for _, rule := range r.Rules {
		p.Outcomes = append(p.Outcomes, outcome{rule, r.byRule[rule.Name]})
	}
	b := new(bytes.Buffer)
	err = t.Execute(b, p)
	return b.Bytes(), err
}

// Save writes the page.
func (r *Report) Save(path string) error {
	data, err := r.render()
	if err != nil {
		return err
	}
	return Page("check").Save(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
