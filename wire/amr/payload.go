package amr

import (
	"fmt"

	"talkaround/wire"
)

const (
	noModeRequest = 0xF0
	followsBit    = 0x80
	// maxFrames is far above the 12 that maxptime usually allows. It keeps a
	// datagram of empty frames from standing for minutes.
	maxFrames = 255
)

// layout gives the widths, in bits, of a payload's parts (RFC 4867 4.3 and 4.4).
type layout struct {
	name           string
	request, entry int
	unit           int // each frame's speech is padded to a multiple of it
}

func layoutOf(octetAlign bool) *layout {
	if octetAlign {
		return &octetAligned
	}
	return &bandwidthEfficient
}

var (
	bandwidthEfficient = layout{"bandwidth-efficient", 4, 6, 1}
	octetAligned       = layout{"octet-aligned", 8, 8, 8}
)

func (l *layout) speech(t uint8) int { return (speechBits[t] + l.unit - 1) &^ (l.unit - 1) }

// Pack adds to b the RTP payload that carries frames, with no mode request. A
// frame too short for its type, or of a reserved type, goes as Lost, and no
// frames at all as one of NoData.
func Pack(b []byte, frames []Frame, octetAlign bool) []byte {
	if len(frames) == 0 {
		frames = []Frame{nil}
	}
	l := layoutOf(octetAlign)
	w := bitWriter{b: b}
	w.put(noModeRequest, l.request)
	for i, f := range frames {
		entry := entryOf(f)
		if i < len(frames)-1 {
			entry |= followsBit
		}
		w.put(entry, l.entry)
	}
	for _, f := range frames {
		for i, left := 1, speechBits[typeOf(entryOf(f))]; left > 0; i, left = i+1, left-8 {
			w.put(f[i], min(left, 8))
		}
		if octetAlign {
			w.free = 0
		}
	}
	return w.b
}

func entryOf(f Frame) byte {
	switch t := f.Type(); {
	case len(f) == 0:
		return header(NoData)
	case reserved(t) || len(f) < storedSize(t):
		return header(Lost)
	}
	return f[0] & headerBits
}

// Unpack reads the frames of an RTP payload, which they do not share memory
// with. An error is a *wire.DecodeError whose offset is within the payload.
func Unpack(payload []byte, octetAlign bool) ([]Frame, error) {
	l := layoutOf(octetAlign)
	count, size, err := l.measure(payload)
	if err == nil && size == len(payload) {
		return l.read(payload, count), nil
	}
	if err == nil {
		err = failure("Speech", (l.request+count*l.entry)/8,
			fmt.Sprintf("the frames listed make a payload of %d octets when %s, not %d", size, l.name, len(payload)))
	}
	if other := layoutOf(!octetAlign); other.fit(payload) != nil {
		err.Reason += "; it would fit the " + other.name + " layout"
	}
	return nil, err
}

// Guess is Unpack for a payload whose SDP is not at hand: its length tells the
// layout. Where both fit, the one that does not read the sound as damaged wins.
func Guess(payload []byte) (frames []Frame, octetAlign, ok bool) {
	aligned, efficient := octetAligned.fit(payload), bandwidthEfficient.fit(payload)
	if aligned == nil || efficient == nil {
		return append(aligned, efficient...), aligned != nil, aligned != nil || efficient != nil
	}
	padded := payload[0]&0x0F == 0 && payload[1]&0x03 == 0
	if padded && (aligned[0].Good() || !efficient[0].Good()) {
		return aligned, true, true
	}
	return efficient, false, true
}

// fit returns nil for a payload that is not in this layout.
func (l *layout) fit(payload []byte) []Frame {
	if count, size, err := l.measure(payload); err == nil && size == len(payload) {
		return l.read(payload, count)
	}
	return nil
}

func (l *layout) read(payload []byte, count int) []Frame {
	frames := make([]Frame, count)
	stored := make([]byte, 0, len(payload)+2*count)
	at := l.request + count*l.entry
	for i := range frames {
		start := len(stored)
		stored = append(stored, bitsAt(payload, l.request+i*l.entry, 6)&headerBits)
		t := typeOf(stored[start])
		for done := 0; done < speechBits[t]; done += 8 {
			stored = append(stored, bitsAt(payload, at+done, min(speechBits[t]-done, 8)))
		}
		at += l.speech(t)
		frames[i] = stored[start:len(stored):len(stored)]
	}
	return frames
}

// measure reads the table of contents: the number of frames, and the size of payload that they make.
func (l *layout) measure(payload []byte) (count, size int, err *wire.DecodeError) {
	at, speech := l.request, 0
	for more := true; more; at, count = at+l.entry, count+1 {
		if at+l.entry > 8*len(payload) {
			return 0, 0, failure("Table of contents", min(at/8, len(payload)), "cut short")
		}
		if count == maxFrames {
			return 0, 0, failure("Table of contents", at/8, fmt.Sprintf("lists more than %d frames", maxFrames))
		}
		entry := bitsAt(payload, at, 6)
		if reserved(typeOf(entry)) {
			return 0, 0, failure("Frame type", at/8, fmt.Sprintf("%d is reserved", typeOf(entry)))
		}
		more, speech = entry&followsBit != 0, speech+l.speech(typeOf(entry))
	}
	return count, octets(at + speech), nil
}

func failure(field string, offset int, reason string) *wire.DecodeError {
	return &wire.DecodeError{Message: "AMR-WB", Field: field, Offset: offset, Reason: reason}
}

// bitsAt returns n bits, up to 8, at the top of an octet.
func bitsAt(b []byte, at, n int) byte {
	v := b[at/8] << (at % 8)
	if at%8+n > 8 {
		v |= b[at/8+1] >> (8 - at%8)
	}
	return v &^ (0xFF >> n)
}

type bitWriter struct {
	b    []byte
	free int // bits of the last octet
}

// put adds the top n bits of v.
func (w *bitWriter) put(v byte, n int) {
	v &^= 0xFF >> n
	if w.free > 0 {
		w.b[len(w.b)-1] |= v >> (8 - w.free)
	}
	if n > w.free {
		w.b = append(w.b, v<<w.free)
		w.free += 8
	}
	w.free -= n
}
