package sound

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"syscall"
	"time"

	"talkaround/call"
	"talkaround/call/sound/internal/codec"
	"talkaround/call/sound/internal/pcm"
	"talkaround/call/sound/internal/wav"
	"talkaround/wire/amr"
)

const (
	largestClip = 1 << 30
	longestClip = 10 * time.Minute
)

// LoadClip reads an AMR-WB file as it is, or encodes a WAV file in the given
// mode. That takes time, so keep it off the goroutine that signals.
func LoadClip(path string, mode uint8) (call.Clip, error) {
	// Merely opening a FIFO or a device can block, or set it going.
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return call.Clip{}, err
	case !info.Mode().IsRegular():
		return call.Clip{}, fmt.Errorf("%s: not a regular file", path)
	case info.Size() > largestClip:
		return call.Clip{}, fmt.Errorf("%s: larger than %d MiB", path, largestClip>>20)
	}
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return call.Clip{}, err
	}
	defer file.Close()
	frames, err := readClip(io.NewSectionReader(file, 0, info.Size()), mode)
	switch {
	case errors.Is(err, errFormat) || errors.Is(err, wav.ErrEncoding):
		return call.Clip{}, fmt.Errorf(`%s: %w; convert it with: ffmpeg -i "%[1]s" -ar 16000 -ac 1 clip.wav`, path, err)
	case err != nil:
		return call.Clip{}, fmt.Errorf("%s: %w", path, err)
	case len(frames) == 0:
		return call.Clip{}, fmt.Errorf("%s: holds no sound", path)
	}
	return call.Clip{Name: filepath.Base(path), Frames: frames}, nil
}

var errFormat = errors.New("neither an AMR-WB (.awb) nor a WAV file")

// otherFormats are told by their first bytes, in hexadecimal.
var otherFormats = [][2]string{
	{"MP3", "494433|ff[ef][23ab]"}, {"AAC", "fff[0189]"}, {"MP4 or M4A", ".{8}66747970"}, {"Ogg or Opus", "4f676753"}, {"FLAC", "664c6143"},
	{"AIFF", "464f524d"}, {"CAF", "63616666"}, {"WMA", "3026b275"}, {"WebM or Matroska", "1a45dfa3"}, {"Sun AU", "2e736e64"},
	{"narrow-band AMR", "2321414d520a"}, {"RF64", "52463634"},
}

func readClip(file *io.SectionReader, mode uint8) ([]amr.Frame, error) {
	const mostFrames, largestFrame = int(longestClip / pcm.FrameTime), 61
	const largestAWB = len(amr.Magic) + mostFrames*largestFrame
	data, err := io.ReadAll(io.LimitReader(file, int64(largestAWB+1)))
	switch {
	case err != nil:
		return nil, err
	case wav.Is(data):
		return encodeWAV(file, mode)
	case bytes.HasPrefix(data, []byte(amr.Magic)):
		if frames, err := amr.ParseFile(data); len(data) <= largestAWB && len(frames) <= mostFrames {
			return frames, err
		}
		return nil, fmt.Errorf("longer than %v", longestClip)
	}
	for _, f := range otherFormats {
		if regexp.MustCompile("^(" + f[1] + ")").MatchString(fmt.Sprintf("%.8x", data)) {
			return nil, fmt.Errorf("it is %s, which is %w", f[0], errFormat)
		}
	}
	return nil, errFormat
}

func encodeWAV(file *io.SectionReader, mode uint8) (frames []amr.Frame, err error) {
	encoder, err := codec.NewEncoder()
	if err != nil {
		return nil, fmt.Errorf("a WAV file needs the AMR-WB encoder: %w", err)
	}
	defer encoder.Close()
	var frame pcm.Frame
	filled := 0
	encode := func() {
		clear(frame[filled:])
		frames, filled = append(frames, encoder.Encode(&frame, mode)), 0
	}
	err = wav.Read(file, longestClip, func(sample int16) {
		if frame[filled], filled = sample, filled+1; filled == len(frame) {
			encode()
		}
	})
	if filled > 0 {
		encode()
	}
	return frames, err
}
