// Package player paces a scenario for a room. A play is deterministic, so going
// back is playing again from the start, with the trainer's own acts repeated at
// the same steps.
package player

import (
	"slices"
	"time"

	"talkaround/call"
	"talkaround/scripts"
)

const (
	seed = 1
	// settling is how long the replies to a frame count as part of its beat.
	settling = 10 * time.Millisecond
	// dwell slows a burst of frames to a pace that eyes can follow.
	dwell = 500 * time.Millisecond
	// horizon bounds a leap that finds nothing to stop at.
	horizon = 10 * time.Minute
)

// position is a point in a play that can be returned to.
type position struct {
	steps, acts, page int
	at                time.Duration
}

// act is something that the trainer did.
type act struct {
	position
	do func(*scripts.Play)
}

// Player is one showing of a scenario.
type Player struct {
	// Play is for reading. It is replaced on going back.
	Play *scripts.Play
	// Names are the scenario's roles, and Handsets those that are neither outsiders nor the server.
	Names    []string
	Handsets []int

	scenario     *scripts.Scenario
	after        time.Time
	steps, acted int
	acts         []act
	// beats are the positions passed at which there was something new to see.
	beats []position
	// hold is the real time for which the picture still stands.
	hold time.Duration
	story
}

// New sets a scenario up, and plays to the first thing to see. Its clocks are set
// as by Scenario.StartAfter.
func New(s *scripts.Scenario, after time.Time) (*Player, error) {
	p := &Player{scenario: s, after: after, Names: s.Roles()}
	if err := p.rewind(); err != nil {
		return nil, err
	}
	for role := range p.Names {
		if _, ok := p.Play.Status(role); ok {
			p.Handsets = append(p.Handsets, role)
		}
	}
	if !p.run(0) {
		p.mark()
	}
	return p, nil
}

func (p *Player) rewind() error {
	play, err := p.scenario.StartAfter(seed, p.after)
	if err != nil {
		return err
	}
	play.KeepGoing = true
	p.Play, p.steps, p.acted, p.story = play, 0, 0, story{}
	return nil
}

func (p *Player) position() position { return position{p.steps, p.acted, p.page, p.Play.Now()} }

func (p *Player) mark() {
	if here := p.position(); len(p.beats) == 0 || p.beats[len(p.beats)-1] != here {
		p.beats = append(p.beats, here)
	}
}

// step does the next thing that is due by limit: an act that was stepped back
// over, or else a step of the play.
func (p *Player) step(limit time.Duration) (news, bool) {
	switch {
	case p.acted < len(p.acts) && p.acts[p.acted].steps == p.steps && p.acts[p.acted].at <= limit:
		a := p.acts[p.acted]
		p.moveClock(a.at)
		a.do(p.Play)
		p.acted++
	case p.Play.Step(limit):
		p.steps++
	default:
		return nothing, false
	}
	return p.read(p.Play), true
}

// moveClock goes to a time before which nothing is due.
func (p *Player) moveClock(to time.Duration) {
	if to > p.Play.Now() {
		p.Play.Step(to)
	}
}

// run plays to the next beat, or else to limit, and reports whether it found one.
func (p *Player) run(limit time.Duration) bool { return p.runWithin(limit, limit+settling) }

// runWithin is run with a time that not even the settling of a beat may pass.
func (p *Player) runWithin(limit, ceiling time.Duration) bool {
	if p.page+1 < len(p.pages) {
		p.page++
		p.hold = p.readingTime()
		p.mark()
		return true
	}
	found := nothing
	for found != narrated {
		n, ok := p.step(limit)
		if !ok {
			break
		}
		if found == nothing && n != nothing {
			limit = min(p.Play.Now()+settling, ceiling)
		}
		found = max(found, n)
	}
	if found == nothing {
		return false
	}
	if p.hold = 0; found == narrated {
		p.hold = p.readingTime()
	}
	p.mark()
	return true
}

// Pass lets real time pass. Speed does not shorten the time to read narration.
// With brisk, frames are not slowed down: someone is working a handset.
func (p *Player) Pass(elapsed time.Duration, speed float64, brisk bool) {
	if p.hold > 0 {
		p.hold -= elapsed
		return
	}
	limit := p.Play.Now() + time.Duration(float64(elapsed)*speed)
	for p.hold <= 0 && p.run(limit) {
		if p.hold == 0 && !brisk && speed <= 1 {
			p.hold = time.Duration(float64(dwell) / speed)
		}
		if p.Play.Now() >= limit {
			return
		}
	}
}

// Forward goes to the next beat, and reports whether there is one.
func (p *Player) Forward() bool {
	from, done := p.position(), p.Play.Done()
	if p.run(from.at + horizon) {
		return true
	}
	if done {
		p.seek(from)
		return false
	}
	p.mark()
	return true
}

// Back goes to the beat before, and reports whether there is one.
func (p *Player) Back() bool {
	last := len(p.beats) - 1
	if p.beats[last] == p.position() {
		last--
	}
	if last < 0 {
		return false
	}
	p.beats = p.beats[:last+1]
	p.seek(p.beats[last])
	return true
}

func (p *Player) seek(to position) {
	if p.rewind() != nil {
		return // unreachable: the same start has worked once
	}
	for ok := true; ok && (p.steps < to.steps || p.acted < to.acts); {
		_, ok = p.step(to.at)
	}
	p.moveClock(to.at)
	p.page, p.hold = to.page, 0
	p.events = nil
}

// Do gives a handset a command.
func (p *Player) Do(role int, c call.Command) {
	p.act(func(play *scripts.Play) { play.Do(role, c) })
}

// ToggleCut takes a handset out of range, or brings it back.
func (p *Player) ToggleCut(role int) {
	p.act(func(play *scripts.Play) { play.Cut(role, !play.CutOff(role)) })
}

// ToggleCoverage takes a handset out of the server's coverage, or brings it back.
func (p *Player) ToggleCoverage(role int) {
	p.act(func(play *scripts.Play) { play.Cover(role, !play.Covered(role)) })
}

// act forgets the acts that were stepped back over: the story now goes another way.
func (p *Player) act(do func(*scripts.Play)) {
	p.acts = append(slices.Delete(p.acts, p.acted, len(p.acts)), act{p.position(), do})
	p.step(p.Play.Now())
	p.hold = 0
	p.mark()
}
