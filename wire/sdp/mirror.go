package sdp

import (
	"cmp"
	"fmt"
	"math"
	"strings"
)

// Mirror writes the description with the m= lines of another, in their order and
// with their transports, as an answer must (RFC 3264 6) and every later offer
// too (8). The streams that Parse takes of other are ours; the rest get port 0.
func (s Session) Mirror(other string) string {
	var (
		streams      strings.Builder
		timing       string
		audio, floor bool
	)
	for line := range strings.Lines(other) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		// Only words of printable ASCII are copied, so no line can be smuggled in.
		words := strings.FieldsFunc(value, func(r rune) bool { return r <= ' ' || r > '~' })
		if strings.EqualFold(name, "t") && timing == "" && len(words) == 2 {
			timing = strings.Join(words, " ")
		}
		if !strings.EqualFold(name, "m") {
			continue
		}
		for len(words) < 4 {
			words = append(words, "0")
		}
		kind, transport, formats := words[0], words[2], strings.Join(words[3:], " ")
		ports, _, _ := strings.Cut(words[1], "/")
		port, _ := number(ports, math.MaxUint16)
		switch {
		case port != 0 && !audio && s.AudioPort != 0 && isAudio(kind):
			audio = true
			s.writeAudio(&streams, transport)
		case port != 0 && !floor && s.FloorPort != 0 && isFloor(kind, formats):
			floor = true
			s.writeFloor(&streams, transport)
		default:
			fmt.Fprintf(&streams, "m=%s 0 %s %s\r\n", kind, transport, formats)
		}
	}
	return s.head(cmp.Or(timing, unbounded)) + streams.String()
}

func isAudio(kind string) bool { return strings.EqualFold(kind, "audio") }

func isFloor(kind, formats string) bool {
	return strings.EqualFold(kind, "application") && strings.EqualFold(formats, "MCPTT")
}
