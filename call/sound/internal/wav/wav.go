// Package wav reads WAV files into 16 kHz mono.
package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"
)

// Format tags.
const (
	tagPCM        = 1
	tagFloat      = 3
	tagExtensible = 0xfffe
)

var little = binary.LittleEndian

type format struct {
	float bool
	// width is of one sample of one channel, in bytes.
	channels, width int
	rate            int64
}

// Is reports whether data begins as a WAV file does.
func Is(data []byte) bool {
	return len(data) >= 12 && string(data[:4]) == "RIFF" && string(data[8:12]) == "WAVE"
}

// Parse mixes the channels and resamples. It refuses sound longer than longest.
func Parse(data []byte, longest time.Duration) ([]int16, error) {
	if !Is(data) {
		return nil, errors.New("no WAV header")
	}
	var f format
	for at := 12; at+8 <= len(data); {
		name, body := string(data[at:at+4]), data[at+8:]
		// A writer to a pipe cannot know the size, and puts 0 or one that is too large.
		if size := int64(little.Uint32(data[at+4:])); size < int64(len(body)) && (size > 0 || name != "data") {
			body = body[:size]
		}
		switch name {
		case "fmt ":
			var err error
			if f, err = parseFormat(body); err != nil {
				return nil, fmt.Errorf("WAV format at byte %d: %w", at, err)
			}
		case "data":
			if f.rate == 0 {
				return nil, fmt.Errorf("WAV data at byte %d comes before its format", at)
			}
			return f.convert(body, longest)
		}
		at += 8 + len(body) + len(body)%2
	}
	return nil, errors.New("the WAV file ends before its data")
}

func parseFormat(body []byte) (format, error) {
	if len(body) < 16 {
		return format{}, errors.New("cut short")
	}
	tag, bits := little.Uint16(body), int(little.Uint16(body[14:]))
	if tag == tagExtensible && len(body) >= 26 {
		tag = little.Uint16(body[24:])
	}
	f := format{tag == tagFloat, int(little.Uint16(body[2:])), (bits + 7) / 8, int64(little.Uint32(body[4:]))}
	switch {
	case tag != tagPCM && tag != tagFloat:
		return f, fmt.Errorf("encoding %#x is neither PCM nor floating point", tag)
	case f.float && bits != 32 && bits != 64, !f.float && (bits == 0 || bits > 32):
		return f, fmt.Errorf("samples of %d bits are not supported", bits)
	case f.channels == 0 || f.rate == 0:
		return f, fmt.Errorf("%d channels at %d Hz hold no sound", f.channels, f.rate)
	}
	return f, nil
}

func (f format) convert(data []byte, longest time.Duration) ([]int16, error) {
	count := len(data) / (f.channels * f.width)
	if float64(count)/float64(f.rate) > longest.Seconds() {
		return nil, fmt.Errorf("longer than %v", longest)
	}
	mono := make([]float32, count)
	for i := range count * f.channels {
		mono[i/f.channels] += float32(f.sample(data[i*f.width:]) / float64(f.channels))
	}
	return resample(mono, f.rate), nil
}

// sample reads one value, from -1 to 1.
func (f format) sample(data []byte) float64 {
	var v float64
	switch {
	case f.float && f.width == 4:
		v = float64(math.Float32frombits(little.Uint32(data)))
	case f.float:
		v = math.Float64frombits(little.Uint64(data))
	case f.width == 1:
		v = (float64(data[0]) - 128) / 128
	default:
		var wide [4]byte
		copy(wide[4-f.width:], data)
		v = float64(int32(little.Uint32(wide[:]))) / (1 << 31)
	}
	if math.IsNaN(v) {
		return 0
	}
	return max(-1, min(1, v))
}
