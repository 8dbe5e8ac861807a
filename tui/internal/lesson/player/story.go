package player

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/ladder"
	"talkaround/scripts"
	"talkaround/tui/internal/ladderview"
	"talkaround/tui/internal/rows"
	"talkaround/tui/internal/text"
)

// news is how much a step gave the room to see.
type news uint8

const (
	nothing news = iota
	drawn
	narrated
)

const (
	// A page of narration fills the room that an 80x24 window has for it.
	pageWidth, pageLines = 76, 3
	// A repeat that follows within blink is too quick to watch, and shares its copy's row.
	blink = 100 * time.Millisecond
	// maxEvents bounds what Events keeps for a caller who never asks.
	maxEvents = 256
)

// line is an entry that has a row in the ladder.
type line struct {
	entry, repeats int
	routine        bool
}

// story is what the room has been shown of the transcript.
type story struct {
	seen  int // entries
	lines []line
	pages []string
	page  int
	// failed is true while the pages tell of a failed expectation.
	failed bool
	events []scripts.Entry

	announced map[string]bool // since the scene last changed
	folder    ladder.Folder
	// frame is the latest frame but for voice, and frameLine its line.
	frame     scripts.Entry
	frameLine int
}

func (s *story) read(play *scripts.Play) news {
	if s.announced == nil {
		s.announced = map[string]bool{}
	}
	found := nothing
	for entries := play.Entries(); s.seen < len(entries); s.seen++ {
		found = max(found, s.take(&entries[s.seen]))
	}
	return found
}

func (s *story) take(e *scripts.Entry) news {
	routine := false
	switch e.Kind {
	case scripts.Narration:
		return s.narrate(e.Text, false)
	case scripts.Failed:
		s.lines = append(s.lines, line{entry: s.seen})
		return s.narrate("Not as the lesson expects: "+e.Text+". Playing on.", true)
	case scripts.Direction:
		clear(s.announced)
	case scripts.Reported:
		s.events = append(s.events[max(len(s.events)-maxEvents, 0):], *e)
		routine = s.routineEvent(e.Event)
	case scripts.Sent:
		if s.continues(e) {
			return nothing
		}
		routine = e.KeepAlive || s.routineFrame(e)
	}
	s.lines = append(s.lines, line{entry: s.seen, routine: routine})
	if routine {
		return nothing
	}
	return drawn
}

// continues reports whether a frame belongs to a row that is already there.
func (s *story) continues(e *scripts.Entry) bool {
	run := s.folder.Add(e.At, e.Frame)
	if e.Frame.Protocol == call.RTP {
		return run.Joins
	}
	quick := run.Repeat > 0 && run.Mark == s.frameLine && e.At-s.frame.At < blink
	if s.frame = *e; quick {
		s.lines[s.frameLine].repeats++
	} else {
		s.frameLine, run.Mark = len(s.lines), len(s.lines)
	}
	return quick
}

// routineFrame is a periodic announcement that says nothing new, or SIP's
// housekeeping.
func (s *story) routineFrame(e *scripts.Entry) bool {
	switch e.Frame.Name {
	case "ACK", "SUBSCRIBE", "100 Trying":
		return true
	case "200 OK":
		what := e.Frame.Summary()
		return !strings.Contains(what, "INVITE") && !strings.Contains(what, "REGISTER")
	case "GROUP CALL PROBE":
		clear(s.announced)
	case "GROUP CALL ANNOUNCEMENT":
		what := strings.TrimSuffix(e.Frame.Summary(), ", confirm mode")
		known := s.announced[what]
		s.announced[what] = true
		return known && !e.Injected
	}
	return false
}

// routineEvent is one that only repeats a frame, or what the handsets show.
func (s *story) routineEvent(e *call.Event) bool {
	switch e.Kind {
	case call.EventDropped:
		return !s.frame.Injected
	case call.EventNotice:
		// Off-network, every handset tells of every other that joins.
		joiner := strings.Contains(e.Text, "joined") && s.frame.Frame != nil && s.frame.Frame.Protocol == call.SIP
		return e.Cue == "" && !strings.Contains(e.Text, "ran out") && !strings.Contains(e.Text, "merge") && !joiner
	case call.EventState:
		if e.Machine == "floor" {
			return e.Cue != call.CueDeny && e.Cue != call.CueAttention
		}
		return e.From == "T0" || e.From == "Q0" || slices.Contains([]call.State{"T0", "Q0", "P0"}, e.To)
	}
	return false
}

func (s *story) narrate(words string, failed bool) news {
	s.pages, s.page, s.failed = nil, 0, failed
	for lines := range slices.Chunk(text.Wrap(words, pageWidth), pageLines) {
		s.pages = append(s.pages, strings.Join(lines, " "))
	}
	return narrated
}

// readingTime allows some 160 words a minute, and a moment to look up.
func (s *story) readingTime() time.Duration {
	return 1500*time.Millisecond + time.Duration(text.Width(s.pages[s.page]))*65*time.Millisecond
}

// Narration is the page to read now, and whether it tells of a failed expectation.
func (s *story) Narration() (words string, failed bool) {
	if len(s.pages) == 0 {
		return "", false
	}
	if words = s.pages[s.page]; s.page+1 < len(s.pages) {
		words += "…"
	}
	return words, s.failed
}

// Events takes what one handset has reported since the last call.
func (s *story) Events(role int) []call.Event {
	var events []call.Event
	for _, e := range s.events {
		if e.Role == role {
			events = append(events, *e.Event)
		}
	}
	s.events = nil
	return events
}

// Rows gives the ladder's last n rows; with all, the routine ones too.
func (p *Player) Rows(n int, all bool) []ladderview.Row {
	var last []ladderview.Row
	for _, l := range slices.Backward(p.lines) {
		if len(last) >= n {
			break
		}
		if all || !l.routine {
			last = append(last, p.row(l))
		}
	}
	slices.Reverse(last)
	return last
}

// simulatedID matches the IDs of simulated air, and no look-alike from elsewhere.
var simulatedID = regexp.MustCompile(`sip:([\p{L}\p{N}_-]+)@example\.org([ ,;:]|$)`)

func shorten(words string) string { return simulatedID.ReplaceAllString(words, "$1$2") }

func (p *Player) row(l line) ladderview.Row {
	rung := p.Play.Rung(l.entry)
	r := ladderview.Row{Row: rung.Row, At: rung.At, Tone: rows.Action, Repeats: l.repeats}
	r.Label = shorten(text.Safe(rung.Label))
	switch rung.Kind {
	case scripts.Failed:
		r.Tone = rows.Problem
	case scripts.Direction:
		r.Label = directionWords(r.Label)
	case scripts.Reported:
		if r.Who, r.Tone = p.Names[rung.Role], rows.Aside; rung.Event.Kind == call.EventRefused {
			r.Tone, r.Mark = rows.Problem, "!"
		}
	case scripts.Sent:
		r.Who, r.Tone = p.Names[rung.Role], rows.ToneOf(rung.Frame)
		r.Label, r.Detail = text.Safe(rung.Frame.Name), shorten(rows.Detail(rung.Frame))
	}
	return r
}

func directionWords(line string) string {
	if sides, ok := strings.CutPrefix(line, "split "); ok {
		return "out of range: " + sides
	}
	if line == "heal" {
		return "all are in range again"
	}
	return line
}
