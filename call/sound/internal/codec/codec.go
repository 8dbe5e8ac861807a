// Package codec encodes and decodes AMR-WB with vo-amrwbenc and opencore-amr,
// which it loads when first asked.
package codec

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"talkaround/call/sound/internal/pcm"
	"talkaround/profile"
	"talkaround/wire/amr"
)

const (
	highestMode = 8
	// frameRoom holds the longest stored frame.
	frameRoom = 64
)

// library is a shared library by its names on each system.
type library struct {
	name, debian, source, mac string
}

var (
	encoderLibrary = library{"libvo-amrwbenc", "libvo-amrwbenc0", "vo-amrwbenc", "vo-amrwbenc, from its source, into /usr/local"}
	decoderLibrary = library{"libopencore-amrwb", "libopencore-amrwb0", "opencore-amr", `opencore-amr, with "brew install opencore-amr"`}
)

// ownFolder is where a user may put the libraries, beside the profile.
func ownFolder() string {
	path, _ := profile.DefaultPath() // without one, files leaves it out
	return filepath.Dir(path)
}

// files lists where to look. A bare name is for the system to find. No path is
// relative: a library in the working directory could be anybody's.
func (l library) files() (files []string) {
	names, folders := []string{l.name + ".so.0", l.name + ".so"}, []string{"", ownFolder()}
	switch runtime.GOOS {
	case "windows":
		names = []string{l.name + "-0.dll", l.name + ".dll"}
		folders = slices.Concat(folders, filepath.SplitList(os.Getenv("PATH")), []string{`C:\msys64\ucrt64\bin`, `C:\msys64\mingw64\bin`})
	case "darwin":
		names, folders = []string{l.name + ".0.dylib"}, []string{"/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib", ownFolder()}
	}
	for i, folder := range folders {
		for _, name := range names {
			if filepath.IsAbs(folder) || folder == "" && i == 0 {
				files = append(files, filepath.Join(folder, name))
			}
		}
	}
	return files
}

// missing says what to install.
func (l library) missing() error {
	switch runtime.GOOS {
	case "windows":
		return fmt.Errorf(`put %s-0.dll on the PATH or in %s; MSYS2 has it in the package mingw-w64-ucrt-x86_64-%s`, l.name, ownFolder(), l.source)
	case "darwin":
		return errors.New("install " + l.mac)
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
