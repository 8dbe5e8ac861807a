package timing

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// samples are in milliseconds.
type samples []float64

func (s *samples) add(d time.Duration) { *s = append(*s, d.Seconds()*1000) }

// percentile is by nearest rank.
func (s samples) percentile(p int) float64 {
	return slices.Sorted(slices.Values(s))[(len(s)*p+99)/100-1]
}

func (s samples) String() string {
	return fmt.Sprintf("%.3f / %.3f / %.3f ms", s.percentile(50), s.percentile(99), s.percentile(100))
}

// pair is one measurement of the handset and of the bare program.
type pair struct{ ours, bare samples }

func (p pair) row(figure, target string, met bool) {
	row(fmt.Sprintf("%s (%d)", figure, len(p.ours)), p.ours.String(), p.bare.String(), target, met)
}

const tableHead = `| Figure (samples) | talkaround: median / p99 / worst | Bare Go | Target | Met |
|---|---|---|---|---|`

// row prints a line of the table in docs/develop/performance.md. A miss fails nothing.
func row(figure, ours, bare, target string, met bool) {
	fmt.Printf("| %s | %s | %s | %s | %s |\n", figure, ours, bare, target, map[bool]string{true: "yes", false: "no"}[met])
}

// load is the system's load average over the last minute.
func load(b *testing.B) string {
	b.Helper()
	text, err := os.ReadFile("/proc/loadavg")
	if err != nil {
		b.Fatal(err)
	}
	return strings.Fields(string(text))[0]
}
