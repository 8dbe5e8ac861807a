// Package amr handles coded AMR-WB speech: its frames, their RTP payload and
// their file format (RFC 4867). It holds no codec.
package amr

// The frame types beside those of speech, which are the modes 0 to 8.
const (
	SID    = 9  // comfort noise
	Lost   = 14 // speech that did not arrive
	NoData = 15 // nothing was sent
)

const (
	highestMode = 8
	frameTicks  = 320 // of the 16 kHz RTP clock
	typeShift   = 3
	goodBit     = 1 << 2
	headerBits  = 0x0F<<typeShift | goodBit // the rest of a header is padding
)

// speechBits is the length of each type of frame, and 0 for the empty and the reserved.
var speechBits = [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40}

// Frame is 20 ms of sound in stored form (RFC 4867 5.3): a header octet, then the speech.
type Frame []byte

// Empty returns a frame that has no speech, of type Lost or NoData.
func Empty(t uint8) Frame { return Frame{header(t)} }

// Type returns the mode of a speech frame, or SID, Lost or NoData. A nil frame is NoData.
func (f Frame) Type() uint8 {
	if len(f) == 0 {
		return NoData
	}
	return typeOf(f[0])
}

// Good is false for a frame that its sender marked as damaged.
func (f Frame) Good() bool { return len(f) > 0 && f[0]&goodBit != 0 }

// Speech tells whether the frame is of one of the nine modes.
func (f Frame) Speech() bool { return f.Type() <= highestMode }

func header(t uint8) byte { return t&0x0F<<typeShift | goodBit }

func typeOf(header byte) uint8 { return header >> typeShift & 0x0F }

func reserved(t uint8) bool { return t > SID && t < Lost }

// storedSize counts the header too.
func storedSize(t uint8) int { return 1 + octets(speechBits[t]) }

func octets(bits int) int { return (bits + 7) / 8 }

// Choose returns the allowed mode nearest to preferred, the lower of two as
// near. Bit n of modeSet allows mode n, and 0 allows all.
func Choose(modeSet uint16, preferred uint8) uint8 {
	preferred = min(preferred, highestMode)
	for distance := range uint8(highestMode + 1) {
		// Below 0, a mode wraps to far above the highest.
		for _, mode := range [...]uint8{preferred - distance, preferred + distance} {
			if mode <= highestMode && modeSet>>mode&1 != 0 {
				return mode
			}
		}
	}
	return preferred
}
