// Package panel draws the parts of a handset's face from its status. It keeps
// no state, so several handsets can be drawn side by side.
package panel

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"talkaround/call"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

// Face is one handset at one moment.
type Face struct {
	Theme *theme.Theme
	call.Status
	Now time.Time
}

// TallHeight is the least height of a window that draws a face at double size.
const TallHeight = 38

const maxName = 24

// Name is a user ID as people say it: "you", or the part before the @ unless
// that could be taken for someone else.
func (f Face) Name(id string) string {
	if id == f.User {
		return "you"
	}
	name := text.UserPart(id)
	namesake := func(p call.Peer) bool { return p.User != id && text.UserPart(p.User) == name }
	switch {
	case id == "you":
		name = `"you"`
	case name == "" || name == "you" || name == text.UserPart(f.User) || slices.ContainsFunc(f.Heard, namesake):
		name = id
	}
	return short(name)
}

// Shorten replaces the IDs of known users in a sentence with their names.
func (f Face) Shorten(sentence string) string {
	words := strings.Split(sentence, " ")
	for i, word := range words {
		switch id := strings.TrimRight(word, ",:;"); {
		case !strings.Contains(id, "@"):
		case id == f.User, slices.ContainsFunc(f.Heard, func(p call.Peer) bool { return p.User == id }) && f.Name(id) == text.UserPart(id):
			words[i] = text.UserPart(id) + word[len(id):]
		}
	}
	return strings.Join(words, " ")
}

// GroupName is a group's name, safe and short enough to share a line.
func GroupName(g call.GroupStatus) string { return short(g.Name) }

func short(name string) string { return text.Clip(text.Safe(name), maxName) }

// OneWord reports whether a peer's ID can go into a command without adding words to it.
func OneWord(id string) bool { return id != "" && !strings.ContainsFunc(id, unicode.IsSpace) }

func (f Face) names(ids []string) []string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = f.Name(id)
	}
	return names
}

// TypeName is a call type in plain words.
func TypeName(callType string) string {
	if callType == call.TypePeril {
		return "imminent peril"
	}
	return callType
}

// Urgent reports whether the group's call is an emergency or imminent peril call.
func Urgent(g call.GroupStatus) bool {
	return g.CallType == call.TypeEmergency || g.CallType == call.TypePeril
}

func calling(g call.GroupStatus) bool { return g.CallState == call.S2 }

func left(g call.GroupStatus) bool { return g.CallState == call.S6 }

// holds reports whether the floor is ours, in either mode.
func holds(floor call.FloorStatus) bool {
	return floor.FloorState == call.OHasPermission || floor.FloorState == call.UHasPermission
}

func queued(floor call.FloorStatus) bool {
	return floor.FloorState == call.OQueued || floor.FloorState == call.UQueued
}

// clock prints a time from the wire, with its date if that is not near.
func (f Face) clock(unix int64) string {
	at := time.Unix(unix, 0).In(f.Now.Location())
	if f.Now.Sub(at).Abs() > 20*time.Hour {
		return at.Format(time.DateTime)
	}
	return at.Format(time.TimeOnly)
}

func (f Face) labelled(label, value string) string {
	return " " + f.Theme.Quiet.Render(text.Fit(label, labelWidth-1)) + value
}

const labelWidth = 8

// inline joins as many items as fit, and counts the rest.
func inline(items []string, gap string, width int) string {
	line := ""
	for i, item := range items {
		more := ""
		if rest := len(items) - i - 1; rest > 0 {
			more = fmt.Sprintf(" +%d", rest)
		}
		if i == 0 {
			line = text.Clip(item, width-len(more))
		} else if longer := line + gap + item; text.Width(longer)+len(more) <= width {
			line = longer
		} else {
			return fmt.Sprintf("%s +%d", line, len(items)-i)
		}
	}
	return line
}
