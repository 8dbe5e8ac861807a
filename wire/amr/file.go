package amr

import (
	"bytes"
	"errors"
	"fmt"
)

// Magic opens an .awb file. The frames follow it, one after another (RFC 4867 5.1).
const Magic = "#!AMR-WB\n"

// ParseFile reads an .awb file. The frames are parts of data. With an error,
// which names the offset and the cause, it returns the frames before that.
func ParseFile(data []byte) ([]Frame, error) {
	if err := checkMagic(data); err != nil {
		return nil, fmt.Errorf("at offset 0: %w", err)
	}
	if len(data) == len(Magic) {
		return nil, fmt.Errorf("at offset %d: the file is empty after its header", len(Magic))
	}
	var frames []Frame
	for at := len(Magic); at < len(data); {
		t := typeOf(data[at])
		end := at + storedSize(t)
		switch {
		case reserved(t):
			return frames, fmt.Errorf("at offset %d: frame %d has the reserved type %d", at, len(frames)+1, t)
		case end > len(data):
			return frames, fmt.Errorf("at offset %d: frame %d is cut short: needs %d octets, has %d", at, len(frames)+1, end-at, len(data)-at)
		}
		frames, at = append(frames, data[at:end:end]), end
	}
	return frames, nil
}

func checkMagic(data []byte) error {
	starts := func(s string) bool { return bytes.HasPrefix(data, []byte(s)) }
	switch {
	case starts(Magic):
		return nil
	case len(data) == 0:
		return errors.New("the file is empty")
	case starts("#!AMR\n"), starts("#!AMR_MC"):
		return errors.New("the file is narrow-band AMR, not AMR-WB")
	case starts("#!AMR-WB_MC"):
		return errors.New("the file is multi-channel AMR-WB; only one channel can be sent")
	case bytes.HasPrefix([]byte(Magic), data):
		return errors.New("the file is cut short within its header")
	}
	return errors.New(`not an AMR-WB file: it does not start with "#!AMR-WB"`)
}
