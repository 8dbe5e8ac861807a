package scripts

import (
	"fmt"
	"strings"
	"testing"
)

// crowd is crowd-500 for n handsets, who take the turns in rotation.
func crowd(tb testing.TB, n int) *Scenario {
	tb.Helper()
	s, err := Extras.Load("crowd-500")
	if err != nil {
		tb.Fatal(err)
	}
	before, rest, _ := strings.Cut(strings.ReplaceAll(s.Source, "u499", fmt.Sprint("u", n-1)), "for k in 0..107\n")
	turn, after, _ := strings.Cut(rest, "end\n")
	for k := range 108 {
		before += strings.ReplaceAll(turn, "$k", fmt.Sprint(k%n))
	}
	if s, err = Parse("crowd", []byte(before+after)); err != nil {
		tb.Fatal(err)
	}
	return s
}

// Every packet of a crowd reaches every other handset.
func TestCrowd(t *testing.T) {
	const n, voicePackets = 40, 108 * 250
	p := mustPass(t, crowd(t, n), 1)
	if got, want := p.air.Deliveries(), uint64(len(p.flights)*(n-1)); got != want || len(p.flights) < voicePackets || p.Now().Seconds() != 600 {
		t.Errorf("%d deliveries of %d packets in %s, want %d", got, len(p.flights), p.Now(), want)
	}
}

func BenchmarkCrowd(b *testing.B) {
	for _, n := range []int{50, 500, 5000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			s := crowd(b, n)
			var deliveries uint64
			for b.Loop() {
				deliveries += mustPass(b, s, 1).air.Deliveries()
			}
			b.ReportMetric(float64(deliveries)/float64(b.N), "deliveries")
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(deliveries), "ns/delivery")
		})
	}
}
