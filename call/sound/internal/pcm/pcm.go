// Package pcm is the one sample format of all sound here: 16 kHz, mono, 16 bits.
package pcm

import (
	"encoding/binary"
	"math"
	"time"
)

// The format, and the frame that AMR-WB cuts it into.
const (
	Rate         = 16000
	FrameSamples = 320
	FrameTime    = 20 * time.Millisecond
)

// Frame is 20 ms of sound.
type Frame [FrameSamples]int16

// Clamp rounds to the nearest sample there is.
func Clamp(v float64) int16 {
	return int16(max(math.MinInt16, min(math.MaxInt16, math.Round(v))))
}

// Level maps the RMS from -60 to 0 dB of full scale onto 0 to 1.
func Level(samples []int16) float64 {
	var energy float64
	for _, s := range samples {
		energy += float64(s) * float64(s)
	}
	if energy == 0 {
		return 0
	}
	decibels := 10 * math.Log10(energy/float64(len(samples))/(1<<30))
	return max(0, 1+decibels/60)
}

// Append adds the samples to data, little-endian.
func Append(data []byte, samples []int16) []byte {
	for _, s := range samples {
		data = binary.LittleEndian.AppendUint16(data, uint16(s))
	}
	return data
}

// Parse fills samples from little-endian data, which must be long enough.
func Parse(samples []int16, data []byte) {
	for i := range samples {
		samples[i] = int16(binary.LittleEndian.Uint16(data[2*i:]))
	}
}
