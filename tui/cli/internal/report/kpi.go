package report

import (
	"math"

	"talkaround/call/check"
)

const lowerBounds = "KPIs are lower bounds: a capture can show a limit missed, never that it is met."

// standing is how a KPI's samples stand to its limit.
type standing string

const (
	notSeen   standing = "not_seen"
	notMissed standing = "not_missed"
	undecided standing = "undecided"
	missed    standing = "missed"
)

// KPI is a KPI's samples, summed up.
type KPI struct {
	measure
	Percent  int
	Standing standing
	// twoClocks is true if that is why it is undecided.
	twoClocks bool
}

func (r *Report) kpis() []KPI {
	var all []KPI
	for _, k := range r.Figures.KPIs {
		sum := Judge(k)
		if sum.Standing == missed && r.Figures.Lag > 0 {
			sum.Standing, sum.twoClocks = undecided, true
		}
		all = append(all, sum)
	}
	return all
}

// Judge holds a KPI's samples against its limit.
func Judge(k check.KPI) KPI {
	m := sumUp(k.Measure)
	return KPI{measure: m, Percent: k.Percent, Standing: standingOf(len(m.Samples), m.Over, k.Percent)}
}

// standingOf calls a limit missed only if a system that just meets it would give
// so many slow samples less than once in a hundred captures. One lost packet
// can make any sample slow, so a single one never decides.
func standingOf(n, over, percent int) standing {
	switch {
	case n == 0:
		return notSeen
	case 100*(n-over) >= percent*n:
		return notMissed
	case over > 1 && chanceOfAtLeast(over, n, 1-float64(percent)/100) < 0.01:
		return missed
	}
	return undecided
}

// chanceOfAtLeast is the upper tail of the binomial distribution.
func chanceOfAtLeast(k, n int, p float64) (chance float64) {
	logFactorial := func(i int) float64 {
		v, _ := math.Lgamma(float64(i + 1))
		return v
	}
	for i := k; i <= n; i++ {
		chance += math.Exp(logFactorial(n) - logFactorial(i) - logFactorial(n-i) + float64(i)*math.Log(p) + float64(n-i)*math.Log1p(-p))
	}
	return chance
}

// Words gives the standing for people.
func (k KPI) Words() string {
	if k.twoClocks {
		return "two clocks cannot tell"
	}
	return map[standing]string{notSeen: "not seen", notMissed: "not missed", undecided: "too few to tell", missed: "missed"}[k.Standing]
}

func (r *Report) missedKPIs() (names []string) {
	for _, k := range r.kpis() {
		if k.Standing == missed {
			names = append(names, k.Name)
		}
	}
	return names
}
