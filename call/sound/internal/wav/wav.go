// Package wav reads WAV files into 16 kHz mono, a little at a time.
package wav

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"
)

// Format tags.
const (
	tagPCM        = 1
	tagFloat      = 3
	tagALaw       = 6
	tagMuLaw      = 7
	tagExtensible = 0xfffe
)

// highestRate bounds the length of the resampling filter.
const highestRate = 768_000

var little = binary.LittleEndian

// ErrEncoding is that of a WAV file whose sound another program must convert.
var ErrEncoding = errors.New("neither PCM, floating point nor G.711")

type format struct {
	tag uint16
	// width is of one sample of one channel, in bytes.
	channels, width int
	rate            int64
}

// Is reports whether data begins as a WAV file does.
func Is(data []byte) bool {
	return len(data) >= 12 && string(data[:4]) == "RIFF" && string(data[8:12]) == "WAVE"
}

// Read mixes the channels, resamples, and gives each sample to take. It refuses
// sound longer than longest before it gives any.
func Read(file *io.SectionReader, longest time.Duration, take func(int16)) error {
	head := make([]byte, 26) // as much of a format as we read
	if n, _ := file.ReadAt(head, 0); !Is(head[:n]) {
		return errors.New("no WAV header")
	}
	var f format
	for at, chunks := int64(12), 0; at+8 <= file.Size() && chunks < 10_000; chunks++ {
		if _, err := file.ReadAt(head[:8], at); err != nil {
			return err
		}
		name, length := string(head[:4]), file.Size()-at-8
		// A writer to a pipe cannot know the size, and puts 0 or one that is too large.
		if size := int64(little.Uint32(head[4:])); size < length && (size > 0 || name != "data") {
			length = size
		}
		switch body := io.NewSectionReader(file, at+8, length); name {
		case "fmt ":
			n, _ := io.ReadFull(body, head) // parseFormat says if it is short
			var err error
			if f, err = parseFormat(head[:n]); err != nil {
				return fmt.Errorf("WAV format at byte %d: %w", at, err)
			}
		case "data":
			if f.rate == 0 {
				return fmt.Errorf("WAV data at byte %d comes before its format", at)
			}
			return f.convert(body, longest, take)
		}
		at += 8 + length + length%2
	}
	return errors.New("the WAV file ends before its data")
}

func parseFormat(body []byte) (format, error) {
	if len(body) < 16 {
		return format{}, errors.New("cut short")
	}
	tag, bits := little.Uint16(body), int(little.Uint16(body[14:]))
	if tag == tagExtensible && len(body) >= 26 {
		tag = little.Uint16(body[24:])
	}
	f := format{tag, int(little.Uint16(body[2:])), (bits + 7) / 8, int64(little.Uint32(body[4:]))}
	fits, known := map[uint16]bool{tagPCM: bits > 0 && bits <= 32, tagFloat: bits == 32 || bits == 64, tagALaw: bits == 8, tagMuLaw: bits == 8}[tag]
	switch {
	case !known:
		return f, fmt.Errorf("encoding %#x is %w", tag, ErrEncoding)
	case !fits:
		return f, fmt.Errorf("samples of %d bits are not supported", bits)
	case f.rate > highestRate:
		return f, fmt.Errorf("a rate of %d Hz is over the limit of %d", f.rate, highestRate)
	case f.channels == 0 || f.rate == 0:
		return f, fmt.Errorf("%d channels at %d Hz hold no sound", f.channels, f.rate)
	}
	return f, nil
}

func (f format) convert(data *io.SectionReader, longest time.Duration, take func(int16)) error {
	block := make([]byte, f.channels*f.width)
	count := data.Size() / int64(len(block))
	if float64(count)/float64(f.rate) > longest.Seconds() {
		return fmt.Errorf("longer than %v", longest)
	}
	r := bufio.NewReaderSize(data, 64<<10)
	return resample(count, f.rate, take, func() (mono float32, err error) {
		_, err = io.ReadFull(r, block)
		for at := 0; at < len(block); at += f.width {
			mono += float32(f.sample(block[at:]) / float64(f.channels))
		}
		return mono, err
	})
}

// sample reads one value, from -1 to 1.
func (f format) sample(data []byte) float64 {
	var v float64
	switch {
	case f.tag == tagALaw:
		v = aLaw(data[0])
	case f.tag == tagMuLaw:
		v = muLaw(data[0])
	case f.tag == tagFloat && f.width == 4:
		v = float64(math.Float32frombits(little.Uint32(data)))
	case f.tag == tagFloat:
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

// G.711 codes a sample as a sign, three bits of exponent and four of mantissa, with some bits inverted.

func muLaw(code byte) float64 {
	const bias = 0x84
	size := (int(^code&0x0f)<<3+bias)<<(^code>>4&7) - bias
	return signed(code, size)
}

func aLaw(code byte) float64 {
	size := int((code^0x55)&0x0f)<<4 + 8
	if exponent := (code ^ 0x55) >> 4 & 7; exponent > 0 {
		size = (size + 0x100) << (exponent - 1)
	}
	return signed(code, size)
}

func signed(code byte, size int) float64 {
	if code&0x80 == 0 {
		size = -size
	}
	return float64(size) / (1 << 15)
}
