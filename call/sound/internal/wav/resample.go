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

// resample draws count samples from next. It filters as it goes, so that nothing
// above 8 kHz folds into the speech.
func resample(count, rate int64, take func(int16), next func() (float32, error)) error {
	stride, table := float64(rate)/pcm.Rate, kernel()
	cutoff, reach := passband*min(1, 1/stride), 0.0
	if rate == pcm.Rate {
		cutoff = 1
	} else {
		reach = lobes / cutoff
	}
	// window holds the input from the sample numbered start.
	var window []float32
	var start int64
	for i := range count * pcm.Rate / rate {
		centre, sum := float64(i)*stride, float32(0)
		first, last := max(0, int64(math.Ceil(centre-reach))), min(count-1, int64(centre+reach))
		for start+int64(len(window)) <= last {
			v, err := next()
			if err != nil {
				return err
			}
			window = append(window, v)
		}
		window, start = window[first-start:], first
		for j, v := range window {
			sum += v * table[int(math.Abs(float64(first+int64(j))-centre)*cutoff*fineness+0.5)]
		}
		take(pcm.Clamp(float64(sum) * cutoff * (1 << 15)))
	}
	return nil
}
