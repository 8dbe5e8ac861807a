// Package verdict reports scenario results as they come, and as JUnit XML.
package verdict

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"talkaround/scripts"
	"talkaround/wire"
)

// Report is the verdicts of one run.
type Report struct {
	out   io.Writer
	err   error
	total int
	seed  uint64
	junit *os.File
	suite suite
}

type suite struct {
	XMLName  xml.Name   `xml:"testsuite"`
	Name     string     `xml:"name,attr"`
	Tests    int        `xml:"tests,attr"`
	Failures int        `xml:"failures,attr"`
	Errors   int        `xml:"errors,attr"`
	Time     float64    `xml:"time,attr"`
	Cases    []testCase `xml:"testcase"`
}

type testCase struct {
	Name    string   `xml:"name,attr"`
	Class   string   `xml:"classname,attr"`
	Time    float64  `xml:"time,attr"`
	Failure *problem `xml:"failure"`
	Error   *problem `xml:"error"`
	Output  string   `xml:"system-out,omitempty"`
}

type problem struct {
	Message string `xml:"message,attr"`
	Detail  string `xml:",chardata"`
}

// Start opens the JUnit file, if one is named, so that a bad path is found
// before a long run and a stale report cannot pass for a new one.
func Start(out io.Writer, total int, seed uint64, junit string) (*Report, error) {
	r := &Report{out: out, total: total, seed: seed, suite: suite{Name: "talkaround"}}
	if junit == "" {
		return r, nil
	}
	err := checkReplaceable(junit)
	if err == nil {
		r.junit, err = os.Create(junit)
	}
	if err != nil {
		return nil, fmt.Errorf("--junit: %w", err)
	}
	return r, nil
}

// checkReplaceable keeps "--junit *.scenario" from destroying the first one.
func checkReplaceable(path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 || strings.HasSuffix(path, ".xml") {
		return nil //nolint:nilerr // creating the file reports what is wrong with the path
	}
	return fmt.Errorf("%s exists and is no .xml file; name another", path)
}

func (r *Report) print(text string) {
	if r.err == nil {
		_, r.err = io.WriteString(r.out, text)
	}
}

// Add prints a scenario's verdict.
func (r *Report) Add(s *scripts.Scenario, result scripts.Result, transcript string, took time.Duration) {
	c := testCase{Name: wire.Printable(s.Name), Class: "talkaround", Time: took.Round(time.Millisecond).Seconds()}
	verdict, counts := "PASS", fmt.Sprintf("%d checked", result.Checked)
	if n := len(result.NotChecked); n > 0 {
		counts += fmt.Sprintf(", %d not checked", n)
	}
	for _, note := range result.NotChecked {
		c.Output += "  not checked: " + wire.Printable(note) + "\n"
	}
	detail := ""
	if f := result.Failure; f != nil {
		verdict = "FAIL"
		detail = fmt.Sprintf("  %s:%d: with seed %d\n  expected: %s\n  happened: %s\n",
			wire.Printable(s.File), f.Line, r.seed, f.Expected, f.Happened)
		c.Failure = &problem{Message: f.Happened, Detail: detail + f.Ladder}
		r.suite.Failures++
		if transcript == "" {
			detail += f.Ladder
		}
	}
	r.suite.Cases = append(r.suite.Cases, c)
	r.print(fmt.Sprintf("[%*d/%d] %s %s (%s)\n%s%s%s", len(strconv.Itoa(r.total)), len(r.suite.Cases), r.total,
		verdict, c.Name, counts, c.Output, detail, transcript))
}

// Abandon records that a scenario could not be played, and ends the report.
func (r *Report) Abandon(s *scripts.Scenario, cause error) error {
	r.suite.Errors++
	r.suite.Cases = append(r.suite.Cases, testCase{Name: s.Name, Class: "talkaround", Error: &problem{Message: cause.Error()}})
	return r.writeJUnit()
}

// Finish prints the totals, writes the JUnit file and tells how many passed.
func (r *Report) Finish() (passed int, err error) {
	played := len(r.suite.Cases)
	passed = played - r.suite.Failures
	line := fmt.Sprintf("%d passed, %d failed", passed, r.suite.Failures)
	if played < r.total {
		line += fmt.Sprintf(", %d not played", r.total-played)
	}
	r.print(line + "\n")
	return passed, errors.Join(r.err, r.writeJUnit())
}

func (r *Report) writeJUnit() error {
	if r.junit == nil {
		return nil
	}
	r.suite.Tests = len(r.suite.Cases)
	var total time.Duration
	for _, c := range r.suite.Cases {
		total += time.Duration(c.Time * float64(time.Second))
	}
	r.suite.Time = total.Round(time.Millisecond).Seconds()
	text, err := xml.MarshalIndent(r.suite, "", "  ")
	if err == nil {
		_, err = r.junit.WriteString(xml.Header + string(text) + "\n")
	}
	return errors.Join(err, r.junit.Close())
}
