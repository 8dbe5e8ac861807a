package player

import (
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/ladder"
	"talkaround/scripts"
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

	announced map[announcement]bool // since the scene last changed
	folder    ladder.Folder
	// frame is the latest frame but for voice, and frameLine its line.
	frame     scripts.Entry
	frameLine int
}

func (s *story) read(play *scripts.Play) news {
	if s.announced == nil {
		s.announced = map[announcement]bool{}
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
		routine = s.routineFrame(e)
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
