package capture

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"talkaround/wire"
	"talkaround/wire/floor"
)

// hexSource cuts hexadecimal text into frames. Offsets, braces and blank lines
// mark frames plainly; between plain lines the octets have to decide.
type hexSource struct {
	lines   *bufio.Scanner
	line    int
	comment bool // within /* */
	braces  bool

	frame  []byte   // of a dump or an array
	offset int      // where a dump's next line should start
	row    int      // octets in a dump's latest line
	repeat bool     // a "*" stood for lines like that one
	plain  [][]byte // lines that are no frames by themselves
	held   int      // octets in plain

	ready [][]byte
	ended error
}

// newHexSource reads up to the first frame, to refuse what is not hexadecimal.
func newHexSource(in io.Reader) (*hexSource, error) {
	h := &hexSource{lines: scanText(in)}
	switch h.fill(); {
	case len(h.ready) > 0:
		return h, nil
	case errors.Is(h.ended, io.EOF):
		return nil, errors.New("it holds no frame: expected pcap, pcapng, hexadecimal or SIP")
	case errors.Is(h.ended, errBomb):
		return nil, errBomb
	}
	return nil, fmt.Errorf("it holds no SIP message, and is not pcap, pcapng or hexadecimal: %w", h.ended)
}

func (h *hexSource) next(r *record) error {
	if h.fill(); len(h.ready) == 0 {
		return h.ended
	}
	*r, h.ready = record{link: linkPasted, data: h.ready[0]}, h.ready[1:]
	return nil
}

func (h *hexSource) fill() {
	for len(h.ready) == 0 && h.ended == nil {
		h.line++
		var err error
		if h.lines.Scan() {
			err = h.read(tidy(h.lines.Text()))
		} else if err = h.lines.Err(); err == nil {
			h.flush()
			h.ended = io.EOF
		}
		if errors.Is(err, bufio.ErrTooLong) || len(h.frame) > maxRecord {
			err = errors.New("too long for a frame")
		}
		if err != nil {
			h.ended = fmt.Errorf("line %d: %w", h.line, err)
		}
	}
}

func (h *hexSource) read(line string) error {
	if !h.comment && !h.braces {
		if offset, rest, ok := h.cutOffset(line); ok {
			return h.readDump(offset, rest)
		}
		if line == "*" && h.row > 0 {
			h.repeat = true
			return nil
		}
	}
	text := h.uncomment(line)
	if h.braces || strings.Contains(text, "{") {
		return h.readArray(text)
	}
	if text == "" || caption.MatchString(text) {
		h.flush()
		return nil
	}
	b, err := appendOctets(nil, text)
	if len(b) > 0 && err == nil {
		h.readPlain(b)
	}
	return err
}

func (h *hexSource) readArray(text string) (err error) {
	for text != "" {
		if !h.braces {
			var opened bool
			if _, text, opened = strings.Cut(text, "{"); !opened {
				break
			}
			h.flush()
		}
		inside, rest, closed := strings.Cut(text, "}")
		if h.frame, err = appendOctets(h.frame, strings.ReplaceAll(inside, "{", " ")); err != nil {
			return err
		}
		if h.braces, text = !closed, rest; closed {
			h.flush()
		}
	}
	return nil
}

func (h *hexSource) readDump(offset int, text string) error {
	for h.repeat && h.offset < offset && len(h.frame) <= maxRecord {
		h.frame = append(h.frame, h.frame[len(h.frame)-h.row:]...)
		h.offset += h.row
	}
	h.repeat = false
	if offset == 0 || h.row == 0 {
		h.flush()
	} else if offset != h.offset {
		return fmt.Errorf("the offset is 0x%04x, but the lines before it end at 0x%04x", offset, h.offset)
	}
	b, err := dumpOctets(text)
	short := len(b) < h.row
	h.frame, h.offset, h.row = append(h.frame, b...), offset+len(b), len(b)
	if short && err == nil {
		h.flush()
	}
	return err
}

func (h *hexSource) readPlain(b []byte) {
	if len(h.frame) > 0 || h.held+len(b) > maxRecord {
		h.flush()
	}
	if isWhole(b, false) || startsAsRTP(b) && !isRowSize(len(b)) {
		h.flush()
		h.ready = append(h.ready, b)
		return
	}
	h.plain, h.held = append(h.plain, b), h.held+len(b)
	if n := len(h.plain); n > 2 && len(b) < len(h.plain[0]) && isWrapped(h.plain) {
		h.flush()
	}
}

// flush ends the frame that is being read.
func (h *hexSource) flush() {
	if len(h.frame) > 0 {
		h.ready = append(h.ready, h.frame)
	}
	if joined := slices.Concat(h.plain...); len(h.plain) > 1 && (isWhole(joined, true) || isWrapped(h.plain)) {
		h.ready = append(h.ready, joined)
	} else {
		h.ready = append(h.ready, h.plain...)
	}
	h.frame, h.plain, h.held, h.row, h.repeat = nil, nil, 0, 0, false
}

// isWhole reports whether b decodes; if exact, with nothing to spare. RTP and
// the carrier messages would decode at any length, so they do not count.
func isWhole(b []byte, exact bool) bool {
	if link, whole := guessLink(b); link != linkNone {
		return whole
	}
	if b[0]>>6 == 2 {
		messages, err := floor.Decode(b)
		return err == nil && (!exact || !slices.ContainsFunc(messages, func(m floor.Message) bool { return m.Notes != nil }))
	}
	m, err := wire.Decode(b)
	return err == nil && m.Type < wire.MCDataMessageCarrier && (!exact || m.Unknown == "")
}

// isWrapped reports whether lines look like one frame folded to a width.
func isWrapped(lines [][]byte) bool {
	width, last := len(lines[0]), len(lines)-1
	if width < 8 || len(lines[last]) > width {
		return false
	}
	for _, line := range lines[:last] {
		if len(line) != width {
			return false
		}
	}
	if last == 1 && !isRowSize(width) {
		return false
	}
	return slices.ContainsFunc(lines[1:], func(b []byte) bool { return !startsAsFrame(b) })
}

// isRowSize is true of the widths that tools fold hexadecimal to.
func isRowSize(n int) bool { return n == 8 || n == 12 || n == 16 || n == 30 || n == 32 }

func startsAsRTP(b []byte) bool { return len(b) >= 12 && b[0] == 0x80 && b[1]&0x7f >= 96 }

func startsAsFrame(b []byte) bool {
	monp := b[0] >= uint8(wire.GroupCallProbe) && b[0] <= uint8(wire.MCVideoMessageCarrier)
	return monp || startsAsRTP(b) || len(b) > 1 && b[0]>>6 == 2 && b[1] == 204
}
