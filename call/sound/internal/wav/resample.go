package wav

import (
	"math"
	"sync"

	"talkaround/call/sound/internal/pcm"
)

const (
	// lobes is the length of each side of the filter, and fineness the table's entries for each.
	lobes, fineness = 24, 512
	// passband leaves the filter room to close below half the lower rate.
	passband = 0.92
)

// kernel is one side of a sinc in a Blackman window.
var kernel = sync.OnceValue(func() []float32 {
	table := make([]float32, lobes*fineness+2)
	table[0] = 1
	for i := 1; i < lobes*fineness; i++ {
		x := math.Pi * float64(i) / fineness
		table[i] = float32(math.Sin(x) / x * (0.42 + 0.5*math.Cos(x/lobes) + 0.08*math.Cos(2*x/lobes)))
	}
	return table
})

// resample filters as it goes, so that nothing above 8 kHz folds into the speech.
func resample(in []float32, rate int64) []int16 {
	out := make([]int16, int64(len(in))*pcm.Rate/rate)
	if rate == pcm.Rate {
		for i, v := range in {
			out[i] = pcm.Clamp(float64(v) * (1 << 15))
		}
		return out
	}
	stride, table := float64(rate)/pcm.Rate, kernel()
	cutoff := passband * min(1, 1/stride)
	for i := range out {
		centre, sum := float64(i)*stride, float32(0)
		last := min(len(in)-1, int(centre+lobes/cutoff))
		for j := max(0, int(math.Ceil(centre-lobes/cutoff))); j <= last; j++ {
			sum += in[j] * table[int(math.Abs(float64(j)-centre)*cutoff*fineness+0.5)]
		}
		out[i] = pcm.Clamp(float64(sum) * cutoff * (1 << 15))
	}
	return out
}
