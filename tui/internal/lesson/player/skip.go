package player

import (
	"time"

	"talkaround/profile"
	"talkaround/tui/internal/handset/panel"
)

const (
	// maxWatched is how many of a crowd's handsets have their timers looked at.
	maxWatched = 32
	// maxRestarts is how often a timer may be put off before Skip gives up on it.
	maxRestarts = 20
)

// Skip plays on until a timer that matters runs out, and names it. It stops
// early at narration, which is never skipped. If there is neither, it stays where
// it is and ok is false.
func (p *Player) Skip() (timer profile.Timer, ok bool) {
	from, beats, done := p.position(), len(p.beats), p.Play.Done()
	for range maxRestarts {
		name, due := p.nextTimer()
		if name == "" {
			break
		}
		if p.leap(due - 1) {
			return "", true
		}
		if _, still := p.nextTimer(); still == due {
			p.leap(due + settling)
			p.mark()
			return name, true
		}
	}
	if !done {
		for limit := p.Play.Now() + horizon; !p.Play.Done() && p.run(limit) && p.hold == 0; {
			continue
		}
		p.mark()
		return "", true
	}
	if p.position() != from {
		p.beats = p.beats[:beats]
		p.seek(from)
	}
	return "", false
}

// leap plays to limit, and reports whether narration stopped it.
func (p *Player) leap(limit time.Duration) bool {
	for p.hold = 0; p.runWithin(limit, limit); {
		if p.hold > 0 {
			return true
		}
	}
	return false
}

func (p *Player) nextTimer() (name profile.Timer, due time.Duration) {
	for _, role := range p.Handsets[:min(len(p.Handsets), maxWatched)] {
		status, _ := p.Play.Status(role)
		if timers := panel.Deadlines(status); len(timers) > 0 && (name == "" || p.Play.Now()+timers[0].Left < due) {
			name, due = timers[0].Name, p.Play.Now()+timers[0].Left
		}
	}
	return name, due
}
