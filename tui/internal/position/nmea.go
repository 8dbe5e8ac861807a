package position

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"talkaround/profile"
)

// maxSentence is well over the standard's 82 characters, which phones exceed.
const maxSentence = 256

// sentences yields what is between "$" and a right checksum, whatever lies
// around it: real logs have NULs, and sentences that run into each other.
func sentences(r io.Reader) *bufio.Scanner {
	s := bufio.NewScanner(r)
	s.Split(func(data []byte, _ bool) (int, []byte, error) {
		start := -1
		for i, c := range data {
			switch {
			case c == '$':
				start = i
			case start < 0:
			case c < ' ' || c > '~' || i-start > maxSentence:
				start = -1
			case c == '*' && i+2 >= len(data):
				return start, nil, nil
			case c == '*':
				if sum, err := strconv.ParseUint(string(data[i+1:i+3]), 16, 8); err == nil && byte(sum) == checksum(data[start+1:i]) && i > start+1 {
					return i + 3, data[start+1 : i], nil
				}
				start = -1
			}
		}
		if start < 0 {
			start = len(data)
		}
		return start, nil, nil
	})
	return s
}

func checksum(body []byte) (sum byte) {
	for _, c := range body {
		sum ^= c
	}
	return sum
}

func (s *Source) readNMEA(r io.Reader) error {
	var parser nmea
	all := sentences(r)
	for all.Scan() {
		if r, ok := parser.read(all.Text()); ok {
			s.take(r.Location)
		}
	}
	return all.Err()
}

// reading is a sentence's position, which is unknown if the fix is void.
type reading struct {
	profile.Location
	// clock is the receiver's time of day, if timed.
	clock time.Duration
	timed bool
}

// layout is where a sentence has its fields, and how it tells a true fix.
type layout struct {
	time, latitude int
	valid          func(field func(int) string) bool
}

// measured is false for a mode that is no fix, dead reckoning, typed in or simulated.
func measured(mode string) bool { return mode == "" || strings.ContainsAny(mode, "ADFPR") }

var layouts = map[string]layout{
	"RMC": {1, 3, func(f func(int) string) bool { return f(2) == "A" && measured(f(12)) }},
	"GLL": {5, 1, func(f func(int) string) bool { return f(6) == "A" && measured(f(7)) }},
	"GNS": {1, 2, func(f func(int) string) bool { return f(6) != "" && measured(f(6)) }},
	"GGA": {1, 2, func(f func(int) string) bool { return len(f(6)) == 1 && strings.Contains("123459", f(6)) }},
}

// nmea reads the sentences of one receiver.
type nmea struct {
	// voided is the last void reading, and by its sentence's type.
	voided reading
	by     string
}

// read reports false for a sentence that says nothing about the position.
func (n *nmea) read(sentence string) (r reading, ok bool) {
	fields := strings.Split(sentence, ",")
	// Any talker will do, but P begins a vendor's own sentence, such as PGRMC.
	if len(fields[0]) != 5 || fields[0][0] == 'P' {
		return r, false
	}
	kind := fields[0][2:]
	l, ok := layouts[kind]
	if !ok {
		return r, false
	}
	field := func(i int) string {
		if i >= len(fields) {
			return ""
		}
		return fields[i]
	}
	if t, err := time.Parse("150405", field(l.time)); err == nil {
		r.clock, r.timed = t.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)), true
	}
	latitude, north := angle(field(l.latitude), field(l.latitude+1), "N", "S")
	longitude, east := angle(field(l.latitude+2), field(l.latitude+3), "E", "W")
	switch {
	case !l.valid(field):
		n.voided, n.by = r, kind
	case r.timed && r == n.voided && kind != n.by:
		// The sentences of one moment disagree, so the doubter wins.
	case north && east:
		n.voided, r.Location = reading{}, Place(latitude, longitude)
	}
	return r, true
}

// last is the final reading in a piece of a log.
func (n *nmea) last(log []byte) (last reading, found bool) {
	for all := sentences(bytes.NewReader(log)); all.Scan(); {
		if r, ok := n.read(all.Text()); ok {
			last, found = r, true
		}
	}
	return last, found
}

var degreesAndMinutes = regexp.MustCompile(`^(\d{0,3})([0-5]\d(?:\.\d*)?)$`)

func angle(text, side, positive, negative string) (float64, bool) {
	parts := degreesAndMinutes.FindStringSubmatch(text)
	if parts == nil || side != positive && side != negative {
		return 0, false
	}
	degrees, _ := strconv.ParseFloat("0"+parts[1], 64)
	minutes, _ := strconv.ParseFloat(parts[2], 64)
	if side == negative {
		return -degrees - minutes/60, true
	}
	return degrees + minutes/60, true
}
