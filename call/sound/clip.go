package sound

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"talkaround/call"
	"talkaround/call/sound/internal/codec"
	"talkaround/call/sound/internal/pcm"
	"talkaround/call/sound/internal/wav"
	"talkaround/wire/amr"
)

const (
	largestClip = 64 << 20
	longestClip = 10 * time.Minute
)

// LoadClip reads an AMR-WB file as it is, or encodes a WAV file in the given
// mode. That takes time, so keep it off the goroutine that signals.
func LoadClip(path string, mode uint8) (call.Clip, error) {
	data, err := readClip(path)
	if err != nil {
		return call.Clip{}, err
	}
	frames, err := parseClip(data, mode)
	if err == nil && len(frames) == 0 {
		err = errors.New("holds no sound")
	}
	if err != nil {
		return call.Clip{}, fmt.Errorf("%s: %w", path, err)
	}
	return call.Clip{Name: filepath.Base(path), Frames: frames}, nil
}

func readClip(path string) ([]byte, error) {
	tooLarge := fmt.Errorf("%s: larger than %d MiB", path, largestClip>>20)
	// Merely opening a FIFO or a device can block, or set it going.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s: not a regular file", path)
	} else if err == nil && info.Size() > largestClip {
		return nil, tooLarge
	}
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, largestClip+1))
	if len(data) > largestClip {
		return nil, tooLarge
	}
	return data, err
}

func parseClip(data []byte, mode uint8) ([]amr.Frame, error) {
	const mostFrames, largestFrame = int(longestClip / pcm.FrameTime), 61
	if wav.Is(data) {
		return encodeWAV(data, mode)
	}
	if !bytes.HasPrefix(data, []byte(amr.Magic)) {
		return nil, errors.New("neither an AMR-WB (.awb) nor a WAV file")
	}
	if len(data) <= len(amr.Magic)+mostFrames*largestFrame {
		if frames, err := amr.ParseFile(data); len(frames) <= mostFrames {
			return frames, err
		}
	}
	return nil, fmt.Errorf("longer than %v", longestClip)
}

func encodeWAV(data []byte, mode uint8) ([]amr.Frame, error) {
	encoder, err := codec.NewEncoder()
	if err != nil {
		return nil, fmt.Errorf("a WAV file needs the AMR-WB encoder: %w", err)
	}
	defer encoder.Close()
	samples, err := wav.Parse(data, longestClip)
	var frames []amr.Frame
	for part := range slices.Chunk(samples, pcm.FrameSamples) {
		var frame pcm.Frame
		copy(frame[:], part)
		frames = append(frames, encoder.Encode(&frame, mode))
	}
	return frames, err
}
