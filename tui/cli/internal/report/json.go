package report

import (
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"time"

	"talkaround/call"
	"talkaround/call/check"
)

// JSON prints JSON lines.
type JSON struct{ Out io.Writer }

type jsonFinding struct {
	Time  string `json:"time,omitempty"`
	Event string `json:"event"`
	check.Finding
}

type jsonSummary struct {
	Event     string `json:"event"`
	Capture   string `json:"capture"`
	JudgedBy  string `json:"judged_by"`
	Start     string `json:"start,omitempty"`
	End       string `json:"end,omitempty"`
	Frames    int    `json:"frames"`
	OnNetwork int    `json:"on_network_frames,omitempty"`
	Tally
	Senders  []*sender     `json:"senders"`
	Figures  []jsonFigure  `json:"figures"`
	Talkers  []jsonTalker  `json:"talkers"`
	Partial  bool          `json:"partial"`
	Notes    []string      `json:"notes,omitempty"`
	Verdict  string        `json:"verdict"`
	Strict   bool          `json:"strict"`
	Copies   int           `json:"copies"`
	Unjudged []unjudged    `json:"not_judged,omitempty"`
	Variants []jsonVariant `json:"protection_variants,omitempty"`
}

type jsonVariant struct {
	Sender     netip.Addr      `json:"sender,omitzero"`
	Count      int             `json:"count"`
	First      int             `json:"first_frame"`
	Protection json.RawMessage `json:"protection"`
}

// jsonFigure has no delays without a sample, for 0 would read as a fine result.
type jsonFigure struct {
	Key        string   `json:"key"`
	Name       string   `json:"name"`
	Count      int      `json:"count"`
	Median     *float64 `json:"median_ms,omitempty"`
	P95        *float64 `json:"p95_ms,omitempty"`
	Worst      *float64 `json:"worst_ms,omitempty"`
	WorstFrame int      `json:"worst_frame,omitempty"`
	Target     float64  `json:"target_ms,omitempty"`
	Missed     *int     `json:"missed_target,omitempty"`
	// The rest is set for a KPI.
	P99        *float64 `json:"p99_ms,omitempty"`
	Percent    int      `json:"required_percent,omitempty"`
	Outcome    standing `json:"outcome,omitempty"`
	LowerBound bool     `json:"lower_bound,omitempty"`
}

type jsonTalker struct {
	Talker  string  `json:"talker"`
	SSRC    uint32  `json:"ssrc"`
	Bursts  int     `json:"bursts"`
	Talked  float64 `json:"talked_ms"`
	Packets int     `json:"packets"`
	Lost    int     `json:"lost"`
	Jitter  float64 `json:"jitter_ms"`
}

// Finding prints a "finding" event.
func (j JSON) Finding(f check.Finding) error {
	return j.print(json.Marshal(jsonFinding{stamp(f.Wall), "finding", f}))
}

// Summary prints the "summary" event.
func (j JSON) Summary(r *Report) error {
	s := jsonSummary{
		Event: "summary", Capture: r.Capture, JudgedBy: r.JudgedBy,
		Start: stamp(r.Figures.Start), End: stamp(r.Figures.End),
		Frames: r.Frames, OnNetwork: r.Figures.OnNetwork, Tally: r.Tally, Senders: r.blame(),
		Figures: []jsonFigure{}, Talkers: []jsonTalker{}, Partial: r.Figures.Partial, Notes: r.Notes,
		Verdict: r.verdict(), Strict: r.Strict, Copies: r.Figures.Copies, Unjudged: r.unjudged(),
	}
	for _, m := range r.measures() {
		s.Figures = append(s.Figures, figureOf(m))
	}
	for _, k := range r.kpis() {
		f := figureOf(k.measure)
		if f.Percent, f.Outcome, f.LowerBound = k.Percent, k.Standing, true; f.Count > 0 {
			f.P99 = new(milliseconds(k.P99))
		}
		s.Figures = append(s.Figures, f)
	}
	for _, v := range r.Variants {
		s.Variants = append(s.Variants, jsonVariant{v.From, v.Count, v.First, v.AppendJSON(nil)})
	}
	for _, t := range r.Figures.Talkers {
		s.Talkers = append(s.Talkers, jsonTalker{
			t.Who, t.SSRC, t.Bursts, milliseconds(t.Talked), t.Packets, t.Lost, milliseconds(t.Jitter),
		})
	}
	return j.print(json.Marshal(s))
}

func figureOf(m measure) jsonFigure {
	f := jsonFigure{Key: m.Key, Name: m.Name, Count: len(m.Samples), Target: milliseconds(m.Target)}
	if f.Count > 0 {
		f.Median, f.P95 = new(milliseconds(m.Median)), new(milliseconds(m.P95))
		f.Worst, f.WorstFrame = new(milliseconds(m.Worst.Delay)), m.Worst.Frame
	}
	if m.Target > 0 {
		f.Missed = &m.Over
	}
	return f
}

func (j JSON) print(data []byte, err error) error {
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(j.Out, "%s\n", call.EscapeJSON(data))
	return err
}

func stamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000000Z07:00")
}
