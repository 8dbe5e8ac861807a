package report

import (
	"bytes"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"talkaround/call/check"
	"talkaround/wire"
)

// Printer prints each finding as it comes, and then the summary.
type Printer interface {
	Finding(check.Finding) error
	Summary(*Report) error
}

// Text prints for people.
type Text struct{ Out io.Writer }

// Finding prints a finding as a paragraph.
func (t Text) Finding(f check.Finding) error {
	var b bytes.Buffer
	line(&b, fmt.Sprintf("%s: frame %d, %s", f.Severity, f.Frame, who(f.Sender, f.User)))
	line(&b, "  rule      "+f.Rule+", "+f.Clause)
	line(&b, "  expected  "+f.Expected)
	line(&b, "  seen      "+f.Seen)
	line(&b)
	_, err := b.WriteTo(t.Out)
	return err
}

// Summary prints the figures, and the verdict last, where the eye lands.
func (t Text) Summary(r *Report) error {
	var b bytes.Buffer
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	if r.offNetwork() {
		writeMeasures(w, r.measures())
	}
	writeKPIs(w, r.kpis())
	writeTalkers(w, r.Figures.Talkers)
	if r.Figures.Partial {
		line(w, partialNote)
	}
	line(w, fmt.Sprintf("Checked %s of %s.", count(r.judged(), "MCPTT frame"), r.Capture))
	for _, note := range r.remarks() {
		line(w, note)
	}
	line(w, "Judged by "+r.JudgedBy+".")
	for _, s := range r.blame() {
		outcome := s.Words()
		if s.Rules != nil {
			outcome += ": " + strings.Join(s.Rules, ", ")
		}
		line(w, "  "+s.Name(), outcome)
	}
	line(w, "Verdict: "+r.Words()+". "+r.verdict())
	if err := w.Flush(); err != nil {
		return err
	}
	_, err := b.WriteTo(t.Out)
	return err
}

func writeMeasures(w io.Writer, all []measure) {
	line(w, "Delay", "Count", "Median", "95th", "Worst")
	for _, m := range all {
		if len(m.Samples) == 0 {
			line(w, m.Name, "0", "-", "-", "-")
			continue
		}
		worst := fmt.Sprintf("%s (frame %d)", ms(m.Worst.Delay), m.Worst.Frame)
		line(w, m.Name, strconv.Itoa(len(m.Samples)), ms(m.Median), ms(m.P95), worst)
	}
	for _, m := range all {
		if m.Against() != "" {
			line(w, m.Name+" against the reference: "+m.Against()+".")
		}
	}
	line(w)
}

func writeKPIs(w io.Writer, all []KPI) {
	if all == nil {
		return
	}
	line(w, "Through the server", "Count", "Median", "95th", "99th", "Worst")
	for _, k := range all {
		if len(k.Samples) == 0 {
			line(w, k.Name, "0", "-", "-", "-", "-")
		} else {
			line(w, k.Name, strconv.Itoa(len(k.Samples)), ms(k.Median), ms(k.P95), ms(k.P99), ms(k.Worst.Delay))
		}
	}
	for _, k := range all {
		if len(k.Samples) > 0 {
			line(w, fmt.Sprintf("%s: %s (%d%% must be): %s.", k.Name, k.Against(), k.Percent, k.Words()))
		}
	}
	line(w, lowerBounds)
	line(w)
}

func writeTalkers(w io.Writer, all []check.Talker) {
	if len(all) == 0 {
		return
	}
	line(w, "Talker", "Bursts", "Talked", "Packets", "Lost", "Jitter")
	for _, t := range all {
		line(w, t.Who, strconv.Itoa(t.Bursts), seconds(t.Talked), strconv.Itoa(t.Packets), loss(t), ms(t.Jitter))
	}
	line(w)
}

// line writes cells, made safe for a terminal, to a buffer.
func line(w io.Writer, cells ...string) {
	for i, c := range cells {
		cells[i] = wire.Printable(c)
	}
	fmt.Fprintln(w, strings.Join(cells, "\t"))
}
