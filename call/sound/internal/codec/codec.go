// Package codec encodes and decodes AMR-WB with vo-amrwbenc and opencore-amr,
// which it loads when first asked.
package codec

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"talkaround/call/sound/internal/pcm"
	"talkaround/wire/amr"
)

const (
	highestMode = 8
	// frameRoom holds the longest stored frame.
	frameRoom = 64
)

// library is a shared library by its names on each system.
type library struct {
	name, debian, source string
}

var (
	encoderLibrary = library{"libvo-amrwbenc", "libvo-amrwbenc0", "vo-amrwbenc"}
	decoderLibrary = library{"libopencore-amrwb", "libopencore-amrwb0", "opencore-amr"}
)

func (l library) files() []string {
	switch runtime.GOOS {
	case "windows":
		return []string{l.name + "-0.dll", l.name + ".dll"}
	case "darwin":
		file := l.name + ".0.dylib"
		return []string{"/opt/homebrew/lib/" + file, "/usr/local/lib/" + file, "/opt/local/lib/" + file}
	}
	return []string{l.name + ".so.0", l.name + ".so"}
}

// missing says what to install.
func (l library) missing() error {
	switch runtime.GOOS {
	case "windows":
		return fmt.Errorf("put %s beside the program", l.files()[0])
	case "darwin":
		return errors.New("install " + l.source)
	}
	return errors.New("install " + l.debian)
}

// binding pairs a C symbol with a pointer to the Go function that will call it.
type binding struct {
	symbol   string
	function any
}

var (
	encoderInit func() uintptr
	encode      func(state uintptr, mode int32, in *pcm.Frame, out *[frameRoom]byte, dtx int32) int32
	encoderExit func(state uintptr)
	decoderInit func() uintptr
	decode      func(state uintptr, in *[frameRoom]byte, out *pcm.Frame, bad int32)
	decoderExit func(state uintptr)
)

// LoadEncoder and LoadDecoder load their library once. An error is an
// instruction to the user, such as what to install.
var (
	LoadEncoder = sync.OnceValue(func() error {
		return load(encoderLibrary,
			binding{"E_IF_init", &encoderInit}, binding{"E_IF_encode", &encode}, binding{"E_IF_exit", &encoderExit})
	})
	LoadDecoder = sync.OnceValue(func() error {
		return load(decoderLibrary,
			binding{"D_IF_init", &decoderInit}, binding{"D_IF_decode", &decode}, binding{"D_IF_exit", &decoderExit})
	})
)

var errMemory = errors.New("free some memory")

// Encoder encodes one stream of speech.
type Encoder struct{ state uintptr }

// NewEncoder returns an encoder that must be closed.
func NewEncoder() (*Encoder, error) {
	if err := LoadEncoder(); err != nil {
		return nil, err
	}
	if state := encoderInit(); state != 0 {
		return &Encoder{state}, nil
	}
	return nil, errMemory
}

// Encode never gives comfort noise, which not every decoder takes.
func (e *Encoder) Encode(in *pcm.Frame, mode uint8) amr.Frame {
	var out [frameRoom]byte
	n := encode(e.state, int32(min(mode, highestMode)), in, &out, 0)
	if n <= 0 || n > frameRoom {
		return amr.Empty(amr.Lost)
	}
	return slices.Clone(out[:n])
}

// Close frees the library's memory.
func (e *Encoder) Close() { encoderExit(e.state) }

// Decoder decodes one stream of speech.
type Decoder struct{ state uintptr }

// NewDecoder returns a decoder that must be closed.
func NewDecoder() (*Decoder, error) {
	if err := LoadDecoder(); err != nil {
		return nil, err
	}
	if state := decoderInit(); state != 0 {
		return &Decoder{state}, nil
	}
	return nil, errMemory
}

// Decode conceals a frame that is lost or damaged.
func (d *Decoder) Decode(frame amr.Frame, out *pcm.Frame) {
	// The library ignores the Q bit, and would play the damage.
	if len(frame) == 0 || !frame.Good() {
		frame = amr.Empty(amr.Lost)
	}
	// It also reads as many bytes as the frame type says, however many there are.
	var in [frameRoom]byte
	copy(in[:], frame)
	decode(d.state, &in, out, 0)
}

// Close frees the library's memory.
func (d *Decoder) Close() { decoderExit(d.state) }
