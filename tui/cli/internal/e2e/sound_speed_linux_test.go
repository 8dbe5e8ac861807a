package e2e

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// burstsVariable asks TestBeepsCross for that many bursts.
const burstsVariable = "TALKAROUND_TEST_BURSTS"

// onsets returns when each sound after 50 ms of quiet began.
func onsets(samples []int16, times []time.Time) (found []time.Time) {
	for i, last := 0, math.MinInt32; i < len(samples); i++ {
		if samples[i] > loudSample {
			if i-last > 800 {
				found = append(found, times[i])
			}
			last = i
		}
	}
	return found
}

// TestBeepsCross is the part of BenchmarkMouthToEar that needs a namespace.
func TestBeepsCross(t *testing.T) {
	bursts, _ := strconv.Atoi(os.Getenv(burstsVariable))
	if bursts == 0 {
		t.Skip("run by BenchmarkMouthToEar")
	}
	if !soundproof(t) {
		return
	}
	const beeps, period = 10, 3370 // no multiple of a frame
	speech := make([]int16, beeps*period)
	for i := range speech {
		if i%period < 960 {
			speech[i] = int16(10000 * math.Sin(float64(i%period)/5))
		}
	}
	c := startConversation(t)
	for range bursts {
		_, near, far := c.burst(t, speech)
		said, heard := onsets(c.near.since(near)), onsets(c.far.since(far))
		if len(said) != beeps || len(heard) != beeps {
			t.Fatalf("of %d beeps, %d were said and %d heard", beeps, len(said), len(heard))
		}
		for i := range said {
			fmt.Printf("delay=%v\n", heard[i].Sub(said[i]))
		}
	}
}

// BenchmarkMouthToEar times beeps from one handset's microphone to another's
// speaker, ten for each iteration, the first right after the talk-permit tone.
func BenchmarkMouthToEar(b *testing.B) {
	cmd := exec.CommandContext(b.Context(), os.Args[0], "-test.v", "-test.run=^TestBeepsCross$")
	cmd.Env = append(os.Environ(), fmt.Sprintf("%s=%d", burstsVariable, b.N))
	out, err := cmd.CombinedOutput()
	if err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	var delays []time.Duration
	for _, found := range regexp.MustCompile(`delay=\S+`).FindAllString(string(out), -1) {
		delay, err := time.ParseDuration(strings.TrimPrefix(found, "delay="))
		if err != nil {
			b.Fatal(err)
		}
		delays = append(delays, delay)
	}
	if len(delays) == 0 {
		b.Skipf("%s", out)
	}
	slices.Sort(delays)
	b.ReportMetric(0, "ns/op")
	for unit, percent := range map[string]int{"ms-median": 50, "ms-p95": 95, "ms-max": 100} {
		b.ReportMetric(delays[(len(delays)*percent+99)/100-1].Seconds()*1000, unit)
	}
}
