package report

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"talkaround/call/check"
)

const partialNote = "The capture is long: some figures and the timeline cover only part of it."

// measure is a delay's samples, summed up.
type measure struct {
	check.Measure
	Median, P95, P99 time.Duration
	Worst            check.Sample
	// Over counts the samples that missed the target.
	Over int
}

func (r *Report) measures() []measure {
	var all []measure
	for _, m := range r.Figures.Measures {
		all = append(all, sumUp(m))
	}
	return all
}

// offNetwork reports whether the off-network figures belong in a report for people.
func (r *Report) offNetwork() bool {
	return r.Figures.KPIs == nil || r.Figures.Frames > r.Figures.OnNetwork
}

// sumUp takes percentiles by nearest rank, so each is a delay that was seen.
func sumUp(m check.Measure) measure {
	sum := measure{Measure: m}
	if len(m.Samples) == 0 {
		return sum
	}
	sorted := slices.SortedStableFunc(slices.Values(m.Samples), func(a, b check.Sample) int {
		return cmp.Compare(a.Delay, b.Delay)
	})
	rank := func(percent int) check.Sample { return sorted[(len(sorted)*percent+99)/100-1] }
	sum.Median, sum.P95, sum.P99, sum.Worst = rank(50).Delay, rank(95).Delay, rank(99).Delay, rank(100)
	for _, s := range sorted {
		if m.Target > 0 && s.Delay >= m.Target {
			sum.Over++
		}
	}
	return sum
}

// Against says how the samples stand to the target, if there is one.
func (m measure) Against() string {
	if m.Target == 0 || len(m.Samples) == 0 {
		return ""
	}
	return fmt.Sprintf("%d of %d under %g ms", len(m.Samples)-m.Over, len(m.Samples), milliseconds(m.Target))
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

func ms(d time.Duration) string { return fmt.Sprintf("%.1f ms", milliseconds(d)) }

func seconds(d time.Duration) string { return fmt.Sprintf("%.3f s", d.Seconds()) }

func loss(t check.Talker) string {
	return fmt.Sprintf("%d (%.1f%%)", t.Lost, 100*float64(t.Lost)/float64(max(1, t.Packets+t.Lost)))
}
