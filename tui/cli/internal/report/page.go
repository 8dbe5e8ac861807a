package report

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"slices"
	"strings"
	"time"

	"talkaround/call/check"
	"talkaround/wire"
)

// signature opens every page, and tells a file that may be replaced.
const signature = `<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="generator" content="talkaround check">`

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	pageCSS string
)

type page struct {
	*Report
	Style           template.CSS
	StyleHash       string
	Verdict         string
	Remarks         []string
	Partial         string
	Senders         []*sender
	Findings        []listed
	FindingsLeftOut int
	Outcomes        []outcome
	Measures        []measure
	KPIs            []kpi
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
	style := strings.ReplaceAll(pageCSS, "\r", "") // as a browser does before it hashes
	hash := sha256.Sum256([]byte(style))
	p := page{
		Remarks: append(r.remarks(), r.otherNotes()...),
		Report:  r, Style: template.CSS(style), StyleHash: base64.StdEncoding.EncodeToString(hash[:]),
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
	b := bytes.NewBufferString(signature)
	err = t.Execute(b, p)
	return b.Bytes(), err
}
