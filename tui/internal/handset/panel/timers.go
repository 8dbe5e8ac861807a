package panel

import (
	"fmt"
	"math"
	"time"

	"talkaround/call"
	"talkaround/profile"
	"talkaround/tui/internal/text"
)

const (
	timerNameWidth = 6
	meaningWidth   = 23
	countdownWidth = 6
)

// Timers is a title rule and every timer of the call that PTT goes to, then
// those of other calls as far as they fit in rows.
func (f Face) Timers(width, rows int) []string {
	lines := []string{text.Rule(f.Theme, "Timers", "", width)}
	add := func(timers call.Timers) {
		for _, timer := range timers {
			lines = append(lines, f.timer(timer, width))
		}
	}
	other := func(targeted bool, title string, timers call.Timers) {
		if !targeted && len(timers) > 0 && len(lines)+1+len(timers) <= rows {
			lines = append(lines, f.Theme.Quiet.Render(title))
			add(timers)
		}
	}
	_, timers := f.targeted()
	add(timers)
	if len(timers) == 0 && f.OnGroup() {
		lines = append(lines, f.Theme.Quiet.Render(" none running on "+GroupName(f.GroupStatus)))
	}
	for _, p := range f.PrivateCalls {
		other(p.Selected, " private with "+f.Name(p.Peer), p.Timers)
	}
	for _, b := range f.Broadcasts {
		other(b.Selected, " broadcast on "+short(b.Name), b.Timers)
	}
	for _, g := range f.Groups {
		other(g.Group == f.Group && f.OnGroup(), " on "+GroupName(g), g.Timers)
	}
	return lines
}

func (f Face) timer(timer call.Timer, width int) string {
	t := f.Theme
	name := string(timer.Name)
	style := t.Accent
	switch timer.Name {
	case profile.TFG13, profile.TFP8, profile.T207:
		style = t.Bad
	case profile.TFG14:
		style = t.Warn
	}
	line := " " + t.Strong.Render(text.Fit(name, timerNameWidth)) + text.Fit(timer.Name.Meaning(), meaningWidth)
	if cells := width - text.Width(line) - countdownWidth - 2; cells > 0 {
		share := float64(timer.Left) / float64(max(timer.Length, 1))
		line += f.gauge(style, int(math.Ceil(share*float64(cells))), cells)
	}
	return text.Spread(line, countdown(timer), width-1)
}

// resolution is the step in which a timer's countdown moves.
func resolution(timer call.Timer) time.Duration {
	if timer.Length <= 5*time.Second {
		return 100 * time.Millisecond
	}
	return time.Second
}

// countdown rounds up, so that a running timer never reads zero.
func countdown(timer call.Timer) string {
	step := resolution(timer)
	left := (max(timer.Left, 0) + step - 1).Truncate(step)
	seconds := int(left.Seconds())
	switch {
	case step < time.Second:
		return fmt.Sprintf("%.1f s", left.Seconds())
	case left < time.Minute:
		return fmt.Sprintf("%d s", seconds)
	case left < time.Hour:
		return fmt.Sprintf("%d:%02d", seconds/60, seconds%60)
	}
	return fmt.Sprintf("%dh%02dm", seconds/3600, seconds/60%60)
}

// NextChange is how long the face can stand before a countdown or an age on it
// is out of date. Countdowns in whole seconds keep step with the one that ends
// first, so that an idle call costs one redraw a second.
func (f Face) NextChange() time.Duration {
	wait := time.Second
	_, timers := f.targeted()
	soonest := time.Duration(math.MaxInt64)
	for _, timer := range timers {
		soonest = min(soonest, timer.Left)
	}
	for _, timer := range timers {
		if step := resolution(timer); step < time.Second || timer.Left == soonest {
			wait = min(wait, timer.Left%step+time.Millisecond)
		}
	}
	return max(wait, 100*time.Millisecond)
}
