package panel

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"talkaround/call"
	"talkaround/call/sound"
	"talkaround/tui/internal/text"
	"talkaround/tui/internal/theme"
)

const barWidth = 10

// Voice is what a Face cannot tell about speech.
type Voice struct {
	// Sound is nil when no device is in use.
	Sound *sound.State
	// Simulated is true of a handset that never has a microphone.
	Simulated bool
	// ClipLength is the seconds that the clip had left at first.
	ClipLength float64
}

// VoiceLine says what is sent or heard, or else what sound lacks. It is empty
// when there is nothing to say.
func (f Face) VoiceLine(v Voice, width int) string {
	t, echo := f.Theme, ""
	if f.Echo {
		echo = t.Selected.Render(" ECHO ")
	}
	room := width - text.Width(echo) - 3
	line := f.speech(v, room)
	switch {
	case line != "":
	case v.Sound != nil && v.Sound.Problem != "":
		line = t.Quiet.Render(text.Safe(v.Sound.Problem))
	case f.Echo:
		line = t.Quiet.Render("Each talk burst is played back once the floor is free")
	default:
		return ""
	}
	return text.Spread(" "+line, echo, width-1)
}

// speech puts the open microphone first, whatever else goes on.
func (f Face) speech(v Voice, width int) string {
	t := f.Theme
	floor := f.audible()
	switch {
	case v.Sound != nil && v.Sound.MicrophoneOpen:
		return t.Talking.Render(" ● MIC ON ") + " " + f.bar(v.Sound.Level) + " your voice is on the air"
	case f.Playing != "":
		return f.clip(v.ClipLength, width)
	case f.hasFloor() && !v.Simulated:
		return t.Button.Render(" MIC OFF ") + " " + silence(v.Sound)
	case floor.Reception == nil || floor.Reception.Packets == 0:
		return ""
	case f.otherTalks(floor) && v.Sound != nil && v.Sound.Speaker:
		return "Hearing " + f.Name(floor.Talker) + " " + f.bar(v.Sound.Level) + " " + f.reception(*floor.Reception)
	case f.otherTalks(floor):
		return "From " + f.Name(floor.Talker) + ": " + f.reception(*floor.Reception)
	}
	return t.Quiet.Render("Last burst: ") + f.reception(*floor.Reception)
}

func silence(s *sound.State) string {
	switch {
	case s == nil:
		return "sound is off, so only silence is sent"
	case s.Microphone:
		return "the microphone is not open yet"
	}
	return "there is no microphone, so only silence is sent"
}

func (f Face) clip(length float64, width int) string {
	var rest string
	lead := f.Theme.Talking.Render(" PLAYING ")
	if f.hasFloor() {
		rest = fmt.Sprintf(" %s %.1f s left", f.bar(1-f.PlayingLeft/max(length, 0.02)), f.PlayingLeft)
	} else {
		lead, rest = f.Theme.Button.Render(" TO PLAY "), fmt.Sprintf(", %.1f s, waits for the floor", f.PlayingLeft)
	}
	return lead + " " + text.Clip(text.Safe(f.Playing), width-text.Width(lead+rest)-1) + rest
}

func (f Face) reception(r call.Reception) string {
	loss := fmt.Sprintf("lost %d of %d", r.Lost, r.Packets+r.Lost)
	if r.Lost > 0 {
		loss = f.Theme.Warn.Render(fmt.Sprintf("%s (%.1f%%)", loss, 100*float64(r.Lost)/float64(r.Packets+r.Lost)))
	}
	return fmt.Sprintf("%s · jitter %.1f ms", loss, r.JitterMS)
}

func (f Face) bar(part float64) string {
	return f.gauge(f.Theme.Good, int(math.Round(part*barWidth)), barWidth)
}

func (f Face) gauge(style theme.Style, full, cells int) string {
	full = min(max(full, 0), cells)
	return style.Render(strings.Repeat("━", full)) + f.Theme.Quiet.Render(strings.Repeat("┄", cells-full))
}

// floors lists the floor of every call, that of the call that PTT goes to first.
func (f Face) floors() []call.FloorStatus {
	target, _ := f.targeted()
	floors := []call.FloorStatus{target}
	for _, p := range f.PrivateCalls {
		floors = append(floors, p.FloorStatus)
	}
	for _, b := range f.Broadcasts {
		floors = append(floors, b.FloorStatus)
	}
	for _, g := range f.Groups {
		floors = append(floors, g.FloorStatus)
	}
	return floors
}

func (f Face) otherTalks(floor call.FloorStatus) bool {
	return floor.Talker != "" && floor.Talker != f.User
}

func (f Face) hasFloor() bool {
	return slices.ContainsFunc(f.floors(), holds)
}

// audible is the first floor on which another user talks, or else PTT's.
func (f Face) audible() call.FloorStatus {
	floors := f.floors()
	return floors[max(slices.IndexFunc(floors, f.otherTalks), 0)]
}

// VoiceChange is how long VoiceLine is sure enough to stay as it is.
func (f Face) VoiceChange(v Voice) time.Duration {
	heard := f.otherTalks(f.audible())
	switch {
	case f.Playing != "", v.Sound != nil && (v.Sound.MicrophoneOpen || f.hasFloor() || heard && v.Sound.Speaker):
		return 100 * time.Millisecond
	case heard:
		return 500 * time.Millisecond
	}
	return time.Hour
}
